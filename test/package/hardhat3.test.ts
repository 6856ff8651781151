import { rmSync } from "node:fs";
import { expect } from "chai";
import { WebSocketProvider } from "ethers";
import { TASKS } from "../../tasks/definitions";
import { MockToken__factory } from "../../typechain-types";
import { developmentKey, startAnvil } from "../support/anvil";
import { expectRefusal } from "../support/consumer";
import { installExample, installNode } from "../support/installed";
import { blocksOf, textOf } from "../support/manual";
import { Project, until } from "../support/project";
import { deadUrl } from "../support/server";

const EXAMPLE_CONFIG = textOf("examples/btp-service/hardhat.config.ts");

const DEVNET_TEST = `
import { expect } from "chai";
import hre from "hardhat";
import type { DevnetChain } from "hardhat-crosschain";

it("has Hardhat's own matchers, helpers and stack traces on every chain", async () => {
  const { alpha, beta } = await hre.crosschain.devnet({ bts: true });
  const { ethers, networkHelpers } = (beta satisfies DevnetChain).connection;
  const [payer, payee] = await ethers.getSigners();
  await expect(payer.sendTransaction({ to: payee, value: 5 })).to.changeEtherBalance(ethers, payee, 5);
  await expect(beta.echo.send(alpha.btpNetwork, "0x")).to.emit(beta.bmc, "Message");
  await expect(beta.bmc.connect(beta.signers[1]).removeService("echo")).to.revert(ethers);
  await networkHelpers.time.increase(1000);
  const sent = alpha.bts.transferNativeCoin(beta.btpAddressOf(payee), { value: 10n ** 18n });
  await expect(sent).to.changeBalanceOnDestination(payee, 998999n * 10n ** 12n, await beta.bts.coinId(await alpha.bts.getNativeCoinName()));
  const greeter = await beta.deploy("Greeter", [beta.bmc]);
  const error = await greeter.handleBTPMessage("a", "greeter", 1, "0x").catch((it: Error) => it);
  expect((error as Error).stack).to.include("BTPService.sol");
});

it("forks a node, and never gets another node's state from a cache", async () => {
  const { origin, beta } = await hre.crosschain.devnet({ chains: [{ name: "origin", fork: { url: process.env.A_URL! } }, "beta"] });
  expect([origin.chainId, await origin.provider.getBalance("0x${"42".repeat(20)}")]).to.deep.equal([1001, 42n]);
  await expect(origin.echo.send(beta.btpNetwork, "0x01")).to.be.delivered;
});`;

/** The project's ethers is the ES module, and the plugin's is CommonJS. */
const MIXED_ETHERS = `
import { type BaseContract, Interface, type Provider, type Signer } from "ethers";
import hre from "hardhat";
import { BMC__factory } from "hardhat-crosschain/factories";
import type { Protocol } from "hardhat-crosschain/status";
import type { Greeter } from "./types/ethers-contracts/index.js";

const { alpha, beta, assertions } = await hre.crosschain.devnet();
const { ethers } = alpha.connection;
export const ours: [Provider, Signer, BaseContract] = [alpha.provider, alpha.signers[0], alpha.ccip.router];
export const protocol: Protocol = { name: "a", title: "A", abis: [new Interface([])] };
const [signer] = await ethers.getSigners();
await BMC__factory.connect(alpha.bmc.address, signer).getLinks();
await alpha.ccip.link.connect(signer).mint(signer, 1);
const theirs = await ethers.deployContract("Greeter", [alpha.bmc], alpha.signers[1]);
await assertions.emitted(theirs.greet(beta.btpNetwork, "a"), theirs, "Refused");

const deployed = await alpha.deploy("Greeter", [alpha.bmc], { signer });
export const typed: [Greeter, string, string] = [deployed, await deployed.greeting(), deployed.address];
// @ts-expect-error
await deployed.greetings();
// @ts-expect-error
await alpha.deploy("Greeter", [alpha.bmc, 1]);`;

describe("The package under Hardhat 3, in the BTP example", function () {
  this.timeout(1_200_000);
  const [tools, project] = [new Project(), new Project()];
  const paths = {};
  /** The tasks that have run. */
  const used = new Set();
  let nodes = [];

  const task = (...args) => (used.add(args[0]), project.json(...args));
  const configure = (keys = "") =>
    project.write(
      "hardhat.config.ts",
      EXAMPLE_CONFIG.replace("{ defineConfig }", "{ configVariable, defineConfig }").replace(
        "  solidity:",
        `${keys}\n  solidity:`,
      ),
    );
  async function serve(...args) {
    used.add(args[0]);
    const running = project.start(...args, "--port", "0", "--json");
    await until(args[0], () => running.output.stdout.endsWith("}\n") || running.child.exitCode !== null);
    return { ...JSON.parse(running.output.stdout), stop: () => (running.child.kill("SIGINT"), running.exit) };
  }

  before(async () => {
    for (const major of [22, 24]) paths[major] = await installNode(tools, major);
    await installExample(project, "btp-service", tools.pack(), paths[22]);
    project.write("test/readme.ts", blocksOf("js", "README.md")[0].code);
    project.write("test/devnet.ts", DEVNET_TEST);
    nodes = await Promise.all([1001, 1002].map((chainId) => startAnvil(chainId)));
    await nodes[0].provider.send("anvil_setBalance", [`0x${"42".repeat(20)}`, "0x2a"]);
    await nodes[0].provider.send("evm_mine", []);
    // The keystore is the user's, and not the project's.
    Object.assign(project.env, { A_URL: nodes[0].url, XDG_CONFIG_HOME: tools.root });
  });
  after(async () => {
    [tools, project].forEach((it) => it.remove());
    await Promise.all(nodes.map((it) => it.stop()));
  });

  for (const major of [24, 22]) {
    it(`relays, and passes a user's tests, on Node.js ${major}`, async () => {
      project.env.PATH = paths[major];
      expect((await project.exec("node", "--version")).stdout).to.include(`v${major}.`);
      expect(await task("btp:relay", "--once"))
        .to.include({ pending: 0 })
        .and.have.property("delivered")
        .above(0);
      const { stdout } = await project.exec("npm", "test");
      expect(stdout).to.include("5 passing").and.include("greeted on chain 31339");
      expect((await project.exec("find", "cache", "-name", "rpc_cache")).stdout).to.equal("");
    });
  }

  it("counts what a message runs on its destination for --coverage", async () => {
    const { stdout } = await project.hardhat("test", "--coverage", "test/greeter.ts");
    expect(stdout).to.match(/Greeter\.sol\W+100\.00/);
  });

  it("has types for its config key, its runtime and its matchers", async () => {
    await project.hardhat("build");
    project.write(
      "typed.ts",
      `import { configVariable, defineConfig } from "hardhat/config";
      defineConfig({ crosschain: { networks: { a: { confirmations: "safe", fallbackUrls: [configVariable("A")] } } } });
      // @ts-expect-error
      defineConfig({ crosschain: { networks: { a: { confirmations: "many" } } } });`,
    );
    project.write("mixed.ts", MIXED_ETHERS);
    expect((await project.exec("npx", "tsc")).stdout).to.equal("");
  });

  it("runs the policy example's suite, on a connection", async () => {
    const contract = project.write("contracts/MaxLoan.sol", textOf("examples/policy-module/contracts/MaxLoan.sol"));
    const suite = textOf("examples/policy-module/test/max-loan.ts")
      .replace("const anybody", "const connection = await hre.network.create();\nconst anybody")
      .replace(/hre\.(network\.(?=provider)|(?=ethers))/g, "connection.");
    const { stdout } = await project.hardhat("test", "mocha", project.write("test/max-loan.ts", suite));
    expect(stdout)
      .to.match(/MaxLoan[^]*\d+ passing/)
      .and.not.include(" 0 passing");
    rmSync(contract);
  });

  it("runs the tasks that need no network", async () => {
    expect(await task("btp:decode", "--type", "int", "0x01")).to.equal("1");
    project.write("message.bin", new Uint8Array(100));
    expect((await task("btp:fragment", "--file", "message.bin", "--max-bytes", "64")).fragments).to.have.length(3);
    expect(await task("policy:audit")).to.include({ ok: true });
    project.write("own.ts", 'export default [{ name: "own" as string, run() {} }];');
    expect(await task("crosschain:e2e", "--scenarios", "own.ts", "--grep", "own|native coin")).to.include({
      passed: 2,
    });
    expect(await task("crosschain:chaos", "--seed", "1", "--runs", "3")).to.include({ passed: 3 });
  });

  it("takes the reference's config, and a default network that is remote or lets failures pass", async () => {
    project.write("hardhat.config.ts", blocksOf("ts")[0].code);
    Object.assign(project.env, { ALPHA_URL: nodes[0].url, ALPHA_URL_2: "" });
    expect((await task("explorer:serve", "--chain", "alpha", "--once")).total_blocks).to.be.above(0);
    await expectRefusal(project, ["btp:relay", "--devnet", "--network", "alpah"], 'Unknown network "alpah"');
    for (const network of [
      `type: "http", url: "${nodes[0].url}"`,
      'type: "edr-simulated", throwOnCallFailures: false, throwOnTransactionFailures: false',
    ]) {
      configure(`networks: { default: { ${network} } },`);
      expect(await task("btp:relay", "--once")).to.include({ failed: 1, pending: 0 });
    }
    configure('networks: { default: { type: "edr-simulated", hardfork: "shanghai" } },');
    await expectRefusal(project, ["btp:relay", "--once"], "need Cancun or later");
    configure();
  });

  it("serves a devnet with ICON and Besu, over HTTP and WebSocket", async () => {
    const { chains, stop } = await serve("crosschain:node", "--chains", "alpha,besu,icon");
    const socket = new WebSocketProvider(chains[0].url.replace("http", "ws"));
    const heard = new Promise((done) => socket.once("block", done));
    await task("btp:send", "--from", "besu", "--to", "alpha", "--text", "hello");
    expect(await heard).to.be.above(1);
    expect((await task("icon:verify", "--url", chains[2].url, "--from", "1")).blocks).not.to.be.empty;
    expect(await task("anchor:prove", "--address", chains[1].bmc)).to.include({ verified: true });

    configure(
      `networks: { home: { type: "http", url: "${chains[1].url}" }, main: { type: "http", url: "${nodes[1].url}" } },`,
    );
    project.write(".env", `PRIVATE_KEY=${developmentKey(0)}`);
    expect(await task("anchor:verify", "--source", "home")).to.include({ valid: true });
    await task("anchor:deploy", "--source", "home", "--dest", "main");
    expect((await task("anchor:relay", "--once")).delivered).to.be.above(0);
    project.write(".env", "");
    socket.websocket.onclose = () => socket.destroy();
    expect((await stop()).code).to.equal(0);
  });

  describe("with configuration variables", () => {
    before(() =>
      configure(`
        networks: {
          a: { type: "http", url: configVariable("A_URL"), accounts: [configVariable("A_KEY")] },
          b: { type: "http", url: configVariable("B_URL"), accounts: { mnemonic: configVariable("B_PHRASE") } },
          unused: { type: "http", url: configVariable("NEVER_SET") },
        },
        crosschain: { networks: { b: { fallbackUrls: [configVariable("B_FALLBACK")] } } },`),
    );

    it("names one that is missing, and repeats no bad value", async () => {
      const deploy = ["btp:deploy", "--chains", "a,b"];
      await expectRefusal(project, deploy, /Cannot read .* of b\. .*"B_(URL|FALLBACK)" not found/);
      const phrase = "test test test test test test test test test test test junk";
      Object.assign(project.env, {
        B_URL: await deadUrl(),
        B_FALLBACK: nodes[1].url,
        B_PHRASE: phrase,
        A_KEY: "SECRET",
      });
      expect(JSON.stringify(await expectRefusal(project, deploy, "64 hex digits"))).not.to.include("SECRET");
      delete project.env.A_KEY;
    });

    it("reads no key for a task that sends nothing", async () => {
      const { url, stop } = await serve("explorer:serve", "--network", "a");
      expect((await (await fetch(`${url}/api/v2/stats`)).json()).latest_block).to.equal(
        await nodes[0].provider.getBlockNumber(),
      );
      expect((await stop()).code).to.equal(0);
    });

    it("takes a key from the keystore, and a fallback URL, for BTP", async () => {
      const setting = project.start("keystore", "set", "A_KEY", "--dev");
      await until("the prompt", () => setting.output.stdout.includes("secret"));
      setting.child.stdin.end(`${developmentKey(0).slice(2)}\n`);
      expect((await setting.exit).code).to.equal(0);
      // Hardhat does not look into the keystore on a CI server.
      const signs = [
        "CI",
        "CONTINUOUS_INTEGRATION",
        "GITHUB_ACTIONS",
        "BUILD_NUMBER",
        "CODEBUILD_BUILD_NUMBER",
        "DEPLOYMENT_ID",
        "NOW",
        "RUN_ID",
      ];
      Object.assign(project.env, Object.fromEntries(signs.map((name) => [name, undefined])), {
        HARDHAT_DISABLE_TELEMETRY: "true",
      });

      await task("btp:deploy", "--chains", "a,b");
      project.env = { ...project.env, CI: "true", A_KEY: developmentKey(0) };
      const { txHash } = await task("btp:transfer", "--from", "a", "--to", "b", "--amount", "1");
      expect(await task("btp:relay", "--once")).to.include({ delivered: 4, pending: 0 });
      expect(await task("crosschain:trace", txHash)).to.include({ state: "delivered" });
    });

    it("runs the CCIP tasks", async () => {
      project.env.B_URL = nodes[1].url;
      await task("ccip:deploy", "--source", "a", "--dest", "b");
      project.write(
        ".env.b",
        project
          .read(".env.b")
          .toString()
          .replace(/^PRIVATE_KEY.*/m, ""),
      );
      const { messageId } = await task("ccip:send", "--amount", "0.1");
      await expectRefusal(project, ["ccip:relay", "--once"], "ccip:fund");
      expect(await task("crosschain:skip", messageId)).to.include({ state: "skipped" });
      await task("ccip:fund", "--amount", "1", "--wrap");
      await task("crosschain:retry", messageId);
      for (const [name, paused] of [
        ["ccip:pause", true],
        ["ccip:unpause", false],
      ])
        expect(await task(name)).to.include({ paused });
      expect(await task("ccip:relay", "--once")).to.include({ delivered: 1 });
      expect(await task("crosschain:status", messageId)).to.include({ state: "delivered" });
      expect(await task("crosschain:prune", "--older-than", "1h")).to.include({ pruned: 0 });
      expect((await task("ccip:doctor")).checks).not.to.be.empty;
    });

    it("runs the policy tasks", async () => {
      const { target: asset } = await (
        await new MockToken__factory(await nodes[0].provider.getSigner(3)).deploy()
      ).waitForDeployment();
      await task(
        "policy:deploy",
        "--network",
        "a",
        "--asset",
        asset,
        "--price",
        "1",
        "--limit",
        "100",
        "--global-limit",
        "max",
      );
      expect(await task("policy:check", "--action", "payout", "--asset", asset, "--amount", "101")).to.include({
        allowed: false,
      });
      expect(await task("policy:stats")).to.include({ denied: 0 });
      const { stdout } = await expectRefusal(project, ["policy:audit", "--json"], "finding");
      expect(JSON.parse(stdout).checks.filter(({ ok }) => ok).length).to.be.above(50);
    });

    it("has then run every task", () => {
      expect([...used]).to.have.members(TASKS.map(({ name }) => name));
    });
  });
});
