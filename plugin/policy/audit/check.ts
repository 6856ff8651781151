import { isRpcError } from "../../chains/rpc/rpc-error";
import { CrosschainError } from "../../errors";
import { explain } from "../contracts";
import { Finding } from "./finding";
import type { Rig } from "./rig";
import type { Subject } from "./subject";

export interface Check<Target = Subject> {
  readonly id: string;
  /** What holds if it passes. */
  readonly claim: string;
  /** Gives what was tried, or throws a `Finding`. Whatever it changes is undone. */
  run(rig: Rig, target: Target): Promise<string>;
}

/** A check that cannot be completed has not passed. */
export async function outcomeOf<Target>(
  check: Check<Target>,
  rig: Rig,
  target: Target,
): Promise<{ ok: boolean; detail: string }> {
  try {
    return { ok: true, detail: await rig.sandbox.aside(() => check.run(rig, target)) };
  } catch (error) {
    if (error instanceof Finding) return { ok: false, detail: error.message };
    const isUndecodable = (error as { code?: unknown }).code === "BAD_DATA";
    if (!(error instanceof CrosschainError) && !isUndecodable) throw error;
    const cause = isUndecodable ? "an answer is malformed" : explain(error);
    return {
      ok: false,
      detail: `Could not be completed${isRpcError(error, "reverted") ? ", as a call reverts" : ""}: ${cause}`,
    };
  }
}
