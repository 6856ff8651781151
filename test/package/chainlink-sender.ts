/** A contract and a test that send with the `extraArgs` of Chainlink's own libraries. */

/** Each version's own way to write extraArgs, sent through an application's call of IRouterClient. */
export const ARGS_OF = {
  "1.6.4": [
    "Client._argsToBytes(Client.EVMExtraArgsV1(123456))",
    "Client._argsToBytes(Client.GenericExtraArgsV2(123456, true))",
  ],
  "2.0.0": [
    "Client._argsToBytes(Client.GenericExtraArgsV2(123456, false))",
    "ExtraArgsCodec._getBasicEncodedExtraArgsV3(123456, 0)",
  ],
};

export const senderWith = (version) => `// SPDX-License-Identifier: MIT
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

export const SENDER_TEST = `
it("sends with Chainlink's extraArgs", async () => {
  const { alpha, beta, relay } = await require("hardhat").crosschain.devnet();
  await (await alpha.deploy("Sender")).send(alpha.ccip.router, beta.ccip.selector, { value: 10n ** 17n });
  await relay.drain();
  for (const { args: { messageId, message } } of await alpha.ccip.router.queryFilter("MessageSent"))
    console.log("sent", message.gasLimit, message.nonce, await beta.ccip.router.getExecutionState(messageId));
});`;
