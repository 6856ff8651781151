import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect } from "chai";
import { linkedProject, OFFLINE_COMPILER } from "../support/project";

/** Chainlink's receivers import OpenZeppelin under a name with its version. */
const REMAPPINGS = `
require("hardhat/config").subtask("compile:solidity:get-remappings").setAction(async () => (
  { "@openzeppelin/contracts@5.0.2/": "@openzeppelin/contracts/", "@openzeppelin/contracts@5.3.0/": "@openzeppelin/contracts/" }));`;

/** Each version's own way to write extraArgs, sent through an application's call of IRouterClient. */
const ARGS_OF = {
  "1.6.4": [
    "Client._argsToBytes(Client.EVMExtraArgsV1(123456))",
    "Client._argsToBytes(Client.GenericExtraArgsV2(123456, true))",
  ],
  "2.0.0": [
    "Client._argsToBytes(Client.GenericExtraArgsV2(123456, false))",
    "ExtraArgsCodec._getBasicEncodedExtraArgsV3(123456, 0)",
  ],
};

const senderWith = (version) => `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;
import {IRouterClient} from "@chainlink/contracts-ccip/contracts/interfaces/IRouterClient.sol";
import {Client} from "@chainlink/contracts-ccip/contracts/libraries/Client.sol";
${version === "2.0.0" ? 'import {ExtraArgsCodec} from "@chainlink/contracts-ccip/contracts/libraries/ExtraArgsCodec.sol";' : ""}
contract Sender {
  function send(IRouterClient router, uint64 selector) external payable {
    require(router.isChainSupported(selector));
    Client.EVM2AnyMessage memory message;
    message.receiver = abi.encode(msg.sender);
    ${ARGS_OF[version].map((args) => `message.extraArgs = ${args}; router.ccipSend{value: router.getFee(selector, message)}(selector, message);`).join("\n")}
  }
}`;

const SENDER_TEST = `
it("sends with Chainlink's extraArgs", async () => {
  const { alpha, beta, relay } = await require("hardhat").crosschain.devnet();
  await (await alpha.deploy("Sender")).send(alpha.ccip.router, beta.ccip.selector, { value: 10n ** 17n });
  await relay.drain();
  for (const { args: { messageId, message } } of await alpha.ccip.router.queryFilter("MessageSent"))
    console.log("sent", message.gasLimit, message.nonce, await beta.ccip.router.getExecutionState(messageId));
});`;

describe("The application in docs/ccip.md, built on Chainlink's own contracts", () => {
  const page = readFileSync(resolve(__dirname, "../../docs/ccip.md"), "utf8");
  const firstBlock = (language) => page.split(`\`\`\`${language}\n`)[1].split("```")[0];

  for (const version of Object.keys(ARGS_OF)) {
    it(`sends, receives and replies with data and tokens, on @chainlink/contracts-ccip ${version}`, async () => {
      const project = linkedProject("@nomicfoundation/hardhat-chai-matchers", "chai", "solc");
      try {
        // The tarball alone: installing the package would fetch a dependency from GitHub.
        const pack = ["pack", "--silent", "--prefer-offline", `@chainlink/contracts-ccip@${version}`];
        const tarball = execFileSync("npm", pack, { cwd: project.root, encoding: "utf8" }).trim();
        const folder = join(project.root, "node_modules/@chainlink/contracts-ccip");
        mkdirSync(folder, { recursive: true });
        execFileSync("tar", ["-xzf", join(project.root, tarball), "-C", folder, "--strip-components=1"]);

        project.configure(
          { solidity: { version: "0.8.30", settings: { evmVersion: "cancun" } } },
          OFFLINE_COMPILER + REMAPPINGS,
        );
        project.write("contracts/Courier.sol", firstBlock("solidity"));
        project.write("contracts/Sender.sol", senderWith(version));
        project.write("test/courier.js", firstBlock("js"));
        project.write("test/sender.js", SENDER_TEST);
        const { stdout } = await project.hardhat("test");
        expect(stdout).to.include("2 passing");
        expect(stdout.match(/sent .*/g), "the gas limit, the nonce and the state").to.deep.equal([
          "sent 123456n 1n 2n",
          "sent 123456n 0n 2n",
        ]);
      } finally {
        project.remove();
      }
    });
  }
});
