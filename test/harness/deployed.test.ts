import { expect } from "chai";
import { parseEther, toQuantity, Wallet } from "ethers";
import { BTS__factory, MockToken__factory } from "../../typechain-types";
import { developmentKey, startAnvil } from "../support/anvil";
import { expectRefusal } from "../support/consumer";
import { linkedProject, until } from "../support/project";
import { startProxy } from "../support/server";

const PAYEE = `0x${"56".repeat(20)}`;

describe("The token service's tasks on three anvil nodes", () => {
  let project, nodes, chains, token, networks;
  const owner = new Wallet(developmentKey(0));
  const pair = ["--from", "a", "--to", "b"];
  const btsOn = (i) => BTS__factory.connect(Object.values(chains)[i].bts, nodes[i].provider);

  before(async () => {
    nodes = await Promise.all([1001, 1002, 1003].map((id) => startAnvil(id)));
    project = linkedProject();
    networks = Object.fromEntries(["a", "b", "c"].map((name, i) => [name, { url: nodes[i].url }]));
    project.configure({ networks });
    token = await (await new MockToken__factory(owner.connect(nodes[0].provider)).deploy()).waitForDeployment();
    ({ chains } = await project.json("btp:deploy", "--chains", "a,b,c", "--hub", "b", "--tokens", `a:${token.target}`));
  });
  after(async () => {
    project.remove();
    await Promise.all(nodes.map((node) => node.stop()));
  });

  it("btp:transfer sends a coin and a token, and crosschain:trace follows them over two hops and back", async () => {
    const sent = await project.json(
      "btp:transfer",
      "--from",
      "a",
      "--to",
      "c",
      "--amount",
      "0.5",
      "--recipient",
      PAYEE,
    );
    expect(sent).to.include({ sn: "1", coin: "btp-0x3e9.eth-ETH", fee: `${parseEther("0.000501")}` });
    await project.hardhat("btp:transfer", ...pair, "--coin", "mock", "--amount", "2", "--recipient", PAYEE);
    const pending = await project.json("crosschain:trace", sent.txHash);
    expect(pending.state).to.equal("pending");
    expect(pending.hops[0].detail).to.include("No relay of this project");

    await project.hardhat("btp:relay", "--once");
    expect((await btsOn(2).balanceOf(PAYEE, sent.coin)).userBalance).to.equal(parseEther("0.499499"));
    expect((await btsOn(1).balanceOf(PAYEE, "btp-0x3e9.eth-MOCK")).userBalance).to.equal(parseEther("1.997999"));
    const { state, hops } = await project.json("crosschain:trace", sent.txHash);
    expect([state, ...hops.map((hop) => `${hop.from}${hop.to} ${hop.state}`)]).to.deep.equal([
      "delivered",
      "ab forwarded",
      "bc delivered",
      "cb forwarded",
      "ba delivered",
    ]);
    expect(hops[1].gasUsed).to.equal(`${(await nodes[2].provider.getTransactionReceipt(hops[1].txHash)).gasUsed}`);
    expect((await project.json("crosschain:trace", hops[1].id, "--lane", "b:c")).hops[0].txHash).to.equal(
      hops[1].txHash,
    );
  });

  it("crosschain:trace finds a CCIP message by its id", async () => {
    project.env.PRIVATE_KEY = owner.privateKey;
    await project.hardhat("ccip:deploy", "--source", "a", "--dest", "b");
    await project.hardhat("ccip:fund", "--amount", "1", "--wrap");
    const { messageId } = await project.json("ccip:send", "--amount", "0.1");
    await project.hardhat("ccip:relay", "--once");
    for (const flags of [[], ["--profile", "b"]])
      expect((await project.json("crosschain:trace", messageId, ...flags)).hops[0]).to.include({
        protocol: "ccip",
        id: messageId,
        state: "delivered",
      });
  });

  for (const [args, complaint] of [
    [["btp:transfer", ...pair, "--amount", "1wei"], "must be above its fee"],
    [["btp:transfer", ...pair, "--amount", "1000000"], "has only"],
    [["btp:transfer", ...pair, "--amount", "1", "--coin", "DOGE"], "none of the coins on a"],
    [
      ["btp:transfer", ...pair, "--amount", "1", "--recipient", `hx${"1".repeat(40)}`],
      "--recipient must be an account on b",
    ],
    [["crosschain:trace", `0x${"1".repeat(64)}`], "no mined transaction and no CCIP message"],
    [["crosschain:trace", "2"], "--lane source:destination"],
    [["crosschain:e2e"], "Name the two chains"],
  ]) {
    it(`${args[0]} refuses with "${complaint}"`, () => expectRefusal(project, args, complaint));
  }

  it("btp:deploy refuses a second token with the same symbol", async () => {
    const twin = await (await new MockToken__factory(owner.connect(nodes[0].provider)).deploy()).waitForDeployment();
    const args = ["btp:deploy", "--chains", "a,b,c", "--hub", "b", "--tokens", `a:${twin.target}`];
    await expectRefusal(project, args, "cannot be btp-0x3e9.eth-MOCK");
  });

  it("crosschain:e2e sends nothing if the funds do not suffice", async () => {
    const [balance, nonce] = await Promise.all([
      nodes[1].provider.getBalance(owner),
      nodes[0].provider.getTransactionCount(owner),
    ]);
    await nodes[1].provider.send("anvil_setBalance", [owner.address, "0x1"]);
    await expectRefusal(
      project,
      ["crosschain:e2e", ...pair, "--junit", "e2e.xml"],
      `${owner.address} on b has 0.000000000000000001`,
    );
    expect(project.read("e2e.xml").toString()).to.include('tests="12" failures="12"');
    await nodes[1].provider.send("anvil_setBalance", [owner.address, toQuantity(balance)]);
    expect(await nodes[0].provider.getTransactionCount(owner)).to.equal(nonce);
  });

  it("crosschain:e2e passes every scenario with a relay of its own, and returns what is left", async () => {
    const { passed, returned } = await project.json("crosschain:e2e", ...pair, "--coin", "MOCK");
    expect(passed).to.equal(12);
    expect(returned.map(({ chain, coin }) => `${chain} ${coin}`)).to.include.members([
      "a btp-0x3e9.eth-MOCK",
      "a btp-0x3e9.eth-ETH",
      "b btp-0x3ea.eth-ETH",
    ]);
    const [started] = (await btsOn(0).queryFilter("TransferStart")).slice(-1);
    expect(await token.balanceOf(started.args._from)).to.equal(0);
    expect(await nodes[0].provider.getBalance(started.args._from)).to.be.below(parseEther("0.001"));
  }).timeout(400_000);

  it("crosschain:e2e says how far a message got when no relay takes it, and uses a relay that runs", async () => {
    const args = ["crosschain:e2e", ...pair, "--grep", "native coin"];
    const { stdout } = await expectRefusal(project, [...args, "--no-relay", "--timeout", "1s"], "1 scenario failed");
    expect(stdout).to.match(
      /No TransferReceived and no TransferEnd has come within 1 s[^]*a -> b {2}BTP message[^]*pending.*is not running/,
    );
    const relay = project.start("btp:relay");
    await until(
      "the relay",
      () => relay.output.stdout.includes("Health is at") && relay.output.stdout.includes("delivered"),
    );
    expect((await project.hardhat(...args)).stdout)
      .to.include("Waiting for the running relay")
      .and.include("1 passed");
    relay.child.kill("SIGINT");
    await relay.exit;
  });

  it("crosschain:e2e does not believe an event that its block's receipts root does not hold", async () => {
    const proxy = await startProxy(nodes[1].url, async ({ method }, forward) => {
      const reply = await forward();
      if (method === "eth_getBlockReceipts")
        for (const log of reply.result.flatMap(({ logs }) => logs)) log.data += "00";
      return reply;
    });
    project.configure({ networks: { ...networks, b: { url: proxy.url } } });
    const { stdout } = await expectRefusal(
      project,
      ["crosschain:e2e", ...pair, "--grep", "native coin"],
      "1 scenario failed",
    );
    await proxy.stop();
    expect(stdout).to.include("do not match its receiptsRoot");
  });
});
