import { expect } from "chai";
import { getBytes, hexlify } from "ethers";
import hre from "hardhat";
import { deployBtp } from "../../../plugin/btp/deploy";
import { EvmInbox } from "../../../plugin/btp/evm-inbox";
import { IconInbox } from "../../../plugin/btp/icon/icon-inbox";
import { IconLane } from "../../../plugin/btp/icon/icon-lane";
import { iconSiteOf } from "../../../plugin/btp/icon/icon-site";
import { Journal } from "../../../plugin/btp/journal";
import { lanesBetween } from "../../../plugin/btp/links";
import { siteOf } from "../../../plugin/btp/site";
import { IconAccount, IconChain } from "../../../plugin/chains/icon";
import { bmcMessage, icon } from "../../../plugin/codecs";
import { EvmAccount, EvmChain, openStore, Relay } from "../../../plugin/relay";
import { Ledger } from "../../../plugin/testing/icon/ledger";
import { IconSimulator } from "../../../plugin/testing/icon/simulator";
import { startChain } from "../../../tasks/hosts/hardhat2/local-chain";
import { EchoService__factory, IconVerifier__factory } from "../../../typechain-types";
import { noise } from "../../support/arbitraries";
import { blockWith, EMITTER, encodeProof, LINK, messageEvent, updateOf } from "../../support/icon-verifier";
import { recorded, replayNode } from "../../support/recording";
import { manualClock, refusal } from "../../support/rig";

const quietly = () => undefined;
const payloadsAt = async (echo) => (await echo.queryFilter("Received")).map(({ args }) => args.payload);

async function deployWith(iconTarget) {
  const local = await startChain(hre, "beta", 31337);
  const owner = new EvmAccount(await EvmChain.connect({ name: "beta", endpoints: [local] }), local.keys[0]);
  const targets = [
    { kind: "icon", relays: [], ...iconTarget },
    { owner, relays: [owner.address], skipsEstimates: true },
  ];
  const [iconSite, { record, network }] = await deployBtp({ targets, records: new Map(), save: quietly, log: quietly });
  const evmStation = async (settings) => {
    const chain = await EvmChain.connect({ name: "beta", endpoints: [local], settings: { lagMs: 0, ...settings } });
    return { ...siteOf(chain, record), relay: new EvmAccount(chain, local.keys[0]) };
  };
  return {
    local,
    iconSite,
    record,
    network,
    evmStation,
    echo: EchoService__factory.connect(record.echo, local.signers[0]),
  };
}

async function relayOf(lanes, options = {}) {
  const warnings = [];
  const journal = new Journal({ log: quietly, progress: quietly, warn: (line) => warnings.push(line) });
  const relay = await Relay.open({ lanes, store: await openStore(), onEvent: journal.hear, ...options });
  return { relay, totals: journal.totals, warnings };
}

describe("The lane from ICON", () => {
  /** An ICON chain whose blocks the test writes, linked to an EVM chain. */
  async function setUp() {
    const ledger = new Ledger([0, 1, 2, 3]);
    const node = replayNode(ledger);
    const hidden = new Set();
    const open = async function* (...args) {
      for await (const frame of node.open(...args))
        yield hidden.delete(Number(frame.height)) ? { hash: frame.hash, height: frame.height } : frame;
    };
    const chain = await IconChain.connect({
      name: "icon",
      endpoints: [{ request: (args) => node.request(args), open }],
    });
    const it = await deployWith({ chain, bmc: EMITTER, trusted: { height: 0 } });
    const { bmc } = await it.evmStation();
    const verifier = IconVerifier__factory.connect((await bmc.getVerifiers())[0].addr, it.local.signers[0]);
    let seq = 0;
    const event = (payload) =>
      messageEvent(++seq, {
        next: it.record.btpAddress,
        message: bmcMessage.encode({ src: LINK, dst: it.record.btpAddress, svc: "echo", sn: BigInt(seq), payload }),
      });
    return {
      ...it,
      ledger,
      hidden,
      verifier,
      bmc: bmc.connect(it.local.signers[0]),
      emit: (...payloads) =>
        blockWith(
          ledger,
          payloads.map((payload) => event(getBytes(payload))),
        ),
      async start(settings) {
        const station = await it.evmStation(settings);
        return relayOf([
          await IconLane.open(it.iconSite, new EvmInbox({ name: "icon", btpAddress: LINK }, station, station.relay)),
        ]);
      },
    };
  }

  it("spends nothing on empty blocks, binds keys once, and sends a change of validators without waiting for a message", async () => {
    const { ledger, verifier, emit, start, echo } = await setUp();
    const { relay, totals } = await start();
    for (let i = 0; i < 30; i++) ledger.add([]);
    await relay.drain();
    expect(totals.transactions).to.equal(0);

    emit("0x01");
    emit("0x02");
    await relay.drain();
    expect([await payloadsAt(echo), totals.transactions]).to.deep.equal([["0x01", "0x02"], 1 + 2]);
    expect(await verifier.queryFilter("KeyBound")).to.have.length(3);

    ledger.validators = [4, 5];
    const { header } = ledger.add([]);
    ledger.add([]);
    await relay.drain();
    expect([await verifier.validatorsSince(), totals.delivered]).to.deep.equal([BigInt(header.height), 2]);
  });

  it("follows changes in a row, one in a block with messages, and one that is undone after a message", async () => {
    const { ledger, emit, start, echo } = await setUp();
    for (const validators of [[4], [5, 6], [0, 1, 2, 3]]) {
      ledger.validators = validators;
      emit("0x01");
    }
    ledger.add([{ txHash: ledger.blocks[0].header.hash, to: EMITTER, status: 0, stepUsed: 1n, events: [] }]);
    ledger.validators = [7];
    emit("0x02", "0x03");
    emit("0x04");
    await (await start()).relay.drain();
    expect(await payloadsAt(echo)).to.deep.equal(["0x01", "0x01", "0x01", "0x02", "0x03", "0x04"]);
  });

  it("splits a receipt that is too much for one transaction, verifying its header once", async () => {
    const { verifier, emit, start, echo } = await setUp();
    const payloads = Array.from({ length: 40 }, (_, i) => hexlify(noise(20, `${i}`)));
    emit(...payloads);
    const { relay, totals } = await start({ maxTxGas: 4_000_000 });
    await relay.drain();
    expect(await payloadsAt(echo)).to.deep.equal(payloads);
    expect([totals.transactions > 2, (await verifier.queryFilter("HeaderVerified")).length]).to.deep.equal([true, 1]);
  });

  it("hashes a large message over several transactions, also across a lost store, and sends it in fragments", async () => {
    const { emit, start, echo } = await setUp();
    emit("0x01", noise(30_000), "0x02");
    const settings = { maxTxBytes: 8000, maxInFlight: 2 };
    const first = await start(settings);
    for (let i = 0; i < 3; i++) await first.relay.step();
    const second = await start(settings);
    await second.relay.drain();
    expect(await payloadsAt(echo)).to.deep.equal(["0x01", hexlify(noise(30_000)), "0x02"]);
    // Two of the four absorbing calls are left, then six fragments and the last message.
    expect(second.totals).to.include({ transactions: 2 + 6 + 1, fragments: 6 });
  });

  it("delivers the largest payload to the dearest service, and answers a far larger one with an error", async () => {
    const { bmc, emit, start, echo } = await setUp();
    await bmc.setServiceGasLimit("echo", 5_000_000);
    emit(noise(131_072), noise(280_000), "0x02");
    const { relay, totals, warnings } = await start();
    await relay.drain();
    expect(await payloadsAt(echo)).to.deep.equal([hexlify(noise(131_072)), "0x02"]);
    expect([totals.failed, warnings]).to.deep.equal([1, []]);
    expect(bmcMessage.decode(getBytes((await bmc.queryFilter("Message")).at(-1).args._msg))).to.include({
      sn: -2n,
      dst: LINK,
    });
  });

  it("goes back for a message that the node left out, even past a change of validators", async () => {
    const { ledger, hidden, emit, start, echo } = await setUp();
    hidden.add(emit("0x01").header.height);
    for (let i = 0; i < 6; i++) ledger.add([]);
    ledger.validators = [4];
    ledger.add([]);
    const { relay } = await start({ maxTxBytes: 1800 });
    await relay.drain();
    expect(await payloadsAt(echo)).to.be.empty;
    emit("0x02");
    await relay.drain();
    expect(await payloadsAt(echo)).to.deep.equal(["0x01", "0x02"]);
  });

  it("delivers a message that another relay has skipped", async () => {
    const { ledger, bmc, emit, start, echo } = await setUp();
    emit("0x01");
    await (await start()).relay.drain();
    emit("0x02");
    const later = ledger.add([]);
    const votes = icon.votes.decode(later.votes);
    await bmc.handleRelayMessage(
      LINK,
      encodeProof({
        updates: [{ ...updateOf(later), votes: icon.votes.encode({ ...votes, items: votes.items.slice(0, 3) }) }],
      }),
    );
    await (await start()).relay.drain();
    expect(await payloadsAt(echo)).to.deep.equal(["0x01", "0x02"]);
  });

  it("spends nothing on blocks that strangers have signed", async () => {
    const { ledger, emit, start } = await setUp();
    const { header, ...block } = emit("0x01");
    ledger.blocks[header.height] = { header, ...block, votes: ledger.blocks[1].votes };
    const { relay, totals } = await start();
    await expect(relay.drain()).to.be.rejectedWith("has the votes of 0 trusted validators, and needs 3");
    expect(totals.transactions).to.equal(0);
  });
});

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
    const lanes = await lanesBetween([{ ...it.iconSite, relay: owner }, await it.evmStation()]);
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
    const { iconSite, owner, record } = await setUp();
    const inbox = new IconInbox(
      { name: "beta", btpAddress: record.btpAddress },
      iconSiteOf(iconSite.chain, iconSite.record),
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
