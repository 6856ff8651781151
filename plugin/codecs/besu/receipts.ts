/** The trie of a block's receipts. No node serves proofs from it, so it is built from all of them. */
import { keccak256 } from "ethers/crypto";
import { toHex } from "../bytes";
import { CodecError } from "../codec-error";
import { buildTrie, type Trie } from "../patricia";
import * as rlpn from "../rlpn";
import { fieldOf, toQuantityBytes } from "./json-fields";
import { isJsonObject, type Json } from "../json";

/** The OP Stack's deposit. */
const DEPOSIT = 0x7e;
/** Ethereum's, from legacy transactions to EIP-7702. */
const LAST_KNOWN_TYPE = 4;

/** A type of transaction among these whose receipt may be encoded in a way of its own, in hex. */
export function unknownTypeAmong(receipts: readonly Json[]): string | undefined {
  const type = receipts.map(({ type }) => Number(type ?? 0)).find((it) => it > LAST_KNOWN_TYPE && it !== DEPOSIT);
  return type === undefined ? undefined : `0x${type.toString(16)}`;
}

/** @param receipts As JSON-RPC gives them, in the order of their transactions. */
export function receiptTrie(receipts: readonly Json[]): Trie {
  const keyOf = (index: number): string => toHex(rlpn.encode(toQuantityBytes(index))).slice(2);
  return buildTrie(receipts.map(encodeReceipt), keyOf, { hash: keccak256, maxInlineBytes: 31 });
}

function encodeReceipt(receipt: Json): Uint8Array {
  const subject = "A receipt";
  const { logs, root, status } = receipt;
  const type = receipt.type ?? 0;
  if (!Array.isArray(logs) || !logs.every(isJsonObject)) throw new CodecError("A receipt has no list of logs.");
  // Before the Canyon upgrade a deposit's receipt has no version, and its nonce is not hashed.
  const isVersioned = Number(type) === DEPOSIT && (receipt.depositReceiptVersion ?? null) !== null;
  const extra = isVersioned ? ["depositNonce", "depositReceiptVersion"] : [];
  const body = rlpn.encode([
    // Before Byzantium a receipt has the state's root in place of a status.
    typeof root === "string" && (status ?? null) === null
      ? fieldOf(receipt, "root", 32, subject)
      : fieldOf(receipt, "status", "quantity", subject),
    fieldOf(receipt, "cumulativeGasUsed", "quantity", subject),
    fieldOf(receipt, "logsBloom", 256, subject),
    logs.map((log) => [
      fieldOf(log, "address", 20, "A log"),
      (Array.isArray(log.topics) ? (log.topics as unknown[]) : []).map((topic) =>
        fieldOf({ topic }, "topic", 32, "A log"),
      ),
      fieldOf(log, "data", "bytes", "A log"),
    ]),
    ...extra.map((name) => fieldOf(receipt, name, "quantity", subject)),
  ]);
  // The type of a legacy transaction is zero, which has no bytes (EIP-2718).
  return new Uint8Array(Buffer.concat([fieldOf({ type }, "type", "quantity", subject), body]));
}
