import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { linkedProject, OFFLINE_COMPILER, type Project } from "../../test/support/project";
import { type Figure, medians } from "./figure";

/** Unpacked, since to install them would fetch from GitHub. Each under the name by which the others import it. */
const PACKAGES = {
  "@chainlink/local": "@chainlink/local@0.2.9",
  "@chainlink/contracts-ccip": "@chainlink/contracts-ccip@1.6.2",
  "@chainlink/contracts": "@chainlink/contracts@1.5.0",
  "@openzeppelin/contracts-4.8.3": "@openzeppelin/contracts@4.8.3",
  "@openzeppelin/contracts-5.0.2": "@openzeppelin/contracts@5.0.2",
};

const REMAPPINGS = `
require("hardhat/config").subtask("compile:solidity:get-remappings").setAction(async () => ({
  "@openzeppelin/contracts@4.8.3/": "@openzeppelin/contracts-4.8.3/",
  "@openzeppelin/contracts@5.0.2/": "@openzeppelin/contracts-5.0.2/",
}));`;

const APP = `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;
import {CCIPReceiver} from "@chainlink/contracts-ccip/contracts/applications/CCIPReceiver.sol";
import {IRouterClient} from "@chainlink/contracts-ccip/contracts/interfaces/IRouterClient.sol";
import {Client} from "@chainlink/contracts-ccip/contracts/libraries/Client.sol";
import {CCIPLocalSimulator} from "@chainlink/local/src/ccip/CCIPLocalSimulator.sol";
import {IERC20} from "@openzeppelin/contracts@5.0.2/token/ERC20/IERC20.sol";
contract App is CCIPReceiver {
    string public text;
    constructor(address router) payable CCIPReceiver(router) {}
    function send(uint64 selector, address to, string calldata it, address token) external {
        Client.EVM2AnyMessage memory message;
        (message.receiver, message.data) = (abi.encode(to), bytes(it));
        if (token != address(0)) {
            message.tokenAmounts = new Client.EVMTokenAmount[](1);
            message.tokenAmounts[0] = Client.EVMTokenAmount(token, 5);
            IERC20(token).approve(getRouter(), 5);
        }
        IRouterClient router = IRouterClient(getRouter());
        router.ccipSend{value: router.getFee(selector, message)}(selector, message);
    }
    function _ccipReceive(Client.Any2EVMMessage memory message) internal override { text = string(message.data); }
}`;

/** Four send a text, and four a text and a token. */
const TESTS = `
const { loadFixture } = require("@nomicfoundation/hardhat-network-helpers");
const { expect } = require("chai");
const { crosschain, ethers } = require("hardhat");
const value = 10n ** 18n;
async function local() {
  const [selector, router, , , , token] = await (await ethers.deployContract("CCIPLocalSimulator")).configuration();
  const [sender, receiver] = [await ethers.deployContract("App", [router], { value }), await ethers.deployContract("App", [router])];
  const bnm = await ethers.getContractAt("BurnMintERC677Helper", token);
  await bnm.drip(sender);
  return { selector, sender, receiver, sent: bnm, paid: bnm, deliver() {} };
}
async function ours() {
  const { alpha, beta, relay } = await crosschain.devnet();
  const [sender, receiver] = [await alpha.deploy("App", [alpha.ccip.router], { value }), await beta.deploy("App", [beta.ccip.router])];
  await alpha.ccip.bnm.drip(sender);
  return { selector: beta.ccip.selector, sender, receiver, sent: alpha.ccip.bnm, paid: beta.ccip.bnm, deliver: () => relay.drain() };
}
const setUp = { local, ours, "local fixture": () => loadFixture(local), "ours fixture": () => crosschain.loadFixture(ours) }[process.env.WAY];
let started;
before(() => (started = performance.now()));
after(() => console.log("seconds", (performance.now() - started) / 1000));
for (let i = 0; i < 8; i++)
  it("sends", async () => {
    const { selector, sender, receiver, sent, paid, deliver } = await setUp();
    await sender.send(selector, receiver, "text " + i, i % 2 ? sent : ethers.ZeroAddress);
    await deliver();
    expect([await receiver.text(), await paid.balanceOf(receiver)]).to.deep.equal(["text " + i, i % 2 ? 5 : 0]);
  });`;

/** Eight small tests in one project, on Chainlink Local and on devnets. It needs the npm registry. */
export async function measureChainlinkLocal(): Promise<Figure[]> {
  const plugins = ["chai-matchers", "ethers", "network-helpers"].map((name) => `@nomicfoundation/hardhat-${name}`);
  const project = linkedProject("chai", "solc", ...plugins);
  try {
    for (const [name, source] of Object.entries(PACKAGES)) await unpack(project, name, source);
    const settings = { evmVersion: "cancun", optimizer: { enabled: true } };
    project.configure({ solidity: { version: "0.8.30", settings } }, OFFLINE_COMPILER + REMAPPINGS);
    project.write("contracts/App.sol", APP);
    project.write("test/app.js", TESTS);
    await project.hardhat("compile");

    const timeOf = async (way: string): Promise<number> => {
      project.env.WAY = way;
      const { stdout } = await project.hardhat("test", "--no-compile");
      return Number(/seconds (\S+)/.exec(stdout)?.[1]);
    };
    const times = await medians(async () => ({
      local: await timeOf("local"),
      ours: await timeOf("ours"),
      localFixture: await timeOf("local fixture"),
      oursFixture: await timeOf("ours fixture"),
    }));
    return [
      { work: "eight tests, a Chainlink Local simulator each", value: times.local, unit: "s" },
      { work: "the same, a devnet each", value: times.ours, unit: "s", target: times.local },
      { work: "eight tests, Chainlink Local in a fixture", value: times.localFixture, unit: "s" },
      { work: "the same, a devnet in a fixture", value: times.oursFixture, unit: "s", target: times.localFixture },
    ];
  } finally {
    project.remove();
  }
}

async function unpack(project: Project, name: string, source: string): Promise<void> {
  const { stdout } = await project.exec("npm", "pack", "--silent", "--prefer-offline", source);
  const folder = join(project.root, "node_modules", name);
  mkdirSync(folder, { recursive: true });
  await project.exec("tar", "-xzf", stdout.trim(), "-C", folder, "--strip-components=1");
}
