import { int256 } from "./integer-range";
import * as rlpn from "./rlpn";
import { RlpnReader } from "./rlpn-reader";

/** A BMC of ours refuses a longer message without looking into it. */
export const MAX_MESSAGE_BYTES = 129 * 1024;

/** What one BMC says to another: `[src, dst, svc, sn, payload]`. */
export interface BmcMessage {
  /** BTP address of the first BMC. */
  readonly src: string;
  /** BTP address of the last BMC. */
  readonly dst: string;
  readonly svc: string;
  /** The service's own number for the message. Zero between BMCs; negative in an error about message `-sn`. */
  readonly sn: bigint;
  readonly payload: Uint8Array;
}

/** @example encode({ src, dst, svc: "echo", sn: 1n, payload: Uint8Array.of(1, 2) }) */
export function encode({ src, dst, svc, sn, payload }: BmcMessage): Uint8Array {
  return rlpn.encode([src, dst, svc, int256(sn, "sn"), payload]);
}

/**
 * A null payload, which Go and Java write for an absent one, reads as empty.
 * @example decode(getBytes(event.args._msg)).svc // "echo"
 */
export function decode(data: Uint8Array): BmcMessage {
  return RlpnReader.read(data, "BMC message", (reader) =>
    reader.list("the message", (fields) => ({
      src: fields.text("src"),
      dst: fields.text("dst"),
      svc: fields.text("svc"),
      sn: fields.int("sn"),
      payload: fields.skipNull("payload") ? new Uint8Array() : fields.bytes("payload"),
    })),
  );
}
