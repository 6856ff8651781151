import { isRpcError } from "../../chains/rpc/rpc-error";
import { CrosschainError } from "../../errors";
import { explain } from "../contracts";
import { isOutOfRange } from "./adapter";
import { AdapterError } from "./adapter-file";
import { Finding, NotApplicable, type Severity, Unprobed } from "./finding";
import { Module } from "./module";
import type { Rig } from "./rig";
import { described, type ReproductionStep, shortened } from "./sandbox/reproduction";

export interface Check<Target = Module> {
  readonly id: string;
  /** What holds if it passes. */
  readonly claim: string;
  /** Of a finding that has none of its own. */
  readonly severity: Severity;
  /** Gives what was tried, or throws a `Finding`, `Unprobed` or `NotApplicable`. Whatever it changes is undone. */
  run(rig: Rig, target: Target): Promise<string>;
}

export type CheckOutcome = {
  readonly detail: string;
  readonly notes: readonly string[];
  /** The parts of it that were not probed. */
  readonly gaps: readonly string[];
} & (
  | { readonly status: "passed" | "unprobed" | "not applicable" }
  | { readonly status: "finding"; readonly severity: Severity; readonly calls: readonly ReproductionStep[] }
);

/** A check that cannot be completed has not passed. */
export async function outcomeOf<Target>(check: Check<Target>, rig: Rig, target: Target): Promise<CheckOutcome> {
  const { sandbox, remarks } = rig;
  const drained = (): typeof remarks => ({ notes: remarks.notes.splice(0), gaps: remarks.gaps.splice(0) });
  try {
    return { status: "passed", detail: await sandbox.aside(() => check.run(rig, target)), ...drained() };
  } catch (error) {
    if (error instanceof Unprobed) return { status: "unprobed", detail: error.message, ...drained() };
    if (error instanceof NotApplicable) return { status: "not applicable", detail: error.message, ...drained() };
    if (isOutOfRange(error))
      return { status: "unprobed", detail: "A value that it needs does not fit the action's data.", ...drained() };
    if (error instanceof Finding) {
      const calls = (await shortened(sandbox, error.steps ?? [])).map((step) => described(step, rig.names));
      const severity = error.severity ?? check.severity;
      return { status: "finding", detail: error.message, severity, calls, ...drained() };
    }
    const isUndecodable = (error as { code?: unknown }).code === "BAD_DATA";
    if (error instanceof AdapterError || (!(error instanceof CrosschainError) && !isUndecodable)) throw error;
    const cause = isUndecodable ? "an answer is malformed" : explain(error);
    const detail = `Could not be completed${isRpcError(error, "reverted") ? ", as a call reverts" : ""}: ${cause}`;
    // Another's contract may have reasons of its own to refuse what the audit tries.
    const isKnown = rig.isOurs && (!(target instanceof Module) || target.isBuiltIn);
    if (!isKnown && (isUndecodable || isRpcError(error, "reverted")))
      return { status: "unprobed", detail, ...drained() };
    return { status: "finding", detail, severity: "medium", calls: [], ...drained() };
  }
}
