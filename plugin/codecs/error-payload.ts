import { uint256 } from "./integer-range";
import * as rlpn from "./rlpn";
import { RlpnReader } from "./rlpn-reader";

/** The payload of a BMC message with a negative sn: `[code, message]`. */
export interface ErrorPayload {
  /** From 10 a BMC's error, from 25 a verifier's, from 40 a service's. */
  readonly code: bigint;
  readonly message: string | null;
}

/** @example encode({ code: 40n, message: null }) // c3 28 f800 */
export function encode({ code, message }: ErrorPayload): Uint8Array {
  return rlpn.encode([uint256(code, "code"), message]);
}

/** @example decode(Uint8Array.of(0xc3, 0x28, 0xf8, 0x00)) // { code: 40n, message: null } */
export function decode(data: Uint8Array): ErrorPayload {
  return RlpnReader.read(data, "error payload", (reader) =>
    reader.list("the payload", (fields) => ({
      code: fields.uint("code"),
      message: fields.skipNull("message") ? null : fields.text("message"),
    })),
  );
}
