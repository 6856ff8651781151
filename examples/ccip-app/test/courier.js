const { expect } = require("chai");
const hre = require("hardhat");

it("sends WETH with a note, and is thanked", async () => {
  const { alpha, beta, relay } = await hre.crosschain.devnet();
  const here = await alpha.deploy("Courier", [alpha.ccip.router, alpha.ccip.weth]);
  const there = await beta.deploy("Courier", [beta.ccip.router, beta.ccip.weth]);
  await alpha.ccip.weth.deposit({ value: 10n ** 18n });
  await alpha.ccip.weth.transfer(here, 10n ** 18n);

  await here.send(beta.ccip.selector, there, "for you", 10n ** 17n);
  await relay.drain();

  expect([await there.note(), await here.note()]).to.deep.equal(["for you", "thanks"]);
  const fees = await beta.ccip.weth.balanceOf(beta.ccip.router);
  expect(await beta.ccip.weth.balanceOf(there)).to.equal(10n ** 17n - fees);
});
