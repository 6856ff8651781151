const { expect } = require("chai");
const { concat, parseEther, toBeHex, zeroPadValue } = require("ethers");
const hre = require("hardhat");

const ONE = parseEther("1");
const encoded = (contract) => zeroPadValue(contract.address, 32);

/** One of Chainlink's example applications, which pays in LINK and sends with this gas limit. */
async function deployExample(name, chain, peer, gasLimit = 200_000) {
  const app = await chain.deploy(name, [chain.ccip.router, chain.ccip.link]);
  await app.enableChain(peer.ccip.selector, concat(["0x97a657c9", toBeHex(gasLimit, 32)]), "0x00000000");
  return app;
}

describe("Applications on Chainlink's contracts", () => {
  it("pay their fees in LINK", async () => {
    const { alpha, beta } = await hre.crosschain.devnet();
    const sender = await deployExample("CCIPClientExample", alpha, beta);
    const receiver = await deployExample("CCIPClientExample", beta, alpha);
    await alpha.ccip.link.mint(sender, ONE);

    const tx = sender.sendDataPayFeeToken(beta.ccip.selector, encoded(receiver), "0x01");
    await expect(tx).to.emitOnDestination(receiver, "MessageReceived");
    // 0.0001, 16 gwei for the byte, and 1 gwei for each unit of gas.
    expect(await alpha.ccip.link.balanceOf(sender)).to.equal(ONE - parseEther("0.000300016"));
  });

  it("send a token with data", async () => {
    const { alpha, beta } = await hre.crosschain.devnet();
    const sender = await deployExample("CCIPClientExample", alpha, beta);
    const receiver = await deployExample("CCIPClientExample", beta, alpha);
    await alpha.ccip.link.mint(sender, ONE);
    await alpha.ccip.bnm.drip(alpha.signers[0]);

    await alpha.ccip.bnm.approve(sender, ONE);
    const tx = await sender.sendDataAndTokens(beta.ccip.selector, encoded(receiver), "0x01", [[alpha.ccip.bnm, ONE]]);
    await expect(tx).to.emitOnDestination(receiver, "MessageReceived");
    await expect(tx).to.changeBalanceOnDestination(receiver, ONE, beta.ccip.bnm);
  });

  it("receive defensively: a message that ran out of gas is retried, and one that fails is recovered", async () => {
    const { alpha, beta, relay, trace } = await hre.crosschain.devnet();
    const sender = await deployExample("CCIPClientExample", alpha, beta, 50_000);
    const receiver = await deployExample("DefensiveExample", beta, alpha);
    await alpha.ccip.link.mint(sender, ONE);
    await alpha.ccip.bnm.drip(alpha.signers[0]);

    await receiver.setSimRevert(true);
    await alpha.ccip.bnm.approve(sender, ONE);
    const tx = await sender.sendTokens(beta.ccip.selector, encoded(receiver), [[alpha.ccip.bnm, ONE]]);
    await expect(tx).to.failOnDestination(/ran out of gas/);

    const [{ id, suggestedGasLimit }] = await trace(tx);
    await relay.retry(tx, { gasLimit: suggestedGasLimit });
    await expect(tx).to.emitOnDestination(receiver, "MessageFailed");
    await receiver.retryFailedMessage(id, beta.signers[1]);
    expect(await beta.ccip.bnm.balanceOf(beta.signers[1])).to.equal(ONE);
  });

  it("move an NFT", async () => {
    const { alpha, beta } = await hre.crosschain.devnet();
    const here = await alpha.deploy("TravellingNFT", [alpha.ccip.router]);
    const there = await beta.deploy("TravellingNFT", [beta.ccip.router]);
    await here.setPeer(beta.ccip.selector, there);
    await there.setPeer(alpha.ccip.selector, here);

    const [owner] = alpha.signers;
    await here.mint(owner, 7);
    await expect(here.travel(beta.ccip.selector, 7, { value: ONE })).to.changeBalanceOnDestination(owner, 1, there);
    expect([await here.balanceOf(owner), await there.ownerOf(7)]).to.deep.equal([0n, owner.address]);
  });
});
