import { expect } from "chai";
import { hexlify } from "ethers";
import hre from "hardhat";
import { IconInbox } from "../../plugin/btp/icon/icon-inbox";
import { iconDeploymentOf } from "../../plugin/btp/icon/icon-deployment";
import { lanesBetween } from "../../plugin/btp/links";
import { IconAccount, IconChain } from "../../plugin/chains/icon";
import { openStore } from "../../plugin/relay";
import { IconSimulator } from "../../plugin/testing/icon/simulator";
import { startChain } from "../../tasks/hosts/hardhat2/local-chain";
import { noise } from "../support/arbitraries";
import { deployWith, payloadsAt, relayOf } from "../support/icon-link";
import { recorded } from "../support/recording";
import { manualClock, refusal } from "../support/rig";

describe("The lane to ICON", () => {
  async function setUp(settings) {
    const { privateKey, address } = recorded("send-transaction");
    const simulator = await IconSimulator.start(await startChain(hre, "icon", 31338), 3, 1, [address]);
    const [faults, sent] = [{}, []];
    const request = (args) => {
      if (args.method === "icx_sendTransaction") sent.push(args.params);
      const real = () => simulator.node.request(args);
      return faults[args.method] ? Promise.resolve().then(() => faults[args.method](real)) : real();
    };
    const clock = manualClock();
    await clock.sleep(Date.now() - clock.now());
    const chain = await IconChain.connect({
      name: "icon",
      endpoints: [{ request, open: (...args) => simulator.node.open(...args) }],
      settings,
      clock,
    });
    const owner = new IconAccount(chain, privateKey);
    const it = await deployWith({
      chain,
      owner,
      relays: [address],
      bmc: simulator.contracts.addressOf(simulator.bmc.target),
    });
    const lanes = await lanesBetween([{ ...it.iconDeployment, relay: owner }, await it.evmDeployment()]);
    const store = await openStore();
    const start = () =>
      relayOf(
        lanes.filter(({ name }) => name === "beta -> icon"),
        { store, clock },
      );
    await (await start()).relay.drain();
    sent.length = 0;
    return {
      ...it,
      simulator,
      faults,
      sent,
      clock,
      owner,
      start,
      send: (payload) => it.echo.send("0x3.icon", payload),
    };
  }

  it("delivers in one call what fits, in fragments what does not, and sees a failure by its error reply", async () => {
    const { simulator, sent, start, send } = await setUp({ maxTxBytes: 3000 });
    const payloads = ["0x01", "0x02", hexlify(noise(5000)), "0x03"];
    for (const payload of payloads) await send(payload);
    const { relay, totals } = await start();
    await relay.drain();
    expect(await payloadsAt(simulator.echo)).to.deep.equal(payloads);
    expect(sent.map(({ data }) => data.params._idx ?? data.method)).to.deep.equal([
      "handleRelayMessage",
      "-0x2",
      "0x1",
      "0x0",
      "handleRelayMessage",
    ]);
    expect(Math.max(...sent.map(({ data }) => JSON.stringify(data).length))).to.be.within(2990, 3000);

    await simulator.bmc.removeService("echo");
    await send("0x04");
    await relay.drain();
    expect(totals).to.include({ delivered: 4, failed: 1, fragments: 3 });
  });

  it("cuts at ICON's own limit of 524,288 bytes, and not before", async () => {
    const { iconDeployment, owner, record } = await setUp();
    const inbox = new IconInbox(
      { name: "beta", btpAddress: record.btpAddress },
      iconDeploymentOf(iconDeployment.chain, iconDeployment.record),
      owner,
    );
    const limits = { maxBytes: owner.chain.settings.maxTxBytes, maxGas: 1 };
    const largest = inbox.capacity(limits.maxBytes);
    const [whole, ...others] = await inbox.calls(noise(largest), [], limits);
    expect([whole.data.length > 524_284, whole.data.length <= 524_288, others]).to.deep.equal([true, true, []]);

    const calls = (await inbox.calls(noise(largest + 1), [], limits)).map(
      ({ data }) => (expect(data.length).to.be.at.most(524_288), JSON.parse(data)),
    );
    expect(calls.map(({ method, params }) => [method, params._idx])).to.deep.equal([
      ["handleFragment", "-0x1"],
      ["handleFragment", "0x0"],
    ]);
    expect(Buffer.from(calls.map(({ params }) => params._msg).join(""), "base64url").equals(noise(largest + 1))).to.be
      .true;
  });

  it("sends the next fragment only when the one before has a result, and pays once through lost replies and a crash", async () => {
    const { simulator, faults, sent, start, send } = await setUp({ maxTxBytes: 3000 });
    await send(noise(5000));
    faults.icx_sendTransaction = (real) => real().then(() => Promise.reject(refusal("timed out", -31006)));
    faults.icx_getTransactionResult = () => Promise.reject(refusal("Executing: Executing", -31003));
    const first = await start();
    for (let i = 0; i < 3; i++) await first.relay.step();
    expect(sent).to.have.length(1);

    delete faults.icx_getTransactionResult;
    await (await start()).relay.drain();
    expect([await payloadsAt(simulator.echo), sent.length]).to.deep.equal([[hexlify(noise(5000))], 3]);
  });

  it("sends the same bytes while the pool is full, and signs anew only once they have expired", async () => {
    const { faults, sent, clock, start, send } = await setUp();
    await send("0x01");
    faults.icx_sendTransaction = () => Promise.reject(refusal("TxPoolOverflow", -31001));
    const { relay } = await start();
    const signatures = () => new Set(sent.map(({ signature }) => signature)).size;
    for (let i = 0; i < 3; i++) await relay.step();
    expect([sent.length, signatures()]).to.deep.equal([3, 1]);
    await clock.sleep(361_000);
    await relay.step();
    expect(signatures()).to.equal(2);
  });

  it("holds at no cost once its key is no relay", async () => {
    const { simulator, record, sent, start, send, owner } = await setUp();
    const { relay } = await start();
    await simulator.bmc.addRelay(record.btpAddress, [simulator.echo.target]);
    await send("0x01");
    await expect(relay.drain()).to.be.rejectedWith(new RegExp(`on hold. ${owner.address} is not`));
    expect(sent).to.be.empty;
  });

  it("says why a transaction failed", async () => {
    const { faults, start, send } = await setUp();
    await send("0x01");
    faults.icx_sendTransaction = () => `0x${"00".repeat(32)}`;
    const hash = `0x${"11".repeat(32)}`;
    faults.icx_getTransactionResult = () => ({
      txHash: hash,
      blockHeight: "0x1",
      blockHash: hash,
      status: "0x0",
      stepUsed: "0x1",
      eventLogs: [],
      failure: { code: "0xa", message: "OutOfStep" },
    });
    const { relay, warnings } = await start();
    for (let i = 0; i < 3; i++) await relay.step();
    expect(warnings.join()).to.include(`Transaction ${hash} reverted: OutOfStep.`);
  });

  it("holds while its key lacks the funds for its step limit", async () => {
    const { faults, sent, start, send, owner } = await setUp();
    await send("0x01");
    faults.icx_getBalance = () => "0x1";
    await expect((await start()).relay.drain()).to.be.rejectedWith(`${owner.address} has insufficient funds on icon`);
    expect(sent).to.be.empty;
  });
});

describe("A devnet with a simulated ICON chain", () => {
  it("carries messages both ways and over it, through a change of validators", async () => {
    const { icon, a, b, relay } = await hre.crosschain.devnet({ chains: ["a", "icon", "b"], hub: "icon" });
    expect(icon.btpAddress).to.match(/^btp:\/\/0x3\.icon\/cx[0-9a-f]{40}$/);
    await a.echo.ping(b.btpNetwork, "0x01");
    await icon.icon.setValidators([5, 6, 7]);
    await icon.echo.ping(a.btpNetwork, "0x02");
    await relay.drain();
    const replies = await Promise.all(
      [a, icon].map(async ({ echo }) => (await echo.queryFilter("Replied")).map(({ args }) => args.payload)),
    );
    expect([replies, a.icon]).to.deep.equal([[["0x01"], ["0x02"]], undefined]);
  });
});
