import { expect } from "chai";
import { id, toBeHex, toQuantity } from "ethers";
import { MESSAGE_TOPIC } from "../../../plugin/btp/message-items";
import { EvmChain } from "../../../plugin/relay";
import { numbered, refusal, rig } from "../../support/rig";

const LOGS = "eth_getLogs";
const BLOCK = "eth_getBlockByNumber";
const RECEIPT = "eth_getTransactionReceipt";

describe("What an EVM node says", () => {
  const connect = ({ alpha, clock }, more = {}) =>
    EvmChain.connect({ name: "alpha", endpoints: [alpha], clock, ...more });
  const filterOf = ({ alpha }) => ({ address: alpha.record.bmc, topic: MESSAGE_TOPIC });
  const heightOf = async ({ alpha }) => Number(await alpha.rpc("eth_blockNumber"));
  /** The logs of messages that are sent, and then undone. */
  async function orphans(it, ...payloads) {
    const [from, undo] = [(await heightOf(it)) + 1, await it.alpha.snapshot()];
    await it.send(...payloads);
    const logs = await it.alpha.rpc(LOGS, { fromBlock: toQuantity(from), topics: [MESSAGE_TOPIC] });
    await undo();
    return logs;
  }
  const alsoListing =
    (extra) =>
    async ([filter], real) => [
      ...(await real()),
      ...extra.filter(({ blockNumber: at }) => +at >= +filter.fromBlock && +at <= +filter.toBlock),
    ];

  describe("of logs", () => {
    it("is checked for many blocks with a few requests, and an unflagged orphan among them is left out", async () => {
      const it = await rig();
      const from = (await heightOf(it)) + 1;
      await it.send(...numbered(20));
      const [orphan] = await orphans(it, "orphan");
      await it.alpha.mine();
      await it.send(...numbered(20));
      it.alpha.faults[LOGS] = alsoListing([orphan]);

      const chain = await connect(it);
      it.alpha.requests = [];
      const logs = await chain.logs(filterOf(it), from, from + 40);
      const expected = Array.from({ length: 41 }, (_, i) => from + i).filter((block) => block !== from + 20);
      expect(logs.map(({ blockNumber }) => blockNumber)).to.deep.equal(expected);
      expect(it.alpha.requests.length).to.be.below(10);
    });

    it("is checked by headers on a node that runs no code from eth_call", async () => {
      const it = await rig();
      const [orphan] = await orphans(it, "orphan");
      await it.alpha.mine();
      await it.send(...numbered(20));
      it.alpha.faults[LOGS] = alsoListing([orphan]);
      it.alpha.faults.eth_call = ([{ to }], real) => (to ? real() : Promise.reject(refusal("missing 'to'", -32602)));
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(numbered(20));
    });

    const disguises = {
      "in place of the message that took its number": ([orphan]) => orphan,
      "with the hash of the chain's block": ([orphan], { blockHash }) => ({ ...orphan, blockHash }),
      "with the block and the transaction of the true message": ([orphan], real) => ({ ...real, data: orphan.data }),
    };
    for (const [how, disguise] of Object.entries(disguises)) {
      it(`brings no orphan that is listed ${how}`, async () => {
        const it = await rig();
        const lost = await orphans(it, "orphan");
        await it.send("true");
        const isReplaced = how.startsWith("in place");
        it.alpha.faults[LOGS] = async (_, real) =>
          (await real()).flatMap((log) => [disguise(lost, log), ...(isReplaced ? [] : [log])]);
        await it.relay.drain();
        expect(await it.received()).to.deep.equal(["true"]);
      });
    }

    it("brings no log of a transaction that reverted, although its block and transaction are the chain's", async () => {
      const it = await rig();
      const [orphan] = await orphans(it, "never sent");
      const { hash } = await it.alpha.local.signers[0].sendTransaction({ to: it.relayAddress });
      const { blockHash } = await it.alpha.rpc(RECEIPT, hash);
      it.alpha.faults[LOGS] = alsoListing([{ ...orphan, blockHash, transactionHash: hash }]);
      await it.relay.drain();
      await it.send("true");
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["true"]);
    });

    for (const [which, missing] of [
      ["in the middle", 1],
      ["at the end", 2],
    ]) {
      it(`is completed from the receipts when its index lacks a message ${which}`, async () => {
        const it = await rig();
        const blind = (await heightOf(it)) + 1 + missing;
        await it.send(...numbered(3));
        it.alpha.faults[LOGS] = async (_, real) => (await real()).filter(({ blockNumber }) => +blockNumber !== blind);
        await it.relay.drain();
        expect(await it.received()).to.deep.equal(numbered(3));
      });
    }
  });

  describe("of blocks and receipts", () => {
    it("is not taken for a block when it gives its latest in place of it", async () => {
      const it = await rig();
      const chain = await connect(it);
      it.alpha.faults[BLOCK] = (_, real) => real(["latest", false]);
      await expect(chain.header(1)).to.be.rejectedWith("does not have block 1");
    });

    for (const [what, change] of Object.entries({
      "of a block that is not the chain's": { blockHash: id("another block") },
      "of a transaction that is still pending": { blockHash: null, blockNumber: null },
    })) {
      it(`is no receipt when it is one ${what}`, async () => {
        const it = await rig();
        const { hash } = await it.alpha.local.signers[0].sendTransaction({ to: it.relayAddress });
        const chain = await connect(it);
        expect(await chain.receipt(hash)).to.include({ transactionHash: hash });
        it.alpha.faults[RECEIPT] = async (_, real) => ({ ...(await real()), ...change });
        expect(await chain.receipt(hash)).to.be.null;
      });
    }

    it("costs no second transaction while it is still indexing them", async () => {
      const it = await rig();
      await it.send("a");
      it.beta.fail(RECEIPT, 2, () => Promise.reject(refusal("transaction indexing is in progress")));
      await it.relay.drain();
      expect(it.totals).to.include({ delivered: 1, transactions: 1 });
    });
  });

  describe("of state", () => {
    const unknowns = {
      null: () => null,
      "0x": () => "0x",
      "an empty text": () => "",
      "geth's words": () => Promise.reject(refusal("missing trie node 5f3a (path ) state 0x5f3a is not available")),
      "Besu's words": () => Promise.reject(refusal("World state unavailable for block")),
    };
    for (const [how, answer] of Object.entries(unknowns)) {
      it(`is unknown, and neither zero nor "no contract", when it answers for an old block with ${how}`, async () => {
        const it = await rig();
        const [chain, block] = [await connect(it), await heightOf(it)];
        await it.alpha.mine(3);
        for (const method of ["eth_call", "eth_getBalance"])
          it.alpha.faults[method] = ([, at], real) => (+at === block ? answer() : real());
        const call = { to: it.alpha.record.bmc, data: it.alpha.bmc.interface.encodeFunctionData("getLinks") };
        for (const read of [() => chain.output(call, block), () => chain.balance(it.relayAddress, block)])
          expect(await read().catch((error) => error.kind)).to.equal("no-state");
        expect(await chain.output({ ...call, to: toBeHex(0xdead, 20) })).to.be.undefined;
      });
    }

    for (const [how, answer] of Object.entries({
      "counts none": () => "0x0",
      "gives null": () => null,
      "gives 0x": () => "0x",
      "refuses the tag": () => Promise.reject(refusal("pending state is not supported", -32602)),
    })) {
      it(`is the mined count of transactions when for "pending" it ${how}`, async () => {
        const it = await rig();
        const { address } = it.alpha.local.signers[0];
        const mined = Number(await it.alpha.rpc("eth_getTransactionCount", address, "latest"));
        it.alpha.faults.eth_getTransactionCount = ([, tag], real) => (tag === "pending" ? answer() : real());
        expect(await (await connect(it)).transactionCount(address, "pending"))
          .to.equal(mined)
          .and.be.above(0);
      });
    }
  });

  for (const method of ["eth_maxPriorityFeePerGas", "eth_gasPrice"]) {
    it(`of prices is enough when ${method} gives null`, async () => {
      const it = await rig();
      await it.send("a");
      it.beta.faults[method] = () => null;
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["a"]);
    });
  }

  it("of gas is found by calls when eth_estimateGas gives null", async () => {
    const it = await rig();
    Object.assign(it.beta.faults, { web3_clientVersion: () => "Geth/v1.16.0", eth_estimateGas: () => null });
    await it.restart();
    await it.send("a");
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(["a"]);
  });

  describe("of finality", () => {
    it("is not outbid by a fallback that gives its latest block for it", async () => {
      const it = await rig();
      await it.alpha.mine(10);
      const final = (await heightOf(it)) - 8;
      it.alpha.faults.web3_clientVersion = () => "Geth/v1.16.0";
      const giving = (block) => ({
        request: ({ method, params }) =>
          it.alpha.request({ method, params: params?.[0] === "finalized" ? [block, false] : params }),
      });
      const chain = await connect(it, { endpoints: [giving(toQuantity(final)), giving("latest")] });
      for (let polls = 0; polls < 3; polls++) {
        expect(await chain.confirmed(await chain.head())).to.equal(final);
        await it.alpha.mine();
        await it.clock.sleep(60_000);
      }
    });

    it("never goes back, to an earlier final block or to a fixed depth", async () => {
      const it = await rig();
      await it.alpha.mine(30);
      let final = 5;
      it.alpha.faults.web3_clientVersion = () => "Geth/v1.16.0";
      it.alpha.faults[BLOCK] = ([tag], real) =>
        tag !== "finalized" ? real() : final === null ? null : real([toQuantity(final), false]);
      const chain = await connect(it);
      const confirmed = async () => chain.confirmed(await chain.head());
      expect(await confirmed()).to.equal(5);
      final = 0;
      expect(await confirmed()).to.equal(5);
      final = null;
      expect(await confirmed()).to.equal(5);
      expect(chain.finalityTrouble.reason).to.include("no longer gives a finalized block");
      final = 9;
      expect(await confirmed()).to.equal(9);
      expect(chain.finalityTrouble).to.be.undefined;
    });
  });
});
