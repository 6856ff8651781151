import { expect } from "chai";
import { AbiCoder, concat, toBeHex, ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { ccipLane, DEST, sentIn, word } from "../../support/ccip-contracts";

// The values are those of @chainlink/contracts-ccip, and of the upstream relay's README.
const M = "(bytes,bytes,(address,uint256)[],address,bytes)";
const A = "(bytes32,uint64,bytes,bytes,(address,uint256)[])";

describe("CCIP compatibility", () => {
  const functions = [
    ["CCIPRelayRouter", "0xa48a9058", "isChainSupported(uint64)", "view", ["bool"]],
    ["CCIPRelayRouter", "0x20487ded", `getFee(uint64,${M})`, "view", ["uint256"]],
    ["CCIPRelayRouter", "0x96f4e9f9", `ccipSend(uint64,${M})`, "payable", ["bytes32"]],
    ["CCIPRelayRouter", "0xfbca3b74", "getSupportedTokens(uint64)", "view", ["address[]"]],
    ["CCIPRelayRouter", "0x647846a5", "feeToken()", "view", ["address"]],
    ["CCIPRelayRouter", "0x5c975abb", "paused()", "view", ["bool"]],
    ["CCIPRelayRouter", "0x8456cb59", "pause()", "nonpayable", []],
    ["CCIPRelayRouter", "0x3f4ba83a", "unpause()", "nonpayable", []],
    ["CCIPRelayBridge", "0x85572ffb", `ccipReceive(${A})`, "nonpayable", []],
    ["CCIPRelayBridge", "0xdd910d75", "processedTransfers(bytes32)", "view", ["bool"]],
    ["CCIPWETH9Bridge", "0x96c75c5e", "destinations(uint64)", "view", ["address", "uint32"]],
  ];
  for (const [name, selector, ...expected] of functions) {
    it(`${name} has ${expected[0].split("(")[0]} at ${selector}`, async () => {
      const found = (await ethers.getContractAt(name, ZeroAddress)).interface.getFunction(selector);
      expect([found.format(), found.stateMutability, found.outputs.map(({ type }) => type)]).to.deep.equal(expected);
    });
  }

  const errors = [
    ["0xae236d9c", "UnsupportedDestinationChain(uint64)"],
    ["0x07da6ee6", "InsufficientFeeTokenAmount()"],
    ["0x1841b4e1", "InvalidMsgValue()"],
    ["0x5247fdce", "InvalidExtraArgsTag()"],
    ["0x86933789", "MessageTooLarge(uint256,uint256)"],
    ["0x4c4fc93a", "MessageGasLimitTooHigh()"],
    ["0x8d666f60", "InvalidEVMAddress(bytes)"],
    ["0x0a8d6e8c", "ReceiverError(bytes)"],
    ["0x37c3be29", "NotEnoughGasForCall()"],
    ["0xafa32a2c", "NoGasForCallExactCheck()"],
  ];
  for (const [selector, signature] of errors) {
    it(`the router has ${signature} at ${selector}`, async () => {
      const { source } = await ccipLane();
      expect(source.interface.getError(selector).format()).to.equal(signature);
    });
  }

  it("reads a request's fields in Chainlink's order", async () => {
    const { source, alice, bob, weth } = await ccipLane();
    const request = [
      word(bob),
      "0xc0ffee",
      [[weth.token.target, 5]],
      ZeroAddress,
      concat(["0x97a657c9", toBeHex(9, 32)]),
    ];
    const data = concat(["0x96f4e9f9", AbiCoder.defaultAbiCoder().encode(["uint64", M], [DEST, request])]);
    const [sent] = await sentIn(source, alice.sendTransaction({ to: source, data, value: 2000 }));
    expect(sent).to.include({
      receiver: bob.address,
      data: "0xc0ffee",
      token: weth.token.target,
      amount: 5n,
      gasLimit: 9n,
    });
  });

  it("the relay bridge reports IAny2EVMMessageReceiver through ERC-165", async () => {
    const { relayBridge } = (await ccipLane()).weth;
    expect(await relayBridge.supportsInterface("0x85572ffb")).to.equal(true);
    expect(await relayBridge.supportsInterface("0x01ffc9a7")).to.equal(true);
    expect(await relayBridge.supportsInterface("0xffffffff")).to.equal(false);
    expect(await relayBridge.supportsInterface("0x1bfc84d0")).to.equal(false);
  });

  it("the router and the source bridge do not, so no message can call them", async () => {
    const { dest, weth } = await ccipLane();
    expect(await dest.supportsInterface("0x85572ffb")).to.equal(false);
    expect(await weth.sourceBridge.supportsInterface("0x85572ffb")).to.equal(false);
  });
});
