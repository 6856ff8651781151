import { expect } from "chai";
import { concat, Fragment, MaxUint256, toBeHex } from "ethers";
import hre from "hardhat";
import { HopLimit } from "../../../plugin/testing/hop-limit";
import { RevertDecoder } from "../../../plugin/testing/reverts/decoder";
import { Act, argsV2, errorData, word } from "../../support/ccip-contracts";
import { ccipSend, failureOf } from "../../support/ccip-devnet";

const NOBODY = `0x${"34".repeat(20)}`;
/** A round and a price. */
const PRICE = concat([toBeHex(1, 32), toBeHex(5, 32)]);

async function withReceivers() {
  const net = await hre.crosschain.devnet({ maxHops: 8 });
  const { alpha, beta } = net;
  await alpha.ccip.bnm.drip(alpha.signers[0]);
  return {
    ...net,
    send: (...args) => ccipSend(alpha, beta, ...args),
    mirror: await beta.deploy("PriceMirror", [beta.ccip.router, false]),
    scripted: await Promise.all(net.chains.map((chain) => chain.deploy("ScriptedReceiver"))),
  };
}

const setUp = () => hre.crosschain.loadFixture(withReceivers);

describe("A revert on a devnet", () => {
  it("has a remedy, and keeps its data for the matchers", async () => {
    const { alpha, send } = await setUp();
    const token = await alpha.deploy("MockToken");
    expect(await failureOf(send(NOBODY, { token, amount: 1 }))).to.match(
      /UnsupportedToken.*\n.*addToken\({ alpha: token }\)/,
    );
    await expect(send(NOBODY, { token, amount: 1 })).to.be.revertedWithCustomError(
      alpha.ccip.router,
      "UnsupportedToken",
    );
  });

  it("is decoded with the project's ABIs where the contract that raises it does not declare it", async () => {
    const { alpha } = await setUp();
    // PUSH4 the selector, store it, and revert with those four bytes.
    const code = `0x63${errorData("Refused()").slice(2)}5f526004601cfd`;
    await alpha.provider.send("hardhat_setCode", [NOBODY, code]);
    await expect(alpha.signers[0].sendTransaction({ to: NOBODY })).to.be.rejectedWith("custom error 'Refused()'");
  });
});

describe("A project's error with the name of one of ours", () => {
  it("gets neither its remedy nor its unwrapping", async () => {
    const signatures = ["ReceiverError()", "FeeTooHigh()"];
    const decoder = new RevertDecoder({ abis: async () => [signatures.map((it) => Fragment.from(`error ${it}`))] });
    for (const error of signatures)
      expect(await decoder.explain(errorData(error), "alpha")).to.deep.equal({ error, remedy: undefined });
  });
});

describe("A failed delivery", () => {
  it("shows the receiver's Solidity stack trace, for CCIP and for BTP", async () => {
    const { alpha, beta, send } = await setUp();
    const astray = await beta.deploy("PriceMirror", [alpha.ccip.router, false]);
    expect(await failureOf(expect(send(astray, { data: PRICE })).to.be.delivered)).to.match(
      /not the router.*\n +at PriceMirror.ccipReceive \(contracts\/mocks\/HarnessMocks.sol:\d+\)/,
    );
    const services = await Promise.all([alpha, beta].map((chain) => chain.deploy("RefusingService", [chain.bmc])));
    await Promise.all([alpha, beta].map((chain, i) => chain.addService("refuser", services[i])));
    expect(await failureOf(expect(services[0].send(beta.btpNetwork, "0x")).to.be.delivered)).to.match(
      /closed for business[^]*\n +at RefusingService._onMessage \(contracts\/mocks\/RefusingService.sol:\d+\)/,
    );
  });

  it("shows it for a receiver that first spends the message's tokens, and a reason that the router has cut", async () => {
    const { alpha, beta, send, scripted } = await setUp();
    const spending = beta.ccip.bnm.interface.encodeFunctionData("transfer", [NOBODY, 5]);
    await scripted[1].script(Act.CallAndRevert, beta.ccip.bnm, spending);
    const tx = send(scripted[1], { token: alpha.ccip.bnm, amount: 5 });
    expect(await failureOf(expect(tx).to.be.delivered)).to.match(/at ScriptedReceiver.ccipReceive/);

    const reason = "long ".repeat(40);
    await scripted[1].script(Act.RevertWith, NOBODY, errorData("Error(string)", reason));
    const long = await send(scripted[1]);
    await expect(long).to.failOnDestination(reason);
    await expect(long).not.to.failOnDestination(/ccipReceive/);
    await scripted[1].script(Act.RevertWith, NOBODY, errorData("NoRoute(string)", reason));
    await expect(send(scripted[1])).to.failOnDestination(beta.bmc, "NoRoute").withArgs(reason);
  });

  it("is one whose data no receiver was called for, unless tokens have arrived", async () => {
    const { alpha, beta, relay, send, scripted, trace } = await setUp();
    for (const [receiver, cause] of [
      [scripted[0], /has no code on beta/],
      [beta.echo, /does not report IAny2EVMMessageReceiver/],
    ]) {
      const tx = await send(receiver, { data: "0x01" });
      await expect(tx).not.to.be.delivered;
      await expect(tx).to.failOnDestination(cause);
      await expect(relay.retry(tx)).to.be.rejectedWith("nothing to retry");
      await expect(send(receiver)).to.failOnDestination(cause);
    }
    await expect(send(NOBODY)).to.be.delivered;
    const paid = await send(NOBODY, { data: "0x01", token: alpha.ccip.bnm, amount: 1 });
    await expect(paid).to.be.delivered;
    expect((await trace(paid))[0].detail).to.include("no receiver was called with its data");
  });

  it("is retried, with the gas that its trace suggests", async () => {
    const { relay, mirror, send, trace } = await setUp();
    const tx = await send(mirror, { data: PRICE, gasLimit: 5000 });
    await expect(relay.retry(tx)).to.be.rejectedWith("has failed again");
    await expect(relay.retry(tx, { gasLimit: 4999 })).to.be.rejectedWith("at least the message's own gas limit, 5000");
    const [{ detail, receiverGasUsed, suggestedGasLimit }] = await trace(tx);
    expect([detail.includes("ran out of gas: it had 5,000"), receiverGasUsed]).to.deep.equal([true, 5000n]);
    await expect(relay.retry(tx.hash, { gasLimit: suggestedGasLimit })).not.to.be.reverted;
    await expect(tx).to.be.delivered;
    expect(await mirror.price()).to.equal(5);
  });
});

describe("A trace's gas", () => {
  it("is the receiver's own, and suggests a limit that is enough also for a message that was not alone", async () => {
    const { relay, mirror, send, snapshot, trace } = await setUp();
    const start = await snapshot();
    const sent = [await send(mirror, { data: PRICE }), await send(mirror, { data: PRICE })];
    await relay.drain();
    const [[first], [second]] = await Promise.all(sent.map(trace));
    expect(second.txHash).to.equal(first.txHash);
    // It has two stores. One from zero costs 22,100, and the same again 100.
    expect(first.receiverGasUsed - second.receiverGasUsed).to.be.within(44_000, 45_000);

    for (const [gasLimit, state] of [
      [first.receiverGasUsed - 1000n, "failed"],
      [first.suggestedGasLimit, "delivered"],
      [second.suggestedGasLimit, "delivered"],
    ]) {
      await start.restore();
      const tx = await send(mirror, { data: PRICE, gasLimit });
      await relay.drain();
      expect((await trace(tx))[0].state).to.equal(state);
    }
  });
});

describe("An endless exchange of messages", () => {
  it("ends a matcher and a drain after maxHops, and goes on when it is stepped", async () => {
    const { chains, relay, send, scripted } = await setUp();
    for (const [i, { ccip }] of chains.entries()) {
      const message = [word(scripted[1 - i]), "0x", [], ccip.link.address, argsV2(400_000, true)];
      await ccip.link.drip(scripted[i]);
      await scripted[i].forward(
        ccip.link,
        ccip.link.interface.encodeFunctionData("approve", [ccip.router.address, MaxUint256]),
      );
      const reply = ccip.router.interface.encodeFunctionData("ccipSend", [chains[1 - i].ccip.selector, message]);
      await scripted[i].script(Act.Call, ccip.router, reply);
    }
    const hops = async () => (await Promise.all(scripted.map((it) => it.queryFilter("Received")))).flat().length;
    const failure = await failureOf(expect(send(scripted[1], { gasLimit: 400_000 })).to.be.delivered);
    expect(failure).to.match(/more than 8 hops.*relay.step\(\).*maxHops/);
    const before = await hops();
    expect(before).to.be.within(9, 12);
    await expect(relay.drain({ maxHops: 2 })).to.be.rejectedWith("more than 2 hops");
    await relay.step();
    expect(await hops()).to.be.within(before + 3, before + 9);
  });

  const lane = { name: "a -> b", source: { name: "a" }, destination: { chain: { name: "b" } } };
  const settle = (limit, txHash, causes) =>
    limit.hear({ type: "settled", lane, txHash, results: causes.map((it) => ({ item: { txHash: it } })) });

  it("ends also where each reply has two, which would take for ever to get deep", () => {
    const limit = new HopLimit(100);
    let depth = 0;
    while (!limit.signal.aborted) settle(limit, `${++depth}`, Array(2 ** (depth - 1)).fill(`${depth - 1}`));
    expect([depth, limit.signal.reason.message.includes("branched")]).to.deep.equal([10, true]);
  });

  it("is not taken to be one for many messages that are each answered", () => {
    const limit = new HopLimit(2);
    for (let i = 0; i < 500; i++) [settle(limit, `ping ${i}`, ["user"]), settle(limit, `pong ${i}`, [`ping ${i}`])];
    expect(limit.signal.aborted).to.be.false;
  });
});
