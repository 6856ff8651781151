import { expect } from "chai";
import { getBytes, hexlify } from "ethers";
import { EvmInbox } from "../../plugin/btp/evm-inbox";
import { IconLane } from "../../plugin/btp/icon/icon-lane";
import { IconChain } from "../../plugin/chains/icon";
import { RpcError } from "../../plugin/chains/rpc/rpc-error";
import { bmcMessage, icon } from "../../plugin/codecs";
import { Ledger, votesFor } from "../../plugin/testing/icon/ledger";
import { IconVerifier__factory } from "../../typechain-types";
import { noise } from "../support/arbitraries";
import { deployWith, payloadsAt, relayOf } from "../support/icon-link";
import { blockWith, EMITTER, encodeProof, LINK, messageEvent } from "../support/icon-verifier";
import { replayNode } from "../support/recording";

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
    const { bmc } = await it.evmDeployment();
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
      node,
      hidden,
      verifier,
      bmc: bmc.connect(it.local.signers[0]),
      emit: (...payloads) =>
        blockWith(
          ledger,
          payloads.map((payload) => event(getBytes(payload))),
        ),
      async start(settings) {
        const deployment = await it.evmDeployment(settings);
        return relayOf([
          await IconLane.open(
            it.iconDeployment,
            new EvmInbox({ name: "icon", btpAddress: LINK }, deployment, deployment.relay),
          ),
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
    await show(bmc, ledger.add([]).bytes);
    await (await start()).relay.drain();
    expect(await payloadsAt(echo)).to.deep.equal(["0x01", "0x02"]);
  });

  /** Has another relay show the verifier a header, with the votes of validators 0 to 2, whose keys are bound by now. */
  async function show(bmc, bytes, validators = null) {
    const votes = icon.votes.encode(votesFor(icon.header.decode(bytes), [0, 1, 2]));
    await bmc.handleRelayMessage(LINK, encodeProof({ updates: [{ header: bytes, votes, validators }] }));
  }

  it("delivers a message of a set that came and went while another relay skipped both changes", async () => {
    const { ledger, bmc, emit, start, echo } = await setUp();
    emit("0x01");
    await (await start()).relay.drain();
    ledger.validators = [0, 1, 4, 5];
    emit("0x02");
    ledger.validators = [0, 1, 2, 3];
    ledger.add([]);
    await show(bmc, ledger.add([]).bytes);
    const { relay, warnings } = await start();
    await relay.drain();
    expect([await payloadsAt(echo), warnings]).to.deep.equal([["0x01", "0x02"], []]);
  });

  for (const isChange of [false, true]) {
    it(`goes round a dropped proposal that the verifier was shown${isChange ? ", which names new validators" : ""}`, async () => {
      const { ledger, bmc, emit, start, echo } = await setUp();
      emit("0x01");
      await (await start()).relay.drain();
      if (isChange) ledger.validators = [4, 5];
      const { header } = emit("0x02");
      await show(bmc, icon.header.encode({ ...header, timestamp: 1n }), ledger.data.get(header.nextValidatorsHash));
      emit("0x03");
      await (await start()).relay.drain();
      expect(await payloadsAt(echo)).to.deep.equal(["0x01", "0x02", "0x03"]);
    });
  }

  it("holds at once when the node has no websocket at its URL", async () => {
    const { node, emit, start } = await setUp();
    emit("0x01");
    node.open = () => {
      throw new RpcError("unsupported", "HTTP 404");
    };
    await expect((await start()).relay.drain()).to.be.rejectedWith(/on hold. .*HTTP 404/);
  });

  it("names the block of an event that it cannot read", async () => {
    const { emit, start } = await setUp();
    const { header } = emit(new Uint8Array(4 * 1024 * 1024));
    const { relay, warnings } = await start();
    await relay.step();
    expect(warnings.join()).to.match(new RegExp(`Block ${header.height} of icon: .* the limit is 4194304`));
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
