import { expect } from "chai";
import { concat, ContractFactory, id, JsonRpcSigner, parseEther, toBeHex, Wallet } from "ethers";
import {
  CCIPRelayBridge__factory,
  GuardedCounter__factory,
  MockToken__factory,
  PolicyEngine__factory,
  ProbeModule__factory,
} from "../../typechain-types";
import { artifactsOf } from "../audit/deployment";
import { startAnvil } from "../support/anvil";
import { KEY, mined } from "../support/ccip-project";
import { expectRefusal } from "../support/consumer";
import { blocksOf, textOf } from "../support/manual";
import { linkedProject, OFFLINE_COMPILER } from "../support/project";
import { deploySafe } from "../support/safe";
import { startProxy } from "../support/server";

const NETWORK = ["--network", "main"];

describe("The policy tasks, on anvil", () => {
  let project, anvil, proxy, admin, token, counter, made, engine, safe, config;
  let [methods, hidden] = [[], []];
  const deploy = async (Factory, ...args) => (await new Factory(admin).deploy(...args)).waitForDeployment();

  before(async () => {
    project = linkedProject("@nomicfoundation/hardhat-chai-matchers", "chai", "solc");
    anvil = await startAnvil(56);
    proxy = await startProxy(anvil.url, ({ method }, forward) =>
      hidden.includes(method)
        ? { error: { code: -32601, message: "no such method" } }
        : (methods.push(method), forward()),
    );
    admin = new Wallet(KEY, anvil.provider);
    token = await deploy(MockToken__factory);
    safe = await deploySafe(admin);
    const networks = { main: { url: `${proxy.url}/SECRETtoken`, accounts: [KEY] } };
    config = { networks };
    // The audit's own chains must not depend on these.
    project.configure({ networks: { ...networks, hardhat: { throwOnCallFailures: false, hardfork: "shanghai" } } });
  });
  after(async () => {
    project.remove();
    await Promise.all([proxy.stop(), anvil.stop()]);
  });

  it("audit the reference deployment while nothing is deployed, and say so first", async () => {
    const { stdout } = await project.hardhat("policy:audit", "--report", "out/report.md");
    expect(stdout).to.match(/^No policy engine is deployed or named.*devnet[^]*No finding in 99 checks/);
    expect(project.read("out/report.md").toString()).to.include("| ok | PolicyFlashVolume | volume.window |");
  });

  it("deploy once, and set up an asset", async () => {
    const flags = ["--asset", token.target, "--price", "2000", "--limit", "10", "--global-limit", "50000"];
    made = await project.json("policy:deploy", ...NETWORK, ...flags);
    engine = PolicyEngine__factory.connect(made.engine, admin);
    const height = await anvil.provider.getBlockNumber();
    expect([await project.json("policy:deploy", ...flags), await anvil.provider.getBlockNumber()]).to.deep.equal([
      made,
      height,
    ]);
    expect((await engine.getPolicyModules()).map(({ module }) => module)).to.deep.equal(Object.values(made.modules));
  });

  it("show each module's verdict", async () => {
    const check = (amount) =>
      project.json("policy:check", "--action", "flash-loan", "--asset", token.target, "--amount", amount);
    expect(await check("10")).to.include({ allowed: true, reason: "", module: null });
    const { modules, ...verdict } = await check("10.5");
    expect(verdict).to.include({ allowed: false, module: "PolicyFlashVolume" });
    expect(verdict.reason).to.include(`${parseEther("10.5")}`);
    expect(modules.map((it) => it.verdict)).to.deep.equal(["allows", "denies", "allows", "allows"]);
  });

  it("count denials from failed transactions, with a tracer and without", async () => {
    counter = await deploy(GuardedCounter__factory, engine);
    const bridge = await deploy(CCIPRelayBridge__factory, counter, token, admin);
    await project.json("policy:deploy", "--callers", counter.target, "--bridge", bridge.target);
    expect([await bridge.policyEngine(), await engine.isAuthorizedCaller(bridge)]).to.deep.equal([engine.target, true]);
    for (const amount of ["4", "4", "4", "2", "1"]) {
      const { hash } = await counter.guarded(token, parseEther(amount), admin, { gasLimit: 1_000_000 });
      await anvil.provider.waitForTransaction(hash);
    }
    await anvil.provider.waitForTransaction((await token.transferFrom(counter, admin, 1, { gasLimit: 100_000 })).hash);

    const traced = await project.json("policy:stats");
    expect(traced).to.include({ allowed: 3, denied: 2, denialRate: 0.4, denialsFrom: "traces" });
    expect([traced.reasons.map(({ count }) => count), traced.alerts.map(({ kind }) => kind)]).to.deep.equal([
      [2],
      ["high-denial-rate"],
    ]);
    expect([traced.modules[1].denied, traced.gas.median > 20_000, traced.latencyMs.median > 0]).to.deep.equal([
      2,
      true,
      true,
    ]);
    hidden = ["debug_traceTransaction", "eth_getBlockReceipts"];
    const replayed = await project.json("policy:stats", ...NETWORK, "--engine", engine.target);
    expect(replayed).to.deep.include({ allowed: 3, denied: 2, reasons: traced.reasons, denialsFrom: "replays" });
  });

  it("audit on a fork, only reading the network, and find a single key until a Safe has taken over", async () => {
    methods = [];
    const args = ["policy:audit", ...NETWORK, "--engine", engine.target, "--json"];
    const exit = await expectRefusal(project, args, "1 finding: owner.multisig.");
    const { checks, modules } = JSON.parse(exit.stdout);
    expect([checks.length, modules[1].parameters[`assetVolume[${token.target}]`]]).to.deep.equal([
      101,
      `${parseEther("10")}`,
    ]);
    expect(methods.filter((method) => !/^(eth_(get|call|chainId|blockNumber)|web3_)/.test(method))).to.deep.equal([]);
    expect(JSON.stringify(exit)).not.to.include("SECRET");

    const { calls } = await project.json("policy:deploy", "--owner", safe.safe.target);
    await safe.execute(calls[0]);
    expect(await project.json("policy:audit")).to.include({ ok: true, owner: safe.safe.target });
  });

  it("give up an audit, and no more, if the node loses the state of its block", async () => {
    hidden = ["eth_getStorageAt"];
    await expectRefusal(project, ["policy:audit"], "The fork cannot go on, since it could not read the state of block");
    hidden = [];
  });

  it("leave changes to the Safe, and keep a module's words text", async () => {
    const { calls } = await project.json("policy:deploy", "--global-limit", "max");
    expect(calls.map(({ by, to }) => [by, to])).to.deep.equal([[safe.safe.target, made.modules.PolicyFlashVolume]]);

    const module = await deploy(ProbeModule__factory, "<b>\u001b[31m");
    const noText = concat([...[32, 0, 64, 2].map((value) => toBeHex(value, 32)), "0xc328", toBeHex(0, 30)]);
    await mined(module.script(module.interface.getFunction("evaluate").selector, 4, noText));
    await safe.execute(engine.registerPolicyModule.populateTransaction(module));
    const { stdout } = await project.hardhat("policy:check", "--action", "MINE", "--data", "0x");
    expect(stdout).to.include("denied by <b>\\u{1b}[31m: \ufffd(").and.not.include("\u001b");
    const exit = await expectRefusal(project, ["policy:audit", "--report", "report.html"], "access.setters");
    expect(exit.stdout + exit.stderr).not.to.include("\u001b[31m");
    expect(project.read("report.html").toString()).to.include("&#60;b&#62;").and.not.include("<b>");
  });

  describe("on another implementation", () => {
    let foreign;
    const on = (...args) => [...args, ...NETWORK, "--engine", foreign.target];
    const CHANGE = ["--action", "health-change", "--before", "2", "--after"];
    before(async () => {
      const artifacts = artifactsOf(textOf("test/audit/foreign/Small.sol"));
      const owner = new JsonRpcSigner(anvil.provider, safe.safe.target);
      await anvil.provider.send("anvil_impersonateAccount", [owner.address]);
      await anvil.provider.send("anvil_setBalance", [owner.address, toBeHex(parseEther("10"))]);
      const make = async (name) =>
        (await new ContractFactory(artifacts[name].abi, artifacts[name].bytecode, owner).deploy()).waitForDeployment();
      foreign = await make("SoundEngine");
      for (const name of ["UnknownRule", "SoundHealth"]) await mined(foreign.registerPolicyModule(await make(name)));
      project.write("Engine.json", JSON.stringify(artifacts.SoundEngine));
    });

    it("show each module's verdict", async () => {
      const { allowed, reason, modules } = await project.json(...on("policy:check", ...CHANGE, "2.01"));
      expect([allowed, reason, modules.map((it) => it.verdict)]).to.deep.equal([false, "denied", ["allows", "denies"]]);
    });

    it("encode the action as the adapter of docs/audit.md says", async () => {
      project.write("adapter.js", blocksOf("js", "docs/audit.md")[0].code);
      const { action } = await project.json(...on("policy:check", ...CHANGE, "2.01", "--adapter", "adapter.js"));
      expect(action).to.deep.equal({ type: id("REBALANCE"), data: concat([toBeHex(20_000, 32), toBeHex(20_100, 32)]) });
    });

    it("fail an audit that is incomplete, unless that is allowed", async () => {
      const exit = await expectRefusal(project, on("policy:audit"), "The audit is incomplete: module.rule");
      expect(exit.stdout)
        .to.match(/Coverage\n[^]*NOT covered +Module, module.rule/)
        .and.not.include("No finding");
      const flags = ["--allow-unprobed", "--abi", "Engine.json", "--report", "audit.sarif"];
      expect(await project.json(...on("policy:audit", ...flags))).to.include({ ok: true, result: "incomplete" });
      const [{ results }] = JSON.parse(project.read("audit.sarif")).runs;
      expect(results.map(({ ruleId }) => ruleId)).to.deep.equal(["audit.unprobed"]);
    });
  });

  it("run the example of docs/policy.md in a user's project", async () => {
    const lastBlock = (language) => blocksOf(language, "docs/policy.md").at(-1).code;
    project.configure({ ...config, solidity: "0.8.30" }, OFFLINE_COMPILER);
    project.write("contracts/MaxLoan.sol", lastBlock("solidity"));
    project.write("test/max-loan.js", lastBlock("js"));
    expect((await project.hardhat("test")).stdout).to.include("8 passing");
  });

  describe("refuse", () => {
    const NOTHING = `0x${"12".repeat(20)}`;
    for (const [args, complaint] of [
      [["policy:audit", "--engine", NOTHING], "Name the engine's network with --network"],
      [["policy:audit", ...NETWORK, "--engine", NOTHING], "which has no code on main"],
      [["policy:audit", "--report", "report.pdf"], "ends in .html or .md"],
      [["policy:check", "--action", "flash-lone"], "--action must be flash-loan"],
      [["policy:deploy", "--asset", NOTHING, "--price", "1"], "does not report its decimals"],
      [["policy:check", "--action", "payout", "--asset", NOTHING, "--amount", "1"], "does not report its decimals"],
      [["policy:stats", "--from-block", "99999"], "which is after block"],
    ]) {
      it(args.join(" "), () => expectRefusal(project, args, complaint));
    }
  });
});
