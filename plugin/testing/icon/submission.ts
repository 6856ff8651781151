import { toQuantity } from "../../chains/evm/replies";
import type { IconCall } from "../../chains/icon/icon-chain";
import { fromBase64 } from "../../codecs/bytes";
import { attempt } from "../../codecs/codec-error";
import { addressOfKey, recoverKey, sha3 } from "../../codecs/icon/crypto";
import { type Json, MAX_DATA_BYTES, serialize } from "../../codecs/icon/transaction";
import { Params, systemError } from "./rpc-params";

/** A transaction that a node has taken. */
export interface Submission {
  readonly txHash: string;
  readonly from: string;
  readonly to: string;
  readonly value: bigint;
  readonly stepLimit: bigint;
  readonly call?: IconCall;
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
  const [from, to] = [params.text("from", "t_addr"), params.text("to", "t_addr")];
  const amount = (name: string): bigint => BigInt(params.text(name, "t_int"));

  if (params.integer("nid") !== nid) throw systemError(`E1006:ValidateNetwork(nid=${toQuantity(nid)}) fail`);
  const age = now - params.integer("timestamp") / 1000;
  if (age > WINDOW_MS) throw systemError(`E2002:Expired(min-${(age - WINDOW_MS) / 1000}s)`);
  if (age < -WINDOW_MS) throw systemError(`E2003:FutureTx(max+${(-age - WINDOW_MS) / 1000}s)`);

  const serialized = serialize(json);
  const signature = attempt(() => fromBase64(typeof json.signature === "string" ? json.signature : ""));
  const key = signature && recoverKey(serialized, signature);
  if (!key || addressOfKey(key) !== from || Buffer.byteLength(JSON.stringify(json.data ?? "")) > MAX_DATA_BYTES) {
    throw systemError("E2005:Failed to verify transaction");
  }
  const call = json.dataType === "call" ? (json.data as unknown as IconCall) : undefined;
  return {
    txHash: sha3(serialized),
    from,
    to,
    value: json.value === undefined ? 0n : amount("value"),
    stepLimit: amount("stepLimit"),
    call,
    json,
  };
}
