import { expect } from "chai";
import { ContractFactory, id as keccakOfText } from "ethers";
import { startAnvil } from "../support/anvil";
import { launchChromium } from "../support/browser";
import { KEY } from "../support/ccip-project";
import { expectRefusal } from "../support/consumer";
import { blocksOf } from "../support/manual";
import { linkedProject, OFFLINE_COMPILER, until } from "../support/project";

const NOTES = `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;
contract Notes {
    event Noted(bytes32 id);
    mapping(bytes32 => bool) public has;
    function note(bytes32 id) external { emit Noted(id); }
    function take(bytes32 id) external { has[id] = true; }
}`;

const RELAY = `
const { getBytes, Interface } = require("ethers");
const { EvmAccount, EvmChain, openStore } = require("hardhat-crosschain/relay");
const { serveRelay } = require("hardhat-crosschain/status");
const { outbox, inbox } = require("./deployments/notes.json");
const abi = new Interface(require("./artifacts/contracts/Notes.sol/Notes.json").abi);
const callOf = (name, id) => ({ to: inbox, data: abi.encodeFunctionData(name, [id]) });

(async () => {
  const [source, beta] = await Promise.all(
    ["alpha", "beta"].map((name) => EvmChain.connect({ name, endpoints: [hre.config.networks[name].url] })),
  );
  const lane = {
    id: "notes", name: "alpha -> beta", ordered: false, labels: { protocol: "notes" },
    source, destination: new EvmAccount(beta, "${KEY}"),
    start: async () => 0,
    read: async ({ from, to }) =>
      (await source.logs({ address: outbox, topic: abi.getEvent("Noted").topicHash }, from, to)).map((log) => ({
        id: log.data, block: log.blockNumber, blockHash: log.blockHash, position: log.logIndex,
        txHash: log.transactionHash, data: getBytes(log.data),
      })),
    settled: (items, block) => Promise.all(items.map(async ({ id }) => BigInt(await beta.call(callOf("has", id), block)) > 0n)),
    build: async ([{ id }]) => ({ count: 1, calls: [{ ...callOf("take", id), gasBound: 100000 }] }),
  };
  const stop = new AbortController();
  process.once("SIGINT", () => stop.abort());
  const { url, done } = await serveRelay({ lanes: [lane], store: await openStore(), protocols: [require("./notes")], signal: stop.signal });
  console.log(url);
  await done;
})();`;

describe("A protocol that a user adds, as docs/architecture.md says", () => {
  const id = keccakOfText("hello");
  let project, nodes, browser, txHash;
  const configure = (protocols) => {
    const [alpha, beta] = nodes.map(({ url }) => ({ url }));
    project.configure({ networks: { alpha, beta }, solidity: "0.8.30" }, OFFLINE_COMPILER);
    project.write(
      "hardhat.config.js",
      `${project.read("hardhat.config.js")}\nmodule.exports.crosschain = { protocols: [${protocols}] };`,
    );
  };

  before(async () => {
    project = linkedProject("@nomicfoundation/hardhat-chai-matchers", "chai", "solc");
    [browser, ...nodes] = await Promise.all([launchChromium(), startAnvil(1001), startAnvil(1002)]);
    configure("");
    project.write("contracts/Notes.sol", NOTES);
    await project.hardhat("compile");
    const { abi, bytecode } = JSON.parse(`${project.read("artifacts/contracts/Notes.sol/Notes.json")}`);
    const [outbox, inbox] = await Promise.all(
      nodes.map(async ({ provider }) =>
        (await new ContractFactory(abi, bytecode, await provider.getSigner(1)).deploy()).waitForDeployment(),
      ),
    );
    project.write("deployments/notes.json", JSON.stringify({ outbox: outbox.target, inbox: inbox.target }));
    project.write(
      "notes.js",
      blocksOf("js", "docs/architecture.md").find(({ code }) => code.startsWith("// notes.js")).code,
    );
    project.write("relay.js", `const hre = require("hardhat");${RELAY}`);
    configure('require("./notes")');
    ({ hash: txHash } = await (await outbox.note(id)).wait());
  });
  after(async () => {
    project.remove();
    await Promise.all([browser?.close(), ...nodes.map((node) => node.stop())]);
  });

  it("has its messages in the trace and on the status page", async () => {
    expect((await project.hardhat("crosschain:trace", txHash)).stdout).to.include(
      `alpha -> beta  Notes message ${id}: a note\n  pending`,
    );

    const { output } = project.spawn(process.execPath, ["relay.js"]);
    const url = await until(
      "the relay",
      () => (expect(output.stderr).to.equal(""), /^http\S+/.exec(output.stdout)?.[0]),
    );
    const page = await browser.newPage();
    page.setDefaultTimeout(60_000);
    await page.goto(url);
    await page.locator("summary .state", { hasText: "delivered" }).waitFor();
    expect(await page.locator("summary").innerText()).to.include(`Notes ${id.slice(0, 8)}`);
    await page.locator("summary").press("Enter");
    await page.locator(".trace li", { hasText: "a note" }).locator(".state", { hasText: "delivered" }).waitFor();
    expect(await (await fetch(`${url}/metrics`)).text()).to.include(
      'crosschain_deliveries_total{lane="alpha -> beta",protocol="notes"} 1',
    );

    expect(await project.json("crosschain:trace", txHash)).to.nested.include({
      state: "delivered",
      "hops[0].protocol": "notes",
      "hops[0].sentIn": txHash,
    });
  });

  it("reaches the tasks as it is, frozen and with its ABIs", async () => {
    project.write(
      "failing.js",
      `const abi = new (require("ethers").Interface)(["error Full()"]);
      module.exports = Object.freeze({
        name: "failing", title: "Failing", networks: ["alpha"], abis: [abi],
        trace: async (log, departure, { abis }) =>
          ({ id: "1", to: "beta", content: abis.at(-1).parseError(abi.getError("Full").selector).name, state: "failed" }),
      });`,
    );
    configure('require("./failing")');
    expect(await project.json("crosschain:trace", txHash)).to.nested.include({ "hops[0].content": "Full" });
  });

  for (const [protocol, complaint] of [
    ['{ name: "btp", title: "Mine" }', 'has the name "btp", which is taken'],
    ['"notes"', "crosschain.protocols.0 must be an object with a name and a title"],
  ]) {
    it(`is refused as ${protocol}`, async () => {
      configure(protocol);
      await expectRefusal(project, ["crosschain:trace", txHash], complaint);
    });
  }
});
