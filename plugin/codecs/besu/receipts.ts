/** The trie of a block's receipts. No node serves proofs from it, so it is built from all of them. */
import { keccak256 } from "ethers/crypto";
import { toHex } from "../bytes";
import { CodecError } from "../codec-error";
import { buildTrie, type Trie } from "../patricia";
import * as rlpn from "../rlpn";
import { fieldOf, toQuantityBytes } from "./json-fields";
import { isJsonObject, type Json } from "../json";

/** @param receipts As JSON-RPC gives them, in the order of their transactions. */
export function receiptTrie(receipts: readonly Json[]): Trie {
  const keyOf = (index: number): string => toHex(rlpn.encode(toQuantityBytes(index))).slice(2);
  return buildTrie(receipts.map(encodeReceipt), keyOf, { hash: keccak256, maxInlineBytes: 31 });
}

function encodeReceipt(receipt: Json): Uint8Array {
  const subject = "A receipt";
  const { logs, type = 0, root, status } = receipt;
  if (!Array.isArray(logs) || !logs.every(isJsonObject)) throw new CodecError("A receipt has no list of logs.");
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
  ]);
  // The type of a legacy transaction is zero, which has no bytes (EIP-2718).
  return new Uint8Array(Buffer.concat([fieldOf({ type }, "type", "quantity", subject), body]));
}
