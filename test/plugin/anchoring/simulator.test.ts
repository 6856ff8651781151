import { expect } from "chai";
import { keccak256, toBeHex, toQuantity, Wallet, ZeroAddress } from "ethers";
import hre from "hardhat";
import { blockIn, verifyBlock } from "../../../plugin/anchoring/verify";
import { BesuReader } from "../../../plugin/chains/besu/besu-reader";
import { EvmChain } from "../../../plugin/relay";
import { serveRpc } from "../../../plugin/testing/rpc-server";
import { MockToken__factory } from "../../../typechain-types";
import { anchorRig } from "../../support/anchor-rig";
import { refusal } from "../../support/node";
import { TestProvider } from "../../support/provider";
import { range } from "../../support/tether";

describe("The simulated Besu chain", () => {
  const ask = ({ besu }, method, ...params) => besu.request({ method, params });
  const blockAt = (it, number) => ask(it, "eth_getBlockByNumber", toQuantity(number), false);

  it("changes its set after the votes of more than half, and has the new set seal the next block", async () => {
    const it = await anchorRig();
    const before = await it.besu.validators();
    expect(await it.besu.addValidator()).to.equal(5);
    const after = await it.besu.validators();
    const blocks = await Promise.all(range(2, 6).map((number) => blockAt(it, number)));
    const checked = blocks.map((block) => verifyBlock(block));
    const vote = { address: after.find((address) => !before.includes(address)), adds: true };
    expect(checked.map((block) => [block.valid, block.vote, block.validators, block.signers.length])).to.deep.equal([
      ...Array(3).fill([true, vote, before, 3]),
      [true, null, after, 4],
    ]);
    expect(new Set(blocks.slice(0, 3).map(({ miner }) => miner)).size, "three proposers").to.equal(3);
    expect(blocks.slice(1).map(({ parentHash }) => parentHash)).to.deep.equal(
      blocks.slice(0, -1).map(({ hash }) => hash),
    );
    expect([
      await ask(it, "qbft_getValidatorsByBlockNumber", "0x4"),
      await ask(it, "qbft_getValidatorsByBlockNumber", "pending"),
    ]).to.deep.equal([before, after]);
  });

  it("serves ethers over HTTP, with its own hashes in blocks, receipts and logs", async () => {
    const it = await anchorRig();
    const server = await serveRpc(it.besu, 0);
    const provider = new TestProvider(server.url, 138);
    try {
      const token = await new MockToken__factory(new Wallet(it.evm.local.keys[0], provider)).deploy();
      const receipt = await token.deploymentTransaction().wait();
      const { hash } = verifyBlock(await blockAt(it, receipt.blockNumber));
      const [log] = await provider.getLogs({ blockHash: hash });
      const { number, prefetchedTransactions } = await provider.getBlock(hash, true);
      expect([
        receipt.blockHash,
        receipt.logs[0].blockHash,
        log.blockHash,
        prefetchedTransactions[0].blockHash,
        number,
      ]).to.deep.equal([hash, hash, hash, hash, 2]);
      await expect(token.transfer(ZeroAddress, 1)).to.be.revertedWithCustomError(token, "ERC20InvalidReceiver");
      expect(verifyBlock(await blockAt(it, Number(await provider.send("simulator_changeRound", [2])))).round).to.equal(
        2,
      );
    } finally {
      provider.destroy();
      await server.close();
    }
  });

  it("has Besu's habits: no finalized tag, a limit on log ranges, and its form of proofs", async () => {
    const it = await anchorRig();
    await expect(ask(it, "eth_getBlockByNumber", "finalized", false)).to.be.rejectedWith("Unknown block");
    await expect(ask(it, "eth_getLogs", { fromBlock: "0x0", toBlock: toQuantity(5001) })).to.be.rejectedWith(
      "maximum RPC range",
    );
    const token = await new MockToken__factory(it.evm.local.signers[0]).deploy();
    const keys = [256, 0, 2, 256].map((slot) => toBeHex(slot, 32));
    expect(
      (await ask(it, "eth_getProof", token.target, keys, "latest")).storageProof.map(({ key }) => key),
    ).to.deep.equal(["0x", "0x02", "0x0100"]);
    expect(await ask(it, "eth_getProof", `0x${"77".repeat(20)}`, keys, "latest")).to.deep.include({
      storageProof: [],
      codeHash: keccak256("0x"),
    });
  });

  it("forgets what its EVM chain has reverted", async () => {
    const it = await anchorRig();
    const undo = await it.evm.snapshot();
    await it.besu.addValidator();
    await undo();
    await it.evm.local.signers[0].sendTransaction({ to: ZeroAddress });
    expect([
      (await it.besu.validators()).length,
      (await blockAt(it, 2)).transactions.length,
      await blockAt(it, 3),
    ]).to.deep.equal([4, 1, null]);
  });

  it("refuses what no chain could do", async () => {
    const { besu } = await anchorRig({ spec: { validators: 1 } });
    await expect(besu.removeValidator()).to.be.rejectedWith("The last validator");
    await expect(besu.removeValidator(ZeroAddress)).to.be.rejectedWith("not a validator");
    await expect(besu.changeRound(-1)).to.be.rejectedWith("A round is");
    await expect(hre.crosschain.devnet({ chains: [{ name: "besu", consensus: "clique" }, "b"] })).to.be.rejectedWith(
      'consensus is "qbft" or "ibft2"',
    );
    await expect(hre.crosschain.devnet({ chains: ["besu", "b"], anchor: { every: 0 } })).to.be.rejectedWith(
      "option anchor",
    );
  });
});

describe("A real Besu node", () => {
  it("needs no confirmations, and has its receipts proven without eth_getBlockReceipts too", async () => {
    const it = await anchorRig();
    await new MockToken__factory(it.evm.local.signers[0]).deploy();
    const request = (args) => {
      if (args.method === "eth_getBlockReceipts") return Promise.reject(refusal("Method not found", -32601));
      return args.method === "web3_clientVersion" ? Promise.resolve("besu/v24.3.0") : it.besu.request(args);
    };
    const reader = new BesuReader(await EvmChain.connect({ name: "besu", endpoints: [{ request }] }));
    expect(reader.chain).to.nested.include({ isDevelopment: false, isBft: true, "settings.confirmations": 0 });
    const header = await reader.header(2);
    expect(keccak256((await reader.receiptProofs(header))[0][0])).to.equal(header.receiptsRoot);
  });
});

describe("A block to verify", () => {
  const withExtra = (extraData) => () => verifyBlock({ extraData });

  it("is told apart from those of other consensus", () => {
    expect(withExtra("0x")).to.throw(/^The block has no BFT seals: its extraData is not that of QBFT or IBFT 2\.0\.$/);
    expect(withExtra(`0x${"00".repeat(32)}${"11".repeat(65)}`)).to.throw("It looks like Clique");
    expect(withExtra(`0x${"00".repeat(32)}c3c080c0`)).to.throw("It looks like IBFT 1.0");
  });

  it("names a field that is missing or malformed, and takes numbers as tools write them", async () => {
    const block = await (await anchorRig()).besu.request({ method: "eth_getBlockByNumber", params: ["0x1", false] });
    expect(() => verifyBlock({ ...block, logsBloom: undefined })).to.throw("The block has no logsBloom.");
    expect(() => verifyBlock({ ...block, gasLimit: "lots" })).to.throw("The block's gasLimit is not a whole number.");
    expect(verifyBlock({ ...block, withdrawalsRoot: null }).reason).to.include("or left out");
    const rewritten = {
      ...block,
      number: 1,
      timestamp: `${Number(block.timestamp)}`,
      nonce: "0x0",
      hash: block.hash.toUpperCase(),
    };
    expect(verifyBlock(blockIn([{ jsonrpc: "2.0", result: rewritten }], "f")).valid).to.be.true;
  });

  it("must be in the file", () => {
    expect(() => blockIn({ result: null }, "f")).to.throw("f holds a reply without a block");
    expect(() => blockIn({ error: { code: -39001, message: "Unknown block" } }, "f")).to.throw("Unknown block");
    expect(() => blockIn([], "f")).to.throw("neither one block");
  });
});
