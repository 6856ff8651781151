import { loadFixture } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { AbiCoder, concat, id, keccak256, MaxUint256, toBeHex, ZeroAddress, zeroPadValue } from "ethers";
import { ethers } from "hardhat";
import { eventsOf } from "./bmc";

/** Chainlink's selectors for Ethereum, BSC and Avalanche. All exceed 2^53, and BSC's exceeds 2^63. */
export const SOURCE = 5009297550715157269n;
export const DEST = 11344663589394136015n;
export const OTHER = 6433500567565415381n;

export const RELAYER_ROLE = id("RELAYER_ROLE");
export const ROUTER_ROLE = id("ROUTER_ROLE");
export const State = { Untouched: 0n, InProgress: 1n, Success: 2n, Failure: 3n };

/** As in CCIPMocks.sol and OddToken.sol. */
export const Act = {
  Record: 0,
  RevertWith: 1,
  BurnGas: 2,
  ReturnMegabyte: 3,
  RevertMegabyte: 4,
  Call: 5,
  CallAndRevert: 6,
};
export const Answer = {
  No: 0,
  Yes: 1,
  Revert: 2,
  BurnGas: 3,
  ShortYes: 4,
  YesAfterWriting: 5,
  CostlyNo: 6,
  CostlyYes: 7,
};
export const Quirk = { None: 0, TakeOnePercent: 1, ReturnNothing: 2, ReturnFalse: 3, Freeze: 4, BurnGas: 5 };

/** The limits are those that Chainlink publishes for 1.x lanes. */
export const LANE = {
  maxDataBytes: 30_000,
  maxGasLimit: 3_000_000,
  defaultGasLimit: 200_000,
  requiresOutOfOrder: false,
  nativePrice: { base: 1000, perByte: 10, perGas: 2 },
  feeTokenPrice: { base: 7000, perByte: 30, perGas: 5 },
};
/** The far router of a lane on which nothing is delivered. */
export const PEER = `0x${"99".repeat(20)}`;
export const RELEASE_GAS = 120_000;
export const BRIDGE_GAS = 150_000;
/** More than any fee on LANE. */
export const AMPLE_FEE = 10_000_000n;
/** What Alice starts with of each source token, and each relay bridge of its own. */
export const BALANCE = 1_000_000n;

const abi = AbiCoder.defaultAbiCoder();
const MESSAGE = `(uint64 sourceChainSelector, address sourceRouter, uint64 destChainSelector, address destRouter, uint64 sequenceNumber,
  uint64 nonce, address sender, address receiver, uint32 gasLimit, address token, uint256 amount, bytes data)`;

export const addressOf = (account) => account.target ?? account.address ?? account;
export const word = (account) => zeroPadValue(addressOf(account), 32);
export const idOf = (message) => keccak256(abi.encode([MESSAGE], [message]));

export const argsV1 = (gasLimit) => concat(["0x97a657c9", toBeHex(gasLimit, 32)]);
export const argsV2 = (gasLimit, outOfOrder) =>
  concat(["0x181dcf10", toBeHex(gasLimit, 32), toBeHex(Number(outOfOrder), 32)]);

/** Revert data, from a signature such as "Name(uint256)". */
export function errorData(signature, ...values) {
  const types = signature.slice(signature.indexOf("(") + 1, -1).split(",");
  return concat([id(signature).slice(0, 10), abi.encode(types.filter(Boolean), values)]);
}

export const receiverError = (reason) => concat(["0x0a8d6e8c", abi.encode(["bytes"], [reason])]);

export async function eventsIn(contract, transaction, name) {
  return eventsOf(contract, await (await transaction).wait(), name);
}

export async function sentIn(router, transaction) {
  return (await eventsIn(router, transaction, "MessageSent")).map(({ message }) => message.toObject());
}

/** The state and the error of each message that a transaction attempted. */
export async function outcomesIn(router, transaction) {
  const events = await eventsIn(router, transaction, "ExecutionStateChanged");
  return events.map(({ state, returnData }) => [state, returnData]);
}

export const SUCCEEDED = [State.Success, "0x"];
export const failedWith = (reason) => [State.Failure, receiverError(reason)];

/** Both ends of a bridge for one token, which are also the routers' pools for it. */
async function addBridge({ admin, alice, source, dest }, token, destToken) {
  const sourceBridge = await ethers.deployContract("CCIPWETH9Bridge", [source, token, admin]);
  const relayBridge = await ethers.deployContract("CCIPRelayBridge", [dest, destToken, admin]);
  await source.setLockPool(DEST, token, sourceBridge);
  await sourceBridge.setDestination(DEST, relayBridge, BRIDGE_GAS);
  await dest.setTokenRoute(SOURCE, token, { pool: relayBridge, releaseGasLimit: RELEASE_GAS });
  await relayBridge.setSourceChain(SOURCE, true);
  await relayBridge.setSender(SOURCE, sourceBridge, true);
  for (const spender of [source, sourceBridge]) await token.connect(alice).approve(spender, MaxUint256);

  /** The fields with which a request, or a message, carries this token. */
  const tokens = (amount) => ({ tokenAmounts: [{ token: token.target, amount }] });
  const carrying = (amount) => ({ token: token.target, amount });
  return { token, destToken, sourceBridge, relayBridge, tokens, carrying };
}

/** Two routers with a lane each way, and bridges from SOURCE to DEST for WETH and for an OddToken. */
async function deploy() {
  const [admin, relayer, alice, bob, stranger] = await ethers.getSigners();
  const feeToken = await ethers.deployContract("OddToken");
  const source = await ethers.deployContract("CCIPRelayRouter", [SOURCE, feeToken, admin]);
  const dest = await ethers.deployContract("CCIPRelayRouter", [DEST, feeToken, admin]);
  for (const [router, peerSelector, peer] of [
    [source, DEST, dest],
    [dest, SOURCE, source],
  ]) {
    await router.setLane(peerSelector, peer, LANE);
    await router.setSource(peerSelector, peer, true);
    await router.grantRole(RELAYER_ROLE, relayer);
  }
  const receiver = await ethers.deployContract("ScriptedReceiver");
  const parties = { admin, relayer, alice, bob, stranger, feeToken, source, dest, receiver };

  const bridgeOf = async (name) =>
    addBridge(parties, await ethers.deployContract(name), await ethers.deployContract(name));
  const weth = await bridgeOf("WETH9");
  await weth.token.connect(alice).deposit({ value: BALANCE });
  await weth.destToken.deposit({ value: BALANCE });
  await weth.destToken.transfer(weth.relayBridge, BALANCE);
  const odd = await bridgeOf("OddToken");
  await odd.token.mint(alice, BALANCE);
  await odd.destToken.mint(odd.relayBridge, BALANCE);
  await feeToken.mint(alice, AMPLE_FEE);

  /** An empty request to the scripted receiver for a native fee, unless `fields` says otherwise. */
  const request = (fields = {}) => ({
    receiver: word(receiver),
    data: "0x",
    tokenAmounts: [],
    feeToken: ZeroAddress,
    extraArgs: "0x",
    ...fields,
  });
  const send = (fields = {}, value = AMPLE_FEE) => source.connect(alice).ccipSend(DEST, request(fields), { value });

  /** An unordered message from Alice to the scripted receiver. The router takes it on the relayer's word. */
  const message = (fields = {}) => ({
    sourceChainSelector: SOURCE,
    sourceRouter: source.target,
    destChainSelector: DEST,
    destRouter: dest.target,
    sequenceNumber: 1n,
    nonce: 0n,
    sender: alice.address,
    gasLimit: 200_000n,
    token: ZeroAddress,
    amount: 0n,
    data: "0x010203",
    ...fields,
    receiver: addressOf(fields.receiver ?? receiver),
  });
  const delivery = (message) => ({
    message,
    destToken: [weth, odd].find(({ token }) => token.target === message.token)?.destToken.target ?? ZeroAddress,
  });
  const relay = (message, overrides = {}) => dest.connect(relayer).relayMessage(delivery(message), overrides);
  const relayAll = (messages, overrides = {}) => dest.connect(relayer).relayMessages(messages.map(delivery), overrides);
  const retry = (message, gasLimit = 0, overrides = {}) =>
    dest.connect(stranger).retryMessage(delivery(message), gasLimit, overrides);
  const stateOf = (message) => dest.getExecutionState(idOf(message));
  const script = (act, data = "0x", target = dest) => receiver.script(act, target, data);

  /** What `ccipReceive` takes for a message. */
  const received = (message) => ({
    messageId: idOf(message),
    sourceChainSelector: message.sourceChainSelector,
    sender: word(message.sender),
    data: message.data,
    destTokenAmounts: message.amount > 0n ? [[delivery(message).destToken, message.amount]] : [],
  });

  return { ...parties, weth, odd, request, send, message, delivery, relay, relayAll, retry, stateOf, script, received };
}

export function ccipLane() {
  return loadFixture(deploy);
}
