/** The quirks themselves, held against the reports that they stand for. The relay has no part in these. */
import { createMPT } from "@ethereumjs/mpt";
import { expect } from "chai";
import { concat, encodeRlp, getBytes, hexlify, parseUnits, toBeArray, toQuantity, Wallet, ZeroHash } from "ethers";
import { QuirkyNode } from "../../plugin/testing/faults/quirks/quirky-node";
import { manualClock, resetter, startNode } from "../support/node";
import { startFront } from "../support/quirky-front";

const gwei = (amount) => parseUnits(`${amount}`, "gwei");
const ALL = { fromBlock: "0x0", toBlock: "latest" };
/** Code that logs the block's number twice, and code that gives it. */
const [LOGGER, TELLER] = ["0x" + "a1".repeat(20), "0x" + "a2".repeat(20)];
const CODE = { [LOGGER]: "0x435f5fa1435f5fa1", [TELLER]: "0x435f5260205ff3" };

describe("A node with the quirk", () => {
  const reset = resetter();
  let chain, wallet, node, rpc;
  before(async () => {
    chain = await startNode("alpha", 7101);
    wallet = new Wallet(chain.local.keys[0]);
    rpc = chain.rpc;
    for (const entry of Object.entries(CODE)) await rpc("hardhat_setCode", ...entry);
  });
  beforeEach(() => reset([chain]));

  const ask = (method, ...params) => node.request({ method, params });
  async function begin(name, clock) {
    node = new QuirkyNode(chain, clock);
    await node.begin(name);
  }
  async function signed({ tip = gwei(1), max = gwei(100), ...fields } = {}) {
    const nonce = Number(await rpc("eth_getTransactionCount", wallet.address, "pending"));
    const fees = { maxFeePerGas: max, maxPriorityFeePerGas: tip };
    return wallet.signTransaction({ chainId: 7101, to: LOGGER, gasLimit: 100_000, nonce, ...fees, ...fields });
  }
  const log = async () => rpc("eth_sendRawTransaction", await signed());
  const send = async (fields) => ask("eth_sendRawTransaction", await signed(fields));
  const places = async (filter = ALL) =>
    (await ask("eth_getLogs", filter)).map((it) => `${Number(it.blockNumber)}.${Number(it.logIndex)}`).join(" ");
  const thrice = async (...call) => [await ask(...call), await ask(...call), await ask(...call)];

  async function orphan() {
    const revert = await chain.snapshot();
    const hash = await log();
    await node.witnessFrom(1);
    await revert();
    await chain.mine();
    return hash;
  }

  for (const [name, removed] of Object.entries({ removedLogs: true, orphanedLogs: false })) {
    it(`${name} lists an orphan's logs where the filter asks for them`, async () => {
      await begin(name);
      await orphan();
      await rpc("eth_sendRawTransaction", await signed({ data: "0x01" }));
      expect(await places()).to.equal("1.0 1.1 2.0 2.1");
      expect((await ask("eth_getLogs", ALL)).map((it) => it.removed)).to.deep.equal([removed, removed, false, false]);
      for (const other of [{ address: TELLER }, { topics: [ZeroHash] }, { fromBlock: "0x0", toBlock: "0x0" }])
        expect(await places({ ...ALL, ...other })).to.equal("");
    });
  }

  it("orphanedReceipts still has an orphan's receipt", async () => {
    await begin("orphanedReceipts");
    const { blockNumber, blockHash, logs } = await ask("eth_getTransactionReceipt", await orphan());
    expect([blockNumber, logs.length]).to.deep.equal(["0x1", 2]);
    expect(blockHash).not.to.equal((await rpc("eth_getBlockByNumber", "0x1", false)).hash);
  });

  for (const [name, filter, expected] of [
    ["duplicateLogs", ALL, "1.0 1.0 1.1 1.1 2.0 2.0 2.1 2.1"],
    ["shuffledLogs", ALL, "2.1 1.1 2.0 1.0"],
    ["unfilteredLogs", { ...ALL, fromBlock: "0x2", address: TELLER }, "2.0 2.1"],
  ]) {
    it(`${name} lists ${expected}`, async () => {
      await begin(name);
      await log().then(log);
      expect(await places(filter)).to.equal(expected);
    });
  }

  it("nullLogs has null for none", async () => {
    await begin("nullLogs");
    expect(await ask("eth_getLogs", ALL)).to.equal(null);
    await log();
    expect(await places()).to.equal("1.0 1.1");
  });

  it("logIndexPerTransaction counts anew in each, in receipts too", async () => {
    await begin("logIndexPerTransaction");
    await chain.automine(false);
    const second = await log().then(log);
    await chain.mine();
    expect(await places()).to.equal("1.0 1.1 1.0 1.1");
    expect((await ask("eth_getTransactionReceipt", second)).logs[0].logIndex).to.equal("0x0");
  });

  it("pendingReceipts first gives a receipt with no block", async () => {
    await begin("pendingReceipts");
    const receipts = await thrice("eth_getTransactionReceipt", await send());
    expect(receipts.map((it) => it.blockNumber)).to.deep.equal([null, "0x1", "0x1"]);
  });

  for (const [name, nothing] of Object.entries({ prunedStateNull: null, prunedStateEmpty: "0x" })) {
    it(`${name} answers a call more than 8 blocks back with ${nothing}`, async () => {
      await begin(name);
      await chain.mine(10);
      expect(await ask("eth_call", { to: TELLER }, "0x1")).to.equal(nothing);
      expect(Number(await ask("eth_call", { to: TELLER }, "0x2"))).to.equal(2);
    });
  }

  it("lowPendingNonce counts fewer pending transactions than mined ones", async () => {
    await begin("lowPendingNonce");
    await log().then(log);
    const count = (tag) => ask("eth_getTransactionCount", wallet.address, tag);
    expect([await count("pending"), await count("latest")]).to.deep.equal(["0x1", "0x2"]);
  });

  it("missingFinalized does not know the tag", async () => {
    await begin("missingFinalized");
    const error = await ask("eth_getBlockByNumber", "finalized", false).catch((reason) => reason);
    expect(error).to.include({ code: -39001, message: "unknown block" });
  });

  it("stuckFinalized keeps it where it was", async () => {
    await log();
    await begin("stuckFinalized");
    await log();
    expect((await ask("eth_getBlockByNumber", "finalized", false)).number).to.equal("0x1");
    expect(await places({ ...ALL, toBlock: "finalized" })).to.equal("1.0 1.1");
  });

  for (const [name, head] of Object.entries({ laggingNode: 11, frozenNode: 1 })) {
    it(`${name} answers every third request as of block ${head} of 31`, async () => {
      await log();
      await begin(name);
      await chain.mine(29);
      const late = await log();
      const each = async (read, ...call) => (await thrice(...call)).map(read);
      expect(await each(Number, "eth_blockNumber")).to.deep.equal([31, 31, head]);
      expect(await each(Number, "eth_call", { to: TELLER }, "latest")).to.deep.equal([31, 31, head]);
      expect(await each(Number, "eth_getTransactionCount", wallet.address, "pending")).to.deep.equal([2, 2, 1]);
      expect(await each((it) => it.length, "eth_getLogs", ALL)).to.deep.equal([4, 4, 2]);
      expect(await each(Boolean, "eth_getTransactionReceipt", late)).to.deep.equal([true, true, false]);
      expect(await each(Boolean, "eth_getBlockByNumber", "0x1f", false)).to.deep.equal([true, true, false]);
      await expect(thrice("eth_call", { to: TELLER }, "0x1f")).to.be.rejectedWith("header not found");
      await send()
        .then(() => send())
        .then(() => send());
      expect(Number(await rpc("eth_blockNumber"))).to.equal(name === "frozenNode" ? 33 : 34);
    });
  }

  it("minimumTip suggests 1.5 gwei, and takes no less than 25", async () => {
    await begin("minimumTip");
    expect(BigInt(await ask("eth_maxPriorityFeePerGas"))).to.equal(gwei(1.5));
    await expect(send({ tip: gwei(25) - 1n })).to.be.rejectedWith("transaction underpriced");
    await send({ tip: gwei(25) });
  });

  it("minimumGasPrice keeps a cheaper transaction, and the next, in its pool until it is replaced", async () => {
    await begin("minimumGasPrice");
    const counts = () =>
      Promise.all(["latest", "pending"].map((tag) => ask("eth_getTransactionCount", wallet.address, tag).then(Number)));
    const price = BigInt(await ask("eth_gasPrice"));
    expect([price, await ask("eth_maxPriorityFeePerGas")]).to.deep.equal([gwei(5), "0x0"]);
    await send({ tip: 0n });
    await send({ tip: price, nonce: 1 });
    expect(await counts()).to.deep.equal([0, 2]);
    await expect(send({ tip: 0n })).to.be.rejectedWith("Known transaction");
    await expect(send({ tip: 1n })).to.be.rejectedWith("Replacement transaction underpriced");
    await send({ tip: price });
    expect(await counts()).to.deep.equal([2, 2]);
  });

  it("freeGas has keys that hold nothing, and takes no price but 0", async () => {
    await begin("freeGas");
    expect((await ask("eth_getBlockByNumber", "latest", false)).baseFeePerGas).to.equal("0x0");
    expect([await ask("eth_getBalance", wallet.address, "latest"), await ask("eth_gasPrice")]).to.deep.equal([
      "0x0",
      "0x0",
    ]);
    const error = await send({ tip: 0n, max: 1n }).catch((reason) => reason);
    expect(error).to.include({ code: -32004, message: "Upfront cost exceeds account balance" });
    expect(await rpc("eth_getTransactionReceipt", await send({ tip: 0n, max: 0n }))).to.include({ status: "0x1" });
  });

  it("feeCap takes a fee of one coin, and no more", async () => {
    await begin("feeCap");
    await send({ max: gwei(400), gasLimit: 2_500_000 });
    await expect(send({ max: gwei(400), gasLimit: 3_000_000 })).to.be.rejectedWith(
      "tx fee (1.20 ether) exceeds the configured cap (1.00 ether)",
    );
  });

  it("unboundedEstimate gives more than the gas that it was allowed", async () => {
    await begin("unboundedEstimate");
    expect(Number(await ask("eth_estimateGas", { to: LOGGER, gas: toQuantity(21_100) }))).to.be.above(22_500);
  });

  it("l1DataGas wants 2,000 gas more for each byte, of transfers and deployments too", async () => {
    await begin("l1DataGas");
    for (const [call, bytes] of [
      [{ to: wallet.address }, 110],
      [{ to: LOGGER, data: `0x${"00".repeat(10)}` }, 120],
      [{ to: null, data: "0x5f5ff3" }, 113],
    ]) {
      const gasLimit = Number(await ask("eth_estimateGas", call));
      expect(gasLimit - Number(await rpc("eth_estimateGas", call))).to.equal(2000 * bytes);
      const tooLittle = gasLimit - 1000;
      await expect(ask("eth_estimateGas", { ...call, gas: toQuantity(tooLittle) })).to.be.rejectedWith(
        "exceeds allowance",
      );
      await expect(send({ ...call, gasLimit: tooLittle })).to.be.rejectedWith("intrinsic gas too low");
      await send({ ...call, gasLimit });
    }
  });

  it("lowBlockGasLimit has 4,700,000 gas a block", async () => {
    await begin("lowBlockGasLimit");
    expect(Number((await ask("eth_getBlockByNumber", "latest", false)).gasLimit)).to.equal(4_700_000);
    await expect(send({ gasLimit: 4_700_001 })).to.be.rejectedWith("exceeds block gas limit");
    await send({ gasLimit: 4_700_000 });
  });

  it("noCancun runs PUSH0, and neither MCOPY nor TLOAD", async () => {
    await begin("noCancun");
    expect(await ask("eth_call", { data: "0x605e5f5ff3" }, "latest")).to.equal("0x");
    await expect(ask("eth_call", { data: "0x5f5f5f5e" }, "latest")).to.be.rejectedWith("invalid opcode: MCOPY");
    await expect(ask("eth_estimateGas", { data: "0x5f5c" })).to.be.rejectedWith("invalid opcode: TLOAD");
  });

  it("rateLimit takes 50 requests in 5 s, and says how long to wait", async () => {
    const clock = manualClock();
    await begin("rateLimit", clock);
    const wait = () =>
      ask("eth_chainId").then(
        () => 0,
        ({ data }) => data.rate.backoff_seconds,
      );
    expect(await wait()).to.equal(5);
    await clock.sleep(5000);
    for (let i = 0; i < 50; i++) expect(await wait()).to.equal(0);
    await clock.sleep(2000);
    expect(await wait()).to.equal(3);
  });

  it("rateLimit answers over HTTP with 429 and Retry-After, in seconds or as a date", async () => {
    const clock = manualClock();
    await begin("rateLimit", clock);
    for (const [options, after] of [
      [{}, "5"],
      [{ datedBy: clock }, "Thu, 01 Jan 1970 00:16:45 GMT"],
    ]) {
      const front = await startFront(node, options);
      const body = JSON.stringify({ id: 1, method: "eth_chainId" });
      const { status, headers } = await fetch(front.url, { method: "POST", body }).finally(front.stop);
      expect([status, headers.get("retry-after")]).to.deep.equal([429, after]);
    }
  });

  it("depositReceipts begins each block with a deposit, which is part of its receipts root", async () => {
    await begin("depositReceipts");
    const hash = await log();
    const { transactions, receiptsRoot } = await ask("eth_getBlockByNumber", "0x1", false);
    const receipts = await Promise.all(transactions.map((it) => ask("eth_getTransactionReceipt", it)));
    expect(await ask("eth_getBlockReceipts", "0x1")).to.deep.equal(receipts);
    const [deposit, own] = receipts;
    expect(deposit).to.include({ type: "0x7e", depositNonce: "0x1", depositReceiptVersion: "0x1" });
    expect(own).to.include({ transactionHash: hash, transactionIndex: "0x1" });
    expect(await ask("eth_getLogs", ALL)).to.deep.equal(own.logs);

    const trie = await createMPT();
    const fieldsOf = ({ cumulativeGasUsed, logsBloom, logs }) => [
      ...["0x01", toBeArray(cumulativeGasUsed), logsBloom],
      logs.map(({ address, topics, data }) => [address, topics, data]),
    ];
    await trie.put(getBytes("0x80"), getBytes(concat(["0x7e", encodeRlp([...fieldsOf(deposit), "0x01", "0x01"])])));
    await trie.put(getBytes("0x01"), getBytes(concat(["0x02", encodeRlp(fieldsOf(own))])));
    expect(receiptsRoot).to.equal(hexlify(trie.root()));
  });
});
