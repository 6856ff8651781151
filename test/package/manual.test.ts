import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { MockToken__factory, WETH9__factory } from "../../typechain-types";
import { developmentKey, startAnvil } from "../support/anvil";
import { blockscoutOf, startSite } from "../support/explorer";
import { blocksOf, PAGES, textOf, TUTORIAL } from "../support/manual";
import { linkedProject, OFFLINE_COMPILER, until } from "../support/project";

const KEY = developmentKey(0);
const SERVICE = /^(\w+:relay|explorer:serve)$/;

/** The tutorial is one sequence, which tutorial.test.ts runs. */
const SNIPPET_PAGES = PAGES.filter((page) => page !== TUTORIAL);

/** The README's own test, the examples' those of docs/testing.md and docs/policy.md, the toy protocol and the adapter are run whole, by other tests. */
const WHOLE_TESTS = /\bit\("|describePolicyModule\("|^\/\/ (notes|adapter)\.js/;

/** What each snippet takes for granted, by how it begins, and what is checked after it. */
const SETTINGS = {
  "const { besu, mainnet": {},
  "const { icon, beta": { after: 'expect(await beta.echo.queryFilter("Received")).to.have.length(1);' },
  "const [first, second]": {
    before: `const { alpha, beta, faults, relay } = await hre.crosschain.devnet();
      const [source, mirror] = [await alpha.deploy("Feed", [alpha.ccip.router]), await beta.deploy("Mirror", [beta.ccip.router])];
      const feed = { publish: (price) => source.publish(beta.ccip.selector, mirror, price) };`,
  },
  "const tokens =": {
    before: `const net = await hre.crosschain.devnet();
      const token = await net.alpha.deploy("Dollar");`,
    after: 'expect(await tokens.beta.symbol()).to.equal("USD");',
  },
  "const quirk =": { before: "const { alpha, beta, faults } = await hre.crosschain.devnet();" },
  "const fork =": {
    before: "const WETH = process.env.TOKEN;",
    replace: [
      ["21_000_000", "1"],
      ['"0x…"', "WETH"],
      [", weth: WETH", ""],
    ],
    after: "expect([mainnet.chainId, whale.address]).to.deep.equal([1001, WETH]);",
  },
  "const { bmcMessage }": {
    before: `const { alpha, beta } = await hre.crosschain.devnet();
      await alpha.echo.send(beta.btpNetwork, "0x");
      const event = (await alpha.bmc.queryFilter("Message")).at(-1);`,
    after: 'expect([svc, sn]).to.deep.equal(["echo", 1n]);',
  },
  "const { IconChain": {
    before: `const [url, bmc] = [process.env.ICON_URL, process.env.ICON_BMC], [height, hash, to] = [1, undefined, 3], seen = [];`,
    replace: [["// Every event", "seen.push(header.height); //"]],
    after: "expect(seen.map(Number)).to.deep.equal([2, 3]);",
  },
  "const { EvmAccount": {
    before: `const [alphaUrl, betaUrl, key] = [process.env.MAINNET_RPC_URL, process.env.BETA_URL, "${KEY}"], stop = new AbortController();
      const [abortSignal, start, read, settled, build] = [stop.signal, async () => 0, async () => (stop.abort(), []), async () => [], async () => {}];`,
    after: "expect(abortSignal.aborted).to.equal(true);",
  },
};

const FEED = `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;
import {IRouterClient} from "hardhat-crosschain/contracts/ccip/interfaces/IRouterClient.sol";
import {Client} from "hardhat-crosschain/contracts/ccip/libraries/Client.sol";
contract Feed {
    IRouterClient router; uint256 public price;
    constructor(IRouterClient it) payable { router = it; }
    function publish(uint64 selector, address mirror, uint256 it) external {
        Client.EVM2AnyMessage memory message;
        (message.receiver, message.data) = (abi.encode(mirror), abi.encode(price = it));
        router.ccipSend{value: router.getFee(selector, message)}(selector, message);
    }
}
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
contract Dollar is ERC20("Dollar", "USD") {}
contract Mirror {
    uint256 public price;
    constructor(address) {}
    function supportsInterface(bytes4 id) external pure returns (bool) { return id != 0xffffffff; }
    function ccipReceive(Client.Any2EVMMessage calldata message) external { price = abi.decode(message.data, (uint256)); }
}`;
/** A feed pays its fees from its own balance. */
const funded = (code) =>
  code.replace('"Feed", [alpha.ccip.router]', '"Feed", [alpha.ccip.router, { value: 10n ** 18n }]');

describe("The manual, in a user's project", function () {
  this.timeout(600_000);
  let project, host, nodes, blockscout, token, weths, besu, icon, networks;

  before(async () => {
    [project, host] = [linkedProject("@nomicfoundation/hardhat-chai-matchers", "chai", "solc"), linkedProject()];
    const { output } = host.start("crosschain:node", "--chains", "other,besu,icon", "--port", "0", "--json");
    nodes = await Promise.all([1001, 1002].map((chainId) => startAnvil(chainId)));
    blockscout = await startSite(blockscoutOf(nodes[0].provider));
    ({ target: token } = await (
      await new MockToken__factory(await nodes[0].provider.getSigner(0)).deploy()
    ).waitForDeployment());
    weths = await Promise.all(
      nodes.map(async ({ provider }) => {
        const weth = await (await new WETH9__factory(await provider.getSigner(0)).deploy()).waitForDeployment();
        return (await weth.deposit({ value: 10n ** 19n })).wait().then(() => weth.target);
      }),
    );
    await until("the chains", () => output.stdout.endsWith("}\n"));
    [, besu, icon] = JSON.parse(output.stdout).chains;
    const at = ({ url }, ...names) => names.map((name) => [name, { url, accounts: [KEY] }]);
    networks = Object.fromEntries([
      ...at(nodes[0], "alpha", "home", "sepolia", "mainnet", "eth"),
      ...at(nodes[1], "beta", "bsc", "holesky"),
      ...at(besu, "besu"),
      ...at(icon, "icon"),
    ]);
  });
  beforeEach(() => {
    delete project.env.PRIVATE_KEY;
    for (const name of ["deployments", ".crosschain", ".env.bsc"])
      rmSync(join(project.root, name), { recursive: true, force: true });
    project.configure(
      { networks, solidity: { version: "0.8.30", settings: { evmVersion: "cancun" } } },
      OFFLINE_COMPILER,
    );
  });
  after(async () => {
    [project, host].forEach((it) => it.remove());
    await Promise.all([blockscout, ...nodes].map((it) => it.stop()));
  });

  for (const { page, code } of blocksOf("sh", SNIPPET_PAGES).filter((it) => it.code.includes("npx hardhat"))) {
    it(`has commands that work in ${page}: ${code.split(/\s+/)[2]}`, async () => {
      let text = code
        .replace("--address 0x…", `--address ${besu.bmc}`)
        .replace("--source-weth 0x… --dest-weth 0x…", `--source-weth ${weths[0]} --dest-weth ${weths[1]}`)
        .replaceAll("cx…", icon.bmc)
        .replace(/http:\S+icon_dex/, icon.url)
        .replace("http://127.0.0.1:4000", blockscout.url)
        .replace("USDC", "MOCK");
      if (text.includes("--engine 0x…"))
        text = text.replace("0x…", (await project.json("policy:deploy", "--network", "mainnet")).engine);
      const services = [];
      for (const line of text
        .replace(/0x…|0x<.*?>/g, token)
        .replace(/ +#.*/g, "")
        .trim()
        .split("\n")) {
        if (line === "export PRIVATE_KEY=…") {
          project.env.PRIVATE_KEY = KEY;
          continue;
        }
        const [npx, hardhat, ...args] = line.split(" ");
        expect([npx, hardhat]).to.deep.equal(["npx", "hardhat"]);
        if (args[0] === "policy:audit") {
          // No multisig has accepted the engine here, which is a finding.
          expect((await project.start(...args).exit).stderr).to.match(/\d findings?/);
          expect(project.read("report.html").toString()).to.include("PolicyFlashVolume");
        } else if (SERVICE.test(args[0]) && !args.includes("--once")) {
          const service = project.start(...args, ...(args[0] === "explorer:serve" ? ["--port", "0"] : []));
          services.push(service);
          await until(
            line,
            () => (
              expect(service.child.exitCode, service.output.stderr).to.be.null,
              / is at http/.test(service.output.stdout)
            ),
          );
        } else await project.hardhat(...args);
      }
      for (const { child, exit } of services) {
        child.kill("SIGINT");
        expect((await exit).code).to.equal(0);
      }
    });
  }

  it("names only scripts that the package has", () => {
    const { scripts } = JSON.parse(textOf("package.json"));
    const named = PAGES.flatMap((page) => [...textOf(page).matchAll(/npm run ([\w:]+)/g)].map(([, name]) => name));
    expect(Object.keys(scripts)).to.include.members(named);
  });

  describe("has snippets", () => {
    const snippets = blocksOf("js", SNIPPET_PAGES).flatMap(({ code }) => (WHOLE_TESTS.test(code) ? [] : code));
    const starting = (start) => snippets.find((code) => code.startsWith(start));
    const FILES = {
      config: "module.exports = {\n  networks",
      networks: "networks:",
      scenarios: "module.exports = [",
      plan: "// plan.js",
    };
    before(() => project.write("contracts/Feed.sol", FEED));

    it("that are all run here", () => {
      expect([...Object.keys(SETTINGS), ...Object.values(FILES)].map(starting)).to.have.members(snippets);
    });

    it("of tests and scripts", async () => {
      const tests = Object.entries(SETTINGS).map(([start, { before = "", after = "", replace = [] }]) => {
        const code = replace.reduce((text, [from, to]) => text.replace(from, to), starting(start));
        return `it(${JSON.stringify(start)}, async () => {\n${funded(before)}\n${code}\n${after}\n});`;
      });
      project.write("test/snippets.js", `const { expect } = require("chai");\n${tests.join("\n")}`);
      Object.assign(project.env, {
        MAINNET_RPC_URL: nodes[0].url,
        BETA_URL: nodes[1].url,
        ICON_URL: icon.url,
        ICON_BMC: icon.bmc,
        TOKEN: token,
      });
      expect((await project.hardhat("test")).stdout).to.include(`${tests.length} passing`);
    });

    it("of a chaos plan and a scenario", async () => {
      project.write("plan.js", funded(starting(FILES.plan)));
      project.write("own.js", starting(FILES.scenarios));
      await project.hardhat("compile");
      expect(await project.json("crosschain:chaos", "plan.js", "--seed", "1", "--runs", "2")).to.include({ passed: 2 });
      expect(
        await project.json("crosschain:e2e", "--devnet", "--scenarios", "own.js", "--grep", "one coin"),
      ).to.include({ passed: 1 });
    });

    it("of configs", async () => {
      Object.assign(project.env, {
        ALPHA_URL: nodes[0].url,
        ALPHA_URL_2: nodes[0].url,
        OWNER_KEY: KEY,
        RELAY_KEY: KEY,
        ICON_KEY: KEY,
      });
      project.write("hardhat.config.js", `require("hardhat-crosschain");\n${starting(FILES.config)}`);
      expect((await project.json("explorer:serve", "--chain", "alpha", "--once")).total_blocks).to.be.above(0);
      const own = starting(FILES.networks)
        .replace(/http:\S+icon_dex/, icon.url)
        .replace("http://127.0.0.1:8545", nodes[1].url);
      project.write("hardhat.config.js", `require("hardhat-crosschain");\nmodule.exports = { ${own} };`);
      expect(
        (await project.json("btp:deploy", "--chains", "icon,eth", "--icon-bmc", icon.bmc, "--no-bts")).chains,
      ).to.have.keys("icon", "eth");
    });
  });
});
