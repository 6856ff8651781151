/** Nodes whose consensus client has failed them. */
import { toQuantity } from "../../../chains/evm/replies";
import { isJsonObject } from "../../../codecs/json";
import { IS_FINAL, type Quirk, refusal } from "./quirk";

/** As reth after a restart. */
export const missingFinalized: Quirk = {
  needs: "finality",
  notOnBesu: IS_FINAL,
  answer: ({ params, next, hit }) =>
    namesFinality(params) ? Promise.reject(hit(refusal(-39001, "unknown block"))) : next(),
};

/** `finalized` and `safe` stay where the head was when this began. */
export const stuckFinalized: Quirk = {
  needs: "finality",
  notOnBesu: IS_FINAL,
  setting: { secondsPass: 3 * 3600 },
  answer({ params, next, memory, hit }) {
    if (!namesFinality(params)) return next();
    const pinned = (value: unknown): unknown => {
      if (!isJsonObject(value)) return isTag(value) ? toQuantity(memory.since) : value;
      return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, pinned(field)]));
    };
    return hit(next(...params.map(pinned)));
  },
};

function isTag(value: unknown): boolean {
  return value === "finalized" || value === "safe";
}

function namesFinality(params: readonly unknown[]): boolean {
  return params.some((param) => (isJsonObject(param) ? Object.values(param).some(isTag) : isTag(param)));
}
