import { loadFixture } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { getBytes, toUtf8String } from "ethers";
import { ethers } from "hardhat";
import { bmcMessage, errorPayload, internalPayload, relayMessage } from "../../plugin/codecs";

export const PEER = "btp://0x1.icon/cx997849d3920d338ed81800833fbb270c785e743d";
export const OTHER = "btp://0x38.bsc/0xa1442c90120A891c3de9793caC70968Cab113234";
export const FAR = "btp://0x1.near/bmc.icon.near";

export const Outcome = { Delivered: 0n, Forwarded: 1n, Failed: 2n, Dropped: 3n };

/** As in ScriptedService.sol. */
export const Act = {
  Record: 0,
  RevertWith: 1,
  BurnGas: 2,
  ReturnMegabyte: 3,
  RevertMegabyte: 4,
  CallBMC: 5,
  BurnGasUnlessSimulated: 6,
  UseNearlyAllGas: 7,
};

export function networkOf(btpAddress) {
  return btpAddress.split("/")[2];
}

export function eventsOf(contract, receipt, name) {
  return receipt.logs
    .filter((log) => log.address === contract.target && log.topics[0] === contract.interface.getEvent(name).topicHash)
    .map((log) => contract.interface.parseLog(log).args);
}

/** What a transaction handed to the relays, decoded. */
export async function sentIn(bmc, transaction) {
  return eventsOf(bmc, await (await transaction).wait(), "Message").map(({ _next, _seq, _msg }) => {
    const message = bmcMessage.decode(getBytes(_msg));
    const codec = message.sn < 0n ? errorPayload : message.svc === "bmc" ? internalPayload : undefined;
    return { next: _next, seq: _seq, raw: _msg, ...message, content: codec?.decode(message.payload) };
  });
}

export async function handledIn(bmc, transaction) {
  return eventsOf(bmc, await (await transaction).wait(), "MessageHandled").map(({ seq, outcome, code, reason }) => ({
    seq,
    outcome,
    code,
    reason: code === 10n ? toUtf8String(reason) : reason,
  }));
}

export async function addPeer(bmc, link, relays) {
  const verifier = await ethers.deployContract("TrustedRelayVerifier", [bmc, 0]);
  await bmc.addVerifier(networkOf(link), verifier);
  await bmc.addLink(link);
  await bmc.addRelay(link, relays);
  return verifier;
}

/** A BMC that is linked to PEER and OTHER, with a scripted service named "svc". */
async function deploy() {
  const [owner, relay, secondRelay, stranger] = await ethers.getSigners();
  const bmc = await ethers.deployContract("BMC", ["0xa.home", owner]);
  const self = `btp://0xa.home/${bmc.target}`;
  const verifier = await addPeer(bmc, PEER, [relay, secondRelay]);
  await addPeer(bmc, OTHER, [relay]);
  const service = await ethers.deployContract("ScriptedService", [bmc]);
  await bmc.addService("svc", service);

  /** A BMC message from PEER to "svc" here, unless `fields` says otherwise. Bytes are taken as they are. */
  const message = (fields) =>
    fields instanceof Uint8Array
      ? fields
      : bmcMessage.encode({ src: PEER, dst: self, svc: "svc", sn: 7n, payload: Uint8Array.of(1, 2, 3), ...fields });
  const wrap = (firstSeq, messages, height = 1n) => {
    const events = messages.map((fields, i) => ({
      next: self,
      seq: BigInt(firstSeq) + BigInt(i),
      message: message(fields),
    }));
    return relayMessage.encode({ receipts: [{ index: 0n, height, events }] });
  };
  const deliverOver = async (link, ...messages) =>
    bmc.connect(relay).handleRelayMessage(link, wrap((await bmc.getStatus(link)).rxSeq + 1n, messages));
  const deliver = (...messages) => deliverOver(PEER, ...messages);
  const tell = (link, payload) =>
    deliverOver(link, { src: link, svc: "bmc", sn: 0n, payload: internalPayload.encode(payload) });

  return {
    owner,
    relay,
    secondRelay,
    stranger,
    bmc,
    self,
    verifier,
    service,
    message,
    wrap,
    deliver,
    deliverOver,
    tell,
  };
}

export function linkedBmc() {
  return loadFixture(deploy);
}
