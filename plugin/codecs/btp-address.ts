import { printable } from "../errors";
import { CodecError } from "./codec-error";

export interface BtpAddress {
  /** `<nid>.<system>`, such as `0x1.icon`. */
  readonly network: string;
  readonly account: string;
}

const MAX_LENGTH = 128;
const PATTERN = /^btp:\/\/([\w.~-]+\.[\w~-]+)\/([\w.~-]+)$/;

/**
 * Letter case is kept, because BMCs compare addresses as they are written.
 * @example decode("btp://0x1.icon/cx87ed") // { network: "0x1.icon", account: "cx87ed" }
 */
export function decode(text: string): BtpAddress {
  if (text.length > MAX_LENGTH) {
    throw new CodecError(`A BTP address has at most ${MAX_LENGTH} characters, not ${text.length}.`);
  }
  const [, network, account] = PATTERN.exec(text) ?? [];
  if (network === undefined || account === undefined) {
    throw new CodecError(
      `Malformed BTP address "${printable(text)}": expected btp://<nid>.<system>/<account>, in letters, digits and -._~`,
    );
  }
  return { network, account };
}

/** @example encode({ network: "0x1.icon", account: "cx87ed" }) // "btp://0x1.icon/cx87ed" */
export function encode({ network, account }: BtpAddress): string {
  const text = `btp://${network}/${account}`;
  decode(text);
  return text;
}
