/** Sealed headers made to order, and a tether for them on the default chain. */
import { time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { concat, encodeRlp, getBytes, id, toQuantity, ZeroHash } from "ethers";
import { ethers } from "hardhat";
import { sealBlock, validatorAddress } from "../../plugin/testing/besu/sealer";

export const FOUR = [0, 1, 2, 3];
export const PERIOD = 14 * 86_400;

/** What each fork adds to a header, by the number of fields that it then has. */
export const FORK_FIELDS = {
  15: {},
  16: { baseFeePerGas: "0x0" },
  17: { withdrawalsRoot: id("withdrawals") },
  20: { blobGasUsed: "0x0", excessBlobGas: "0x20000", parentBeaconBlockRoot: ZeroHash },
  21: { requestsHash: id("requests") },
  22: { balHash: id("access list") },
  23: { slotNumber: "0x80" },
};

export const addressesOf = (validators) => validators.map(validatorAddress);
export const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

/** An RLP list around two or more bytes that are taken as they are, and so need not be whole items. */
export function rawList(...parts) {
  const framed = getBytes(encodeRlp(concat(parts)));
  return framed.with(0, framed[0] + 0x40);
}

/** A header is as old as the latest tether, unless a test says otherwise. */
let deployedAt = 1_700_000_000;

/** @param options How it is sealed, `parent` for a header to follow, and `fields` to replace. */
export function headerAt(number, { parent, timestamp = deployedAt, fields = {}, ...sealing } = {}) {
  const block = {
    ...{
      parentHash: parent?.hash ?? id(`parent of ${number}`),
      sha3Uncles: id("uncles"),
      stateRoot: id(`state ${number}`),
    },
    ...{ transactionsRoot: id("transactions"), receiptsRoot: id("receipts"), logsBloom: `0x${"00".repeat(256)}` },
    ...{ number: toQuantity(number), gasLimit: "0x1c9c380", gasUsed: "0x0", timestamp: toQuantity(timestamp) },
    ...fields,
  };
  const { header, json } = sealBlock(block, { consensus: "qbft", validators: FOUR, ...sealing });
  return { ...header, json };
}

export const argumentsOf = ({ number, hash, stateRoot, parentHash, timestamp, encoded, seals }) => [
  number,
  hash,
  stateRoot,
  parentHash,
  timestamp,
  encoded,
  seals.length,
];

/** @param validators Numbers of test keys, or addresses. */
export async function deployTether({ validators = FOUR, fromBlock = 0, isPinned = false } = {}) {
  const [admin, stranger] = await ethers.getSigners();
  const trusted = validators.map((it) => (typeof it === "number" ? validatorAddress(it) : it));
  const tether = await ethers.deployContract("MainnetTether", [admin, fromBlock, trusted, isPinned, PERIOD]);
  const anchor = (header, overrides = {}) =>
    tether.connect(stranger).anchorStateProof(...argumentsOf(header), overrides);
  deployedAt = await time.latest();
  return { tether, admin, stranger, anchor, deployedAt };
}

/** A tether with one anchor, block 1, that has these fields. */
export async function anchoredWith(fields) {
  const { tether, anchor } = await deployTether();
  const header = headerAt(1, { fields });
  await anchor(header);
  return { tether, header };
}
