/** A verdict, from whatever shape an engine or a module gives it in. */
import { dataSlice, type Interface } from "ethers";
import { describeRevert } from "../../chains/evm/revert";
import { textOf } from "../engine";
import { wordsIn } from "./discovery/functions";
import type { Outcome } from "./sandbox/steps";

export interface Decision {
  readonly allowed: boolean;
  readonly reason: string;
  /** There is no verdict, which stops the action too. */
  readonly hasFailed: boolean;
}

/** Reads a `PolicyDecision`, or a bool that is followed by a string and anything else, or a bool alone. */
export function decisionIn({ reverts, data }: Outcome, abis: readonly Interface[]): Decision {
  if (reverts) return { allowed: false, reason: `it reverts with ${describeRevert(data, abis)}`, hasFailed: true };
  const all = wordsIn(data.slice(0, 2 + 64 * 64));
  const start = all[0] === 32n ? 1 : 0;
  const [flag, ...rest] = all.slice(start);
  if (flag !== 0n && flag !== 1n) return { allowed: false, reason: "its answer is malformed", hasFailed: true };

  const offset = rest.slice(0, 3).find((word) => word % 32n === 0n && word >= 64n && word / 32n <= rest.length);
  const from = 32 * (start + 1) + Number(offset ?? 0);
  const length = offset === undefined ? 0 : Number(all[from / 32 - 1]);
  const reason = length > 0 && from + length < data.length / 2 ? textOf(dataSlice(data, from, from + length)) : "";
  return { allowed: flag === 1n, reason, hasFailed: false };
}
