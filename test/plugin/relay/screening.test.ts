import { expect } from "chai";
import { EvmAccount, openStore, Relay } from "../../../plugin/relay";
import { rig } from "../../support/rig";

describe("A lane that screens its items", () => {
  /** Has `size` items in its first block. Each is delivered by a transaction to nobody that carries its id. */
  async function laneOf(size, isHeld) {
    const it = await rig();
    const [sent, events] = [new Set(), []];
    const { hash: blockHash } = await it.lane.source.header(0);
    const items = Array.from({ length: size }, (_, position) => ({
      id: `${position}`,
      block: 0,
      blockHash,
      position,
      txHash: "0x",
      data: Uint8Array.of(0),
    }));
    const lane = {
      ...{ id: "screened", name: "screened", ordered: false, source: it.lane.source },
      destination: new EvmAccount(it.lane.destination.chain, it.relayKey),
      start: async () => 0,
      read: async ({ from }) => (from === 0 ? items : []),
      settled: async (some) => some.map(({ id }) => sent.has(id)),
      screen: async (some) =>
        some.map(({ id }) => (isHeld(Number(id)) ? { kind: "held", reason: `${id} is held.` } : "ready")),
      build: async (some) => ({ count: some.length, calls: [{ to: it.relayAddress, data: "0x", gasBound: 30_000 }] }),
    };
    const onEvent = (event) => {
      events.push(event);
      if (event.type === "sent") for (const { id } of event.items) sent.add(id);
    };
    return {
      it,
      lane,
      sent,
      events,
      relay: await Relay.open({ lanes: [lane], store: await openStore(), clock: it.clock, onEvent }),
    };
  }

  it("reaches items behind more held ones than it is offered at once, and announces each hold once", async () => {
    let limit = 2500;
    const { relay, sent, events } = await laneOf(2510, (id) => id < limit);
    await expect(relay.drain()).to.be.rejectedWith("0 is held. More messages are held.");
    expect([sent.size, await relay.pending()]).to.deep.equal([10, 2500]);
    expect(events.flatMap(({ holds = [] }) => holds)).to.have.length(2500);

    limit = 0;
    await relay.drain();
    expect(sent.size).to.equal(2510);
  });

  it("is not offered its whole queue for each of its small batches", async () => {
    const { lane, relay, sent } = await laneOf(150, (id) => id === 40);
    const { screen, build } = lane;
    let judged = 0;
    lane.screen = (some) => ((judged += some.length), screen(some));
    lane.build = (some) => build(some.slice(0, 1));
    await expect(relay.drain()).to.be.rejectedWith("40 is held.");
    expect(sent.size).to.equal(149);
    // All that is left, each time, would be 150 * 151 / 2.
    expect(judged).to.be.below(150 + 20 * 150);
  });

  it("cannot be ordered", async () => {
    const { lane } = await laneOf(1, () => false);
    await expect(Relay.open({ lanes: [{ ...lane, ordered: true }], store: await openStore() })).to.be.rejectedWith(
      "can neither skip nor screen",
    );
  });
});
