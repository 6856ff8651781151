import { anyValue } from "@nomicfoundation/hardhat-chai-matchers/withArgs";
import { expect } from "chai";
import hre from "hardhat";

const PAYEE = `0x${"34".repeat(20)}`;
const ONE = 10n ** 18n;

async function threeChains() {
  const net = await hre.crosschain.devnet({
    chains: ["alpha", "beta", "gamma"],
    hub: "beta",
    bts: true,
    settings: { maxTxBytes: 4000 },
  });
  const { alpha, beta, gamma } = net;
  const [refuser] = await Promise.all(
    [alpha, gamma].map(async (chain) => {
      const service = await chain.deploy("RefusingService", [chain.bmc]);
      await chain.addService("refuser", service);
      return service;
    }),
  );
  const [feed, mirror] = await Promise.all(
    [alpha, beta].map((chain) => chain.deploy("PriceMirror", [chain.ccip.router, false])),
  );
  const deaf = await beta.deploy("PriceMirror", [PAYEE, false]);
  await alpha.ccip.weth.deposit({ value: ONE });
  await alpha.ccip.weth.approve(alpha.ccip.bridge, ONE);
  return { ...net, refuser, mirror, deaf, publish: (to) => feed.publish(beta.ccip.selector, to, 5, { value: ONE }) };
}

describe("A devnet's matchers and traces", () => {
  const setUp = () => hre.crosschain.loadFixture(threeChains);
  const failureOf = (assertion) =>
    assertion.then(
      () => expect.fail("It has held."),
      ({ message }) => message,
    );

  it("hold for a BTP message that is delivered over two hops, and for a CCIP one", async () => {
    const { alpha, gamma, mirror, publish } = await setUp();
    const sending = alpha.echo.send(gamma.btpNetwork, "0xabcd");
    await expect(sending).to.be.delivered;
    await expect(await (await sending).wait())
      .to.emitOnDestination(gamma.echo, "Received")
      .withArgs(alpha.btpNetwork, anyValue, "0xabcd");
    await expect(sending).not.to.failOnDestination();
    await expect(publish(mirror)).to.be.delivered;
    expect(await mirror.price()).to.equal(5);
  });

  it("tell an event on the destination from one elsewhere, of another message, or with other arguments", async () => {
    const { alpha, beta, gamma } = await setUp();
    const [first] = [await alpha.echo.send(beta.btpNetwork, "0x01"), await alpha.echo.send(beta.btpNetwork, "0x02")];
    await expect(first).not.to.emitOnDestination(gamma.echo, "Received");
    expect(
      await failureOf(expect(first).to.emitOnDestination(beta.echo, "Received").withArgs(anyValue, anyValue, "0x02")),
    ).to.include("It has had [ '0x7a6a.eth', 1n, '0x01' ]");
    expect(() => expect(first).to.emitOnDestination(beta.echo, "Recieved")).to.throw('no event "Recieved"');
  });

  it("show the hops and the decoded revert of a failure", async () => {
    const { gamma, refuser } = await setUp();
    const sending = refuser.send(gamma.btpNetwork, "0x");
    await expect(sending).to.failOnDestination("closed for business");
    await expect(sending).not.to.failOnDestination("closed");
    await expect(sending).not.to.be.delivered;
    const lines = (await failureOf(expect(sending).to.be.delivered)).split("\n");
    expect(lines.filter((line) => line.includes(" -> ")).map((line) => line.trim().split(" #")[0])).to.deep.equal([
      "alpha -> beta  BTP message",
      "beta -> gamma  BTP forward",
      "gamma -> beta  BTP error",
      "beta -> alpha  BTP forward",
    ]);
    expect(lines.join()).to.match(/failed in 0x\w{64} \([\d,]+ gas.*reverted with .*closed for business/);
  });

  it("do so for a CCIP receiver", async () => {
    const { deaf, publish } = await setUp();
    const sending = publish(deaf);
    await expect(sending).to.failOnDestination("not the router");
    await expect(sending).to.failOnDestination(/receiver reverted/);
    expect(await failureOf(expect(sending).to.be.delivered)).to.match(
      /alpha -> beta {2}CCIP message 0x\w{64}[^]*not the router/,
    );
  });

  it("measure a token's and a coin's change on the destination", async () => {
    const { alpha, beta } = await setUp();
    const coin = await alpha.bts.getNativeCoinName();
    const wrapped = await hre.ethers.getContractAt("WrappedCoin", await beta.bts.coinId(coin), beta.signers[0]);
    const net = ONE - ONE / 1000n - 10n ** 12n;
    const sending = alpha.bts.transferNativeCoin(beta.btpAddressOf(beta.signers[0]), { value: ONE });
    await expect(sending).to.changeBalanceOnDestination(beta.signers[0], net, wrapped);
    expect(await failureOf(expect(sending).to.changeBalanceOnDestination(PAYEE, 1, wrapped))).to.include(
      "It has changed by 0.",
    );
    await wrapped.approve(beta.bts, net);
    await expect(beta.bts.transfer(coin, 10n ** 15n, alpha.btpAddressOf(PAYEE))).to.changeBalanceOnDestination(
      PAYEE,
      998n * 10n ** 12n,
    );
    await expect(
      alpha.ccip.bridge.sendCrossChain(beta.ccip.selector, PAYEE, 77, { value: ONE }),
    ).to.changeBalanceOnDestination(PAYEE, 77, beta.ccip.weth);
  });

  it("refuse a transaction that has sent nothing, also under `not`, and one of another chain", async () => {
    const { alpha } = await setUp();
    const paying = alpha.signers[0].sendTransaction({ to: PAYEE });
    expect(await failureOf(expect(paying).not.to.be.delivered)).to.include("has sent no message");
    const [outsider] = await hre.ethers.getSigners();
    expect(await failureOf(expect(outsider.sendTransaction({ to: PAYEE })).to.be.delivered)).to.include(
      "on a devnet's chain",
    );
  });

  it("follow fragments and replies, with the gas of all their transactions", async () => {
    const { alpha, beta, relay, trace } = await setUp();
    const sending = await alpha.echo.ping(beta.btpNetwork, new Uint8Array(6000).fill(1));
    expect(await trace(sending)).to.have.nested.property("[0].state", "pending");
    await relay.drain();
    const hops = await trace(sending);
    expect(hops.map(({ from, kind, state, depth }) => [from, kind, state, depth])).to.deep.equal([
      ["alpha", "message", "delivered", 0],
      ["beta", "reply", "delivered", 1],
    ]);
    const receipts = await Promise.all(
      (await beta.bmc.queryFilter("FragmentReceived")).map((log) => log.getTransactionReceipt()),
    );
    expect(receipts).to.have.length(3);
    expect(hops[0]).to.include({ fragments: 3, gasUsed: receipts.reduce((sum, { gasUsed }) => sum + gasUsed, 0n) });
  });

  it("say why a message is pending", async () => {
    const { alpha, beta, faults } = await setUp();
    await faults.hold({ from: alpha, to: beta });
    await alpha.echo.send(beta.btpNetwork, "0x");
    expect(await failureOf(expect(alpha.echo.send(beta.btpNetwork, "0x")).to.be.delivered)).to.match(
      /pending\. It is behind 1 other.*holds it back/,
    );
  });

  it("deny nothing of a destination that the message has not reached", async () => {
    const { alpha, beta, faults } = await setUp();
    await faults.hold({ from: alpha, to: beta });
    const sent = await alpha.echo.send(beta.btpNetwork, "0x");
    await expect(sent).not.to.be.delivered;
    for (const claim of [
      () => expect(sent).not.to.failOnDestination(),
      () => expect(sent).not.to.emitOnDestination(beta.echo, "Received"),
      () => expect(sent).to.changeBalanceOnDestination(PAYEE, 0),
    ])
      expect(await failureOf(claim())).to.include("too early");
  });
});
