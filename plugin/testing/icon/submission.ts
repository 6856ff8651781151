import { toQuantity } from "../../chains/evm/replies";
import type { IconCall } from "../../chains/icon/icon-chain";
import { fromBase64 } from "../../codecs/bytes";
import { attempt } from "../../codecs/codec-error";
import { addressOfKey, recoverKey, sha3 } from "../../codecs/icon/crypto";
import { type Json, MAX_DATA_BYTES, serialize } from "../../codecs/icon/transaction";
import { Params, systemError } from "./rpc-params";

/** What a transaction is to do. */
export interface Order {
  readonly from: string;
  readonly to: string;
  readonly value: bigint;
  readonly call?: IconCall;
}

/** A transaction that a node has taken. */
export interface Submission extends Order {
  readonly txHash: string;
  readonly stepLimit: bigint;
  /** As it came. */
  readonly json: object;
}

const FIELDS = [
  "version",
  "from",
  "to",
  "value",
  "stepLimit",
  "timestamp",
  "nid",
  "nonce",
  "signature",
  "dataType",
  "data",
];
const WINDOW_MS = 300_000;

/** Throws what goloop answers a bad `icx_sendTransaction` with. */
export function checkSubmission(given: unknown, nid: number, now: number): Submission {
  const params = new Params(given, FIELDS);
  const json = params.values as Record<string, Json | undefined>;
  const order = orderIn(params);

  if (params.integer("nid") !== nid) throw systemError(`E1006:ValidateNetwork(nid=${toQuantity(nid)}) fail`);
  const age = now - params.integer("timestamp") / 1000;
  if (age > WINDOW_MS) throw systemError(`E2002:Expired(min-${(age - WINDOW_MS) / 1000}s)`);
  if (age < -WINDOW_MS) throw systemError(`E2003:FutureTx(max+${(-age - WINDOW_MS) / 1000}s)`);

  const serialized = serialize(json);
  const signature = attempt(() => fromBase64(typeof json.signature === "string" ? json.signature : ""));
  const key = signature && recoverKey(serialized, signature);
  if (!key || addressOfKey(key) !== order.from || Buffer.byteLength(JSON.stringify(json.data ?? "")) > MAX_DATA_BYTES) {
    throw systemError("E2005:Failed to verify transaction");
  }
  return { ...order, txHash: sha3(serialized), stepLimit: BigInt(params.text("stepLimit", "t_int")), json };
}

/** Likewise for `debug_estimateStep`, whose transaction has no step limit and no signature. */
export function checkTrial(given: unknown): Order {
  const fields = FIELDS.filter((name) => name !== "stepLimit" && name !== "signature");
  const params = new Params(given, fields);
  for (const name of ["version", "timestamp", "nid"]) params.integer(name);
  return orderIn(params);
}

function orderIn(params: Params): Order {
  const { value, dataType, data } = params.values;
  return {
    from: params.text("from", "t_addr"),
    to: params.text("to", "t_addr"),
    value: value === undefined ? 0n : BigInt(params.text("value", "t_int")),
    call: dataType === "call" ? (data as IconCall) : undefined,
  };
}
