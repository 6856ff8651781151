import { attempt } from "../codecs/codec-error";
import * as errorPayload from "../codecs/error-payload";
import { printable } from "../errors";

/** Who has failed, by the last code of each of BTP's ranges. ICON's BMC gives 0 when it cannot call a service. */
const CULPRITS = [
  [9n, "it could not be handled"],
  [24n, "the BMC refused it"],
  [39n, "the verifier refused it"],
  [54n, "its service refused it"],
] as const;

/** What an error message says of the message that it answers. */
export function errorInWords(payload: Uint8Array): string {
  const error = attempt(() => errorPayload.decode(payload));
  if (!error) return "an error that cannot be read";
  const culprit = CULPRITS.find(([last]) => error.code <= last)?.[1] ?? "it was refused";
  return `${culprit} with code ${error.code}${error.message ? `: ${printable(error.message)}` : ""}`;
}
