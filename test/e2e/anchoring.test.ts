import { expect } from "chai";
import { toBeHex, toQuantity, Wallet } from "ethers";
import { EchoService__factory, MainnetTether__factory, MockToken__factory } from "../../typechain-types";
import { startAnvil } from "../support/anvil";
import { KEY, mined, startRelay } from "../support/ccip-project";
import { expectRefusal } from "../support/consumer";
import { linkedProject, until } from "../support/project";
import { TestProvider } from "../support/provider";
import { startProxy, startServer } from "../support/server";
import { range } from "../support/tether";

const PAIR = ["--source", "home", "--dest", "main"];

describe("The anchoring tasks, between crosschain:node's Besu chain and anvil", () => {
  let project, served, besu, anvil, proxy, tether, baseEnv, onSend;
  const ask = async (method, ...params) => Number(await besu.send(method, params));
  const anchored = async () =>
    (await tether.queryFilter("StateProofAnchored", 0)).map(({ args }) => Number(args.blockNumber));
  const reaches = (number) => until(`the anchor of block ${number}`, () => tether.isAnchored(number));

  before(async () => {
    project = linkedProject();
    baseEnv = project.env;
    anvil = await startAnvil(1);
    proxy = await startProxy(anvil.url, async ({ method }, forward) => {
      const reply = await forward();
      return method === "eth_sendRawTransaction" && onSend ? onSend(reply) : reply;
    });
    const node = project.start("crosschain:node", "--port", "0", "--chains", "besu,other", "--json");
    await until("the node", () => node.output.stdout.endsWith("}\n"));
    served = JSON.parse(node.output.stdout).chains;
    besu = new TestProvider(served[0].url, 138);
    project.configure({ networks: { home: { url: served[0].url }, main: { url: proxy.url, accounts: [KEY] } } });
  });
  beforeEach(() => (project.env = { ...baseEnv }));
  after(async () => {
    besu.destroy();
    project.remove();
    await Promise.all([proxy.stop(), anvil.stop()]);
  });

  it("proves against the node's own tether, which it finds by itself, and shows a devnet on request", async () => {
    const { address } = new Wallet(KEY);
    const proven = await project.json("anchor:prove", "--address", address);
    expect(proven).to.include({
      verified: true,
      tether: served[1].tether.address,
      value: `${await besu.getBalance(address, proven.block)}`,
    });
    expect(await project.json("anchor:relay", "--once", "--devnet")).to.include({
      delivered: 7,
      failed: 0,
      devnet: true,
    });
  });

  it("deploys a tether once", async () => {
    const made = await project.json("anchor:deploy", ...PAIR);
    tether = MainnetTether__factory.connect(made.tether, new Wallet(KEY, anvil.provider));
    expect(made.validators.map((address) => address.toLowerCase())).to.deep.equal(
      await besu.send("qbft_getValidatorsByBlockNumber", ["latest"]),
    );
    const height = await anvil.provider.getBlockNumber();
    expect([await project.json("anchor:deploy", ...PAIR), await anvil.provider.getBlockNumber()]).to.deep.equal([
      made,
      height,
    ]);
  });

  it("anchors through a validator change, a pause and kill -9, with no gap and no repeat", async () => {
    const first = await ask("eth_blockNumber");
    const nonce = await anvil.provider.getTransactionCount(new Wallet(KEY).address);
    let relay = await startRelay(project, "anchor:relay");
    await ask("simulator_changeRound", 2);
    await reaches(await ask("simulator_addValidator"));
    await relay.reaches("rest", ({ state }) => state === "idle");

    await mined(tether.pause());
    const paused = await ask("simulator_removeValidator");
    expect(await relay.reaches("the pause", ({ state }) => state === "paused")).to.include({ code: 200 });
    await mined(tether.unpause());
    await reaches(paused);

    // Killed when the node has a transaction, and before the relay hears of it.
    onSend = () => void relay.child.kill("SIGKILL");
    await ask("simulator_addValidator");
    await relay.exit;
    onSend = undefined;
    await besu.send("hardhat_mine", [toQuantity(3)]);
    const last = await ask("simulator_removeValidator");
    relay = await startRelay(project, "anchor:relay");
    const health = await relay.reaches("the last anchor", ({ lastDelivery }) => lastDelivery?.id === `${last}`);
    expect(health).to.nested.include({
      deliveryLag: 0,
      "submissions.successRate": 1,
      "labels.schedule": "every block",
    });
    expect((await relay.stop()).stdout).to.match(
      /anchored with \d seals .*; lag 0 blocks; \d+ submissions, 100% successful/,
    );

    expect(await anchored()).to.deep.equal(range(first, last + 1));
    expect(
      await anvil.provider.getTransactionCount(new Wallet(KEY).address),
      "an anchor each, the pause and the unpause",
    ).to.equal(nonce + (last + 1 - first) + 2);
  });

  it("runs from the four variables alone, and posts an alert when the source stalls", async () => {
    const posts = [];
    const webhook = await startServer((body) => ({ body: `${posts.push(body)}` }));
    project.write(
      ".env.anchor",
      `CHAIN138_RPC_URL=${served[0].url}\nMAINNET_RPC_URL=${anvil.url}\nPRIVATE_KEY=${KEY.slice(2)}\nTETHER_ADDRESS=${tether.target}\n` +
        `ALERT_WEBHOOK_URL=${webhook.url}/SECRETtoken\nALERT_SOURCE_STALL_MS=500\n`,
    );
    try {
      const relay = await startRelay(project, "anchor:relay", "--profile", "anchor", "--every", "4");
      const [before, from] = [(await anchored()).length, await ask("eth_blockNumber")];
      await besu.send("hardhat_mine", [toQuantity(8)]);
      const due = range(from + 1, from + 9).filter((number) => number % 4 === 0);
      await reaches(due[1]);
      await until("the alert", () => posts.length > 0);
      const { body, code } = await relay.reaches("the stall", ({ state }) => state === "stalled");
      const exit = await relay.stop();
      expect([code, (await anchored()).slice(before)]).to.deep.equal([503, due]);
      expect(posts[0]).to.include({ event: "raised", state: "stalled", lane: "chain138 -> mainnet" });
      expect(exit.stderr).to.include("ALERT: lane chain138 -> mainnet (anchor) is stalled");
      expect(JSON.stringify([exit, body])).not.to.match(new RegExp(`SECRET|${KEY.slice(2)}`));
    } finally {
      await webhook.stop();
    }
  });

  it("deploys no second tether beside that of TETHER_ADDRESS, and says what to do about one that is none", async () => {
    const urls = `CHAIN138_RPC_URL=${served[0].url}\nMAINNET_RPC_URL=${anvil.url}\nPRIVATE_KEY=${KEY}\n`;
    project.write(".env.own", `${urls}TETHER_ADDRESS=${tether.target}\n`);
    expect(await project.json("anchor:deploy", "--profile", "own")).to.include({ tether: tether.target });

    const record = project.read("deployments/anchoring.json");
    project.write(".env.own", `${urls}TETHER_ADDRESS=${new Wallet(KEY).address}\n`);
    const made = await project.json("anchor:deploy", "--profile", "own");
    await expectRefusal(project, ["anchor:relay", "--profile", "own", "--once"], `Set it to ${made.tether}`);
    project.write("deployments/anchoring.json", record);
  });

  it("proves a slot, an absent one and a log", async () => {
    const token = await new MockToken__factory(new Wallet(KEY, besu)).deploy();
    const { hash, blockNumber, logs } = await token.deploymentTransaction().wait();
    const prove = ["anchor:prove", "--address", token.target, "--block", `${blockNumber}`];
    await expectRefusal(project, prove, `has not anchored block ${blockNumber}`);
    expect(await project.json(...prove, "--slot", "2", "--anchor"), "the total supply").to.include({
      value: toBeHex(10n ** 24n, 32),
      verified: true,
    });
    expect(await project.json(...prove, "--slot", "0")).to.include({ value: toBeHex(0, 32), verified: true });
    const { value } = await project.json("anchor:prove", "--tx", hash);
    expect(value).to.deep.equal({ address: token.target, topics: [...logs[0].topics], data: logs[0].data });
  });

  it("verifies a block from a node or a saved reply, and not one that was changed", async () => {
    const result = await besu.send("eth_getBlockByNumber", ["0x1", true]);
    const fromNode = await project.json("anchor:verify", "--source", "home", "--block", "1");
    expect(fromNode).to.include({ valid: true, consensus: "qbft", hash: result.hash, trusted: false });
    project.write(
      "reply.json",
      Buffer.from(`\ufeff${JSON.stringify({ jsonrpc: "2.0", id: 1, result }, null, 2)}\r\n`, "utf16le"),
    );
    expect(
      await project.json("anchor:verify", "--file", "reply.json", "--validators", fromNode.validators.join()),
    ).to.deep.equal({ ...fromNode, trusted: true });

    project.write("block.json", JSON.stringify({ ...result, gasUsed: "0x1" }));
    const { stdout } = await expectRefusal(
      project,
      ["anchor:verify", "--file", "block.json", "--json"],
      "Block 1 is not valid. Its fields give the hash",
    );
    expect(JSON.parse(stdout).valid).to.be.false;
  });

  it("links BTP with --verifier anchored, on the tether that there is", async () => {
    const { chains } = await project.json("btp:deploy", "--chains", "home,main", "--verifier", "anchored");
    const { blockNumber } = await besu.getTransactionReceipt(
      (await project.json("btp:send", "--from", "home", "--to", "main", "--text", "hi", "--reply")).messages[0].txHash,
    );
    expect(await project.json("btp:relay", "--once")).to.include({ delivered: 4, failed: 0, pending: 0 });
    const [received] = await EchoService__factory.connect(chains.main.echo, anvil.provider).queryFilter("Received", 0);
    expect([received.args.payload, await tether.isAnchored(blockNumber)]).to.deep.equal(["0x6869", true]);
  });

  describe("refuse", () => {
    for (const [args, complaint] of [
      [
        ["anchor:deploy", "--source", "main", "--dest", "home"],
        /main cannot be anchored\. Its block \d+ has no BFT seals/,
      ],
      [["anchor:relay", "--source", "main", "--dest", "home", "--once"], "has no BFT seals"],
      [["anchor:relay", "--every", "2", "--interval", "1m"], "--every cannot be used with --interval"],
      [["anchor:relay", ...PAIR, "--tether", new Wallet(KEY).address], "which has no code on main"],
      [["anchor:deploy", ...PAIR, "--trusting-period", "1h"], "exists, with a trusting period of 1209600 s"],
      [["anchor:deploy", ...PAIR, "--block", "1", "--hash", toBeHex(1, 32)], "on its node, not 0x00"],
      [["anchor:prove", ...PAIR, "--address", new Wallet(KEY).address, "--block", "1"], "only from block"],
      [["anchor:deploy", ...PAIR, "--recover"], "NotFrozen"],
      [["anchor:deploy", ...PAIR, "--renew", "--block", "1", "--hash", toBeHex(1, 32)], "on its node, not 0x00"],
    ]) {
      it(args.join(" "), () => expectRefusal(project, args, complaint));
    }
  });
});
