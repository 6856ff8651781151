import { chmodSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { parseEther, Wallet, ZeroAddress, zeroPadValue } from "ethers";
import { CCIPWETH9Bridge__factory, ScriptedReceiver__factory } from "../../typechain-types";
import { developmentKey, startAnvil } from "../support/anvil";
import { Act, argsV2, State } from "../support/ccip-contracts";
import { KEY, laneOf, mined, startRelay } from "../support/ccip-project";
import { expectRefusal } from "../support/consumer";
import { linkedProject } from "../support/project";
import { deadUrl } from "../support/server";

const DEPLOY = ["ccip:deploy", "--source", "home", "--dest", "bsc"];
const { address: OWNER } = new Wallet(KEY);

describe("The CCIP tasks", () => {
  let project, nodes, deployment, lane, baseEnv;
  const heights = () => Promise.all(nodes.map(({ provider }) => provider.getBlockNumber()));
  const failedChecks = async (...args) => {
    const { stdout, code } = await project.start("ccip:doctor", "--json", ...args).exit;
    const failed = JSON.parse(stdout).checks.filter(({ ok }) => !ok);
    expect(code).to.equal(failed.length > 0 ? 1 : 0);
    return Object.fromEntries(failed.map(({ name, detail }) => [name, detail]));
  };

  before(async () => {
    nodes = await Promise.all([startAnvil(138), startAnvil(56)]);
    project = linkedProject();
    project.configure({
      networks: { home: { url: nodes[0].url }, bsc: { url: `${nodes[1].url}/?key=SECRETtoken`, accounts: [KEY] } },
    });
    baseEnv = { ...project.env, PRIVATE_KEY: KEY };
  });
  beforeEach(() => (project.env = { ...baseEnv }));
  after(async () => {
    project.remove();
    await Promise.all(nodes.map((node) => node.stop()));
  });

  it("shows a lane on a devnet while nothing is deployed, but not in place of a profile that was named", async () => {
    const { stdout, stderr } = await project.hardhat("ccip:relay", "--once", "--json");
    expect(stderr).to.match(/^No CCIP lane is deployed or configured/);
    expect(JSON.parse(stdout)).to.include({ delivered: 3, pending: 0, skipped: 0, devnet: true });
    await expectRefusal(project, ["ccip:relay", "--profile", "bsc"], "There is no .env.bsc");
    project.env.DEST_RPC_URL = nodes[1].url;
    await expectRefusal(project, ["ccip:relay"], "SOURCE_RPC_URL, SOURCE_ROUTER_ADDRESS");
  });

  it("deploys a lane, and writes a profile without a secret", async () => {
    deployment = await project.json(...DEPLOY);
    lane = await laneOf(deployment, ...nodes);
    expect(deployment.dest.selector).to.equal("11344663589394136015");
    expect((await lane.source.bridge.destinations(11344663589394136015n)).relayBridge).to.equal(deployment.dest.bridge);
    expect(`${project.read(".env.bsc")}`)
      .to.include("\nPRIVATE_KEY=${PRIVATE_KEY}\n")
      .and.not.match(new RegExp(`SECRET|${KEY.slice(2)}`));
  });

  it("deploys again without a transaction, and keeps what the operator has put in the profile", async () => {
    const edited = `${project.read(".env.bsc")}# mine\nRELAY_SHEDDING=0\n`;
    const path = project.write(".env.bsc", edited.replace(/DEST_WETH9_ADDRESS=.*/, "DEST_WETH9_ADDRESS=stale"));
    chmodSync(path, 0o600);
    const before = await heights();
    expect(await project.json(...DEPLOY)).to.deep.equal(deployment);
    expect([await heights(), `${project.read(".env.bsc")}`, statSync(path).mode & 0o777]).to.deep.equal([
      before,
      edited,
      0o600,
    ]);
  });

  it("finds nothing wrong but the empty bridge, and tells where each setting is from", async () => {
    project.write(".env.local", "RELAY_SHEDDING=off");
    const { stdout } = await project.start("ccip:doctor").exit;
    expect(stdout.match(/FAIL +\w+ \w+/g)).to.deep.equal(["FAIL  bridge inventory"]);
    expect(stdout)
      .to.match(/RELAY_SHEDDING +off +from \.env\.local/)
      .and.match(/DEST_CHAIN_SELECTOR +11344663589394136015 +from \.env\.bsc/);
    expect(stdout).to.match(/PRIVATE_KEY +\(not shown\) +from the environment/);
  });

  it("funds with an amount or the whole balance, and sends nothing in a dry run", async () => {
    await mined(lane.dest.weth.connect(new Wallet(KEY, nodes[1].provider)).deposit({ value: parseEther("3") }));
    const before = await heights();
    expect(await project.json("ccip:fund", "--dry-run")).to.include({ amount: `${parseEther("3")}`, txHash: null });
    expect(await project.json("ccip:send", "--amount", "1", "--dry-run")).to.include({
      messageId: null,
      wrapped: `${parseEther("1")}`,
    });
    await expectRefusal(project, ["ccip:fund", "--amount", "4"], "holds 3.0 WETH on bsc, less than 4.0");
    expect(await heights()).to.deep.equal(before);

    expect(await project.json("ccip:fund", "--amount", "1000000000000001wei")).to.include({
      inventory: "1000000000000001",
    });
    await project.json("ccip:fund");
    expect([await lane.dest.bridge.inventory(), await lane.dest.weth.balanceOf(OWNER)]).to.deep.equal([
      parseEther("3"),
      0n,
    ]);
  });

  it("sends for a fee in the fee token, with the keys of the Hardhat networks where the profile names none", async () => {
    const profile = `${project.read(".env.bsc")}`;
    delete project.env.PRIVATE_KEY;
    await expectRefusal(
      project,
      ["ccip:relay", "--once"],
      "PRIVATE_KEY in .env.bsc refers to ${PRIVATE_KEY}, which is not set",
    );
    project.write(".env.bsc", profile.replace(/^PRIVATE_KEY.*/m, ""));
    const { messageId, fee } = await project.json("ccip:send", "--amount", "0.5", "--pay-in", "token");
    expect(await project.json("ccip:relay", "--once")).to.include({
      delivered: 1,
      failed: 0,
      pending: 0,
      skipped: 0,
      transactions: 1,
    });
    expect([await lane.dest.weth.balanceOf(OWNER), await lane.source.weth.balanceOf(lane.source.router)]).to.deep.equal(
      [parseEther("0.5"), BigInt(fee)],
    );
    expect(await failedChecks("--message", messageId)).to.deep.equal({});
    project.write(".env.bsc", profile);
  });

  it("keeps its store beside a JSON file at RELAY_QUEUE_STATE_PATH, and that file as it is", async () => {
    const content = '\ufeff{"queue": ["precious"]}';
    project.write("data/queue-state.json", content);
    project.env.RELAY_QUEUE_STATE_PATH = "data/queue-state.json";
    const { stdout, stderr } = await project.hardhat("ccip:relay", "--once", "--json");
    expect(stderr).to.include("names a JSON file, which is neither read nor changed");
    expect(JSON.parse(stdout)).to.include({ store: join(project.root, "data/queue-state.json.db"), transactions: 0 });
    expect(`${project.read("data/queue-state.json")}`).to.equal(content);
  });

  it("retries a message that has failed in its receiver, while the relay runs", async () => {
    const receiver = await new ScriptedReceiver__factory(new Wallet(developmentKey(6), nodes[1].provider)).deploy();
    await mined(receiver.deploymentTransaction());
    await mined(receiver.script(Act.Record, ZeroAddress, "0x"));
    const relay = await startRelay(project, "ccip:relay");
    const request = [zeroPadValue(receiver.target, 32), "0x01", [], ZeroAddress, argsV2(1000, true)];
    const { hash, logs } = await mined(
      lane.source.router.ccipSend(lane.selector, request, { value: parseEther("0.01") }),
    );
    const id = logs[0].topics[1];
    await relay.reaches("the failure", ({ queue }) => queue.failed === 1);
    expect(await project.json("crosschain:status", hash)).to.nested.include({ state: "failed", "hops[0].id": id });

    await expectRefusal(
      project,
      ["crosschain:retry", id],
      "would fail again in its receiver: no reason (it may have run out of gas)",
    );
    expect(await project.json("crosschain:retry", id, "--gas-limit", "100000")).to.include({ state: "delivered" });
    expect(await lane.dest.router.getExecutionState(id)).to.equal(State.Success);
    await relay.reaches("no failure", ({ queue }) => queue.failed === 0);
    await expectRefusal(project, ["crosschain:skip", id], "is delivered already");
    await relay.stop();
    expect(
      (await project.json("crosschain:status", "--lane", "home:bsc")).lanes.map(({ state }) => state),
    ).to.deep.equal(["stopped"]);
  });

  it("has its doctor find each critical requirement that is not met", async () => {
    const admin = CCIPWETH9Bridge__factory.connect(deployment.source.bridge, new Wallet(KEY, nodes[0].provider));
    await lane.transfer(OWNER, "100");
    await mined(admin.setDestination(lane.selector, OWNER, 1));
    await expectRefusal(project, ["ccip:send", "--amount", "1"], `sends to ${OWNER}, not to ${deployment.dest.bridge}`);
    await mined(admin.setDestination(lane.selector, lane.user, 1));
    Object.assign(project.env, { PRIVATE_KEY: Wallet.createRandom().privateKey, DEST_WETH9_ADDRESS: OWNER });

    const failed = await failedChecks();
    expect(failed).to.have.keys(
      "relayer gas",
      "relayer role",
      "source destination mapping",
      "destination token",
      "source fee token",
      "bridge inventory",
      "pending messages have a relay",
    );
    expect(failed["destination token"]).to.include("DEST_WETH9_ADDRESS in the environment");
    expect(failed["bridge inventory"]).to.include("holds 2.5 WETH, and pending messages need 100.0");
    Object.assign(project.env, { RELAY_QUEUE_STATE_PATH: "new.db", START_BLOCK: "latest" });
    expect((await failedChecks())["pending messages have a relay"]).to.match(
      /and so misses 0x\w+\. Set START_BLOCK=\d+/,
    );
    await expectRefusal(project, ["ccip:pause"], "lacks DEFAULT_ADMIN_ROLE");
  });

  it("pauses without the source, and blames the variable for a chain that is not as the profile says", async () => {
    project.env.SOURCE_RPC_URL = await deadUrl();
    expect(await project.json("ccip:pause")).to.include({ paused: true });
    expect(await lane.dest.router.paused()).to.be.true;

    project.env.DEST_CHAIN_SELECTOR = "11344663589394136000";
    const failed = await failedChecks();
    expect(failed["source chain"]).to.match(/^SOURCE_RPC_URL in the environment: /);
    expect(failed["destination chain"]).to.equal(
      "DEST_CHAIN_SELECTOR in the environment is 11344663589394136000, but the router on bsc has 11344663589394136015.",
    );
  });

  it("leaves what an admin has changed when it is deployed again, unless it is asked to repair", async () => {
    const mapped = async () => (await lane.source.bridge.destinations(lane.selector)).relayBridge;
    expect((await project.hardhat(...DEPLOY)).stdout).to.include(
      "home: left as it is. Only --repair would send transfers for bsc",
    );
    expect(await mapped()).to.equal(lane.user.address);
    await project.hardhat(...DEPLOY, "--repair");
    expect(await mapped()).to.equal(deployment.dest.bridge);
  });

  it("pays nothing again through a destination that is deployed anew", async () => {
    await project.hardhat("ccip:unpause");
    const request = [zeroPadValue(lane.user.address, 32), "0x", [[deployment.source.weth, 40]], ZeroAddress, "0x"];
    const send = () => mined(lane.source.router.ccipSend(lane.selector, request, { value: parseEther("0.01") }));
    await mined(lane.source.weth.approve(lane.source.router, 80));
    await send();
    await project.start("ccip:relay", "--once").exit;

    const record = JSON.parse(project.read("deployments/ccip.json"));
    project.write("deployments/ccip.json", JSON.stringify({ ...record, chains: { home: record.chains.home } }));
    await project.hardhat(...DEPLOY, "--dest-weth", deployment.dest.weth);
    await project.hardhat("ccip:fund", "--amount", "200", "--wrap");
    await send();
    expect(await project.json("ccip:relay", "--once"), "the old router still has the large transfer").to.include({
      delivered: 1,
      unroutable: 1,
    });
    expect(await lane.dest.weth.balanceOf(lane.user)).to.equal(80);
  });

  describe("refuse", () => {
    for (const [args, complaint] of [
      [
        ["ccip:deploy", "--source", "bsc", "--dest", "home", "--profile", "bsc"],
        ".env.bsc is the profile of another lane",
      ],
      [[...DEPLOY, "--dest-weth", OWNER], "which cannot be changed"],
      [[...DEPLOY, "--profile", "../x"], "cannot name a profile"],
      [["ccip:send", "--amount", "0,5"], "--amount must be above zero"],
      [["ccip:send", "--amount", "1", "--to", KEY], "--to must be an address"],
      [["crosschain:skip", KEY], "No relay here has read a message"],
    ]) {
      it(args.join(" ").replace(KEY, "<a key>"), async () => {
        expect(JSON.stringify(await expectRefusal(project, args, complaint))).not.to.include(KEY.slice(2));
      });
    }
  });
});
