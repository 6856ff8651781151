import { expect } from "chai";
import { RpcError } from "../../../plugin/chains/rpc/rpc-error";
import { QUEUED } from "../../../plugin/relay/item-state";
import { Planner } from "../../../plugin/relay/planner";
import { manualClock } from "../../support/node";

const CAP = 16_000_000;
const [PROOF_BYTES, ITEM_GAS, STORED_BYTE] = [100_000, 50_000, 100];

/**
 * A lane like an anchored one: any number of items comes with the same large proof, in fragments. The chain takes
 * `storedByte` for each byte of a fragment, and ITEM_GAS for each item in the last call.
 */
function planning({ storedByte = STORED_BYTE, rehearse = undefined } = {}) {
  const needs = (gas, allowed) => {
    if (gas > allowed) throw new RpcError("reverted", "out of gas");
    return gas;
  };
  const bytesOf = (data) => data.length / 2 - 1;
  const lane = {
    name: "toy",
    ordered: true,
    explain: ({ message }) => message,
    async build({ length: count }, { maxBytes }) {
      const stored = { to: "", data: `0x${"ab".repeat(maxBytes)}`, gasBound: STORED_BYTE * maxBytes };
      const last = { to: "", data: "0x", gasBound: 1_000_000 * count, rehearsal: { data: `${count}`, extraGas: 0 } };
      return { count, calls: [...Array(Math.ceil(PROOF_BYTES / maxBytes)).fill(stored), last] };
    },
  };
  const sender = {
    limits: () => ({ maxBytes: 65_536, maxGas: CAP }),
    estimate: async ({ data }, maxGas) => needs(storedByte * bytesOf(data), maxGas),
    rehearse: rehearse ?? (async ({ data }, gas) => needs(ITEM_GAS * Number(data), gas)),
  };
  const planner = new Planner({ lane, sender, clock: manualClock() });
  return { plan: (queue, followsPending = false) => planner.plan(queue, followsPending, { number: 1 }), bytesOf };
}

const queueOf = (count, state = QUEUED) => Array.from({ length: count }, (_, i) => ({ id: `${i}`, state }));

describe("A batch in fragments", () => {
  it("has nearly as many items as its last call can take", async () => {
    const { items, calls } = await planning().plan(queueOf(1000));
    // 320 fill a transaction. A twentieth is kept in reserve, and the search stops a sixteenth short.
    expect(items.length).to.be.within(0.95 * (15 / 16) * 320, 0.95 * 320);
    expect(calls.at(-1).gas).to.equal(CAP);
  });

  it("is not paid for when its last call would revert", async () => {
    const rehearse = () => Promise.reject(new RpcError("reverted", "BadProof()"));
    expect(await planning({ rehearse }).plan(queueOf(8))).to.nested.include({
      "undeliverable.id": "0",
      reason: "BadProof()",
    });
  });

  it("waits for the batches ahead of it, behind which it cannot be tried", async () => {
    expect(await planning().plan(queueOf(8), true)).to.be.undefined;
  });

  it("is at most half of one that has reverted, also for the rest of that one's items and for later ones", async () => {
    const { plan } = planning();
    const failed = queueOf(200, { ...QUEUED, attempts: 1, detail: "Transaction 0x1 reverted." });
    expect((await plan([...failed, ...queueOf(50)])).items).to.have.length(100);
    expect((await plan(failed.slice(100))).items).to.have.length(100);
    expect((await plan(queueOf(1000))).items).to.have.length(100);
  });

  it("is cut smaller, and gets more gas, on a chain that takes 1,530 gas for a stored byte", async () => {
    const { plan, bytesOf } = planning({ storedByte: 1530 });
    const { items, calls } = await plan(queueOf(8));
    expect(items).to.have.length(8);
    for (const { data, gas } of calls.slice(0, -1)) expect(gas).to.be.within(1530 * bytesOf(data), CAP);
  });

  describe("that the node cannot rehearse", () => {
    const rehearse = () => Promise.reject(new RpcError("invalid-tx", "request entity too large"));

    it("has only as many items as fit by the lane's bound", async () => {
      expect((await planning({ rehearse }).plan(queueOf(64))).items).to.have.length(16);
    });

    it("leaves the last call of a single item until it can be estimated", async () => {
      const { calls, settles } = await planning({ rehearse }).plan(queueOf(1));
      expect([calls.map(({ rehearsal }) => rehearsal), settles]).to.deep.equal([[undefined, undefined], false]);
    });
  });
});
