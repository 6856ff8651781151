import { expect } from "chai";
import { parseEther, ZeroAddress } from "ethers";
import hre from "hardhat";

describe("A devnet's CCIP", () => {
  async function transfer({ ccip, signers }, to, amount) {
    await ccip.weth.deposit({ value: amount });
    await ccip.weth.approve(ccip.bridge, amount);
    const value = await ccip.bridge.getFee(to.ccip.selector, signers[1], amount, ZeroAddress);
    await ccip.bridge.sendCrossChain(to.ccip.selector, signers[1], amount, { value });
  }
  const received = ({ ccip, signers }) => ccip.weth.balanceOf(signers[1]);

  it("has a funded lane each way between every two chains", async () => {
    const warnings = [];
    const onEvent = (event) => ["warning", "held"].includes(event.type) && warnings.push(event);
    const { a, b, c, chains, relay } = await hre.crosschain.devnet({ chains: ["a", "b", "c"], onEvent });
    expect(await a.ccip.relayBridge.inventory()).to.equal(parseEther("1000"));
    await transfer(a, b, 1n);
    await transfer(a, c, 2n);
    await transfer(c, a, 4n);
    await transfer(c, b, 8n);
    await relay.drain();
    expect([await Promise.all(chains.map(received)), warnings]).to.deep.equal([[4n, 9n, 2n], []]);
  });

  it("has lanes to and from the hub alone, and delivers at once after an unpause", async () => {
    const { a, hub, c, relay } = await hre.crosschain.devnet({ chains: ["a", "hub", "c"], hub: "hub" });
    expect(await a.ccip.router.isChainSupported(c.ccip.selector)).to.be.false;
    await hub.ccip.router.pause();
    await transfer(a, hub, 1n);
    await expect(relay.drain()).to.be.rejectedWith("The router on hub is paused");
    await hub.ccip.router.unpause();
    await relay.step();
    expect(await received(hub)).to.equal(1n);
  });

  it("can be left out, and then says why it is not there", async () => {
    const { alpha } = await hre.crosschain.devnet({ ccip: false });
    expect(() => alpha.ccip).to.throw("alpha has no CCIP lane");
    await expect(hre.crosschain.devnet({ ccip: "no" })).to.be.rejectedWith("true or false");
  });
});
