/** From all that a check has done to the fewest steps that show its finding, in words. */
import { describeRevert } from "../../../chains/evm/revert";
import { isRpcError } from "../../../chains/rpc/rpc-error";
import type { FunctionNames } from "../discovery/function-names";
import type { Sandbox } from "./sandbox";
import type { Step } from "./steps";

/** A step as a report gives it: `kind`, `from`, `to`, `data` and `time` are enough to repeat it on a fork. */
export interface ReproductionStep {
  readonly kind: Step["kind"];
  readonly text: string;
  readonly from?: string;
  readonly to?: string;
  readonly data?: string;
  readonly slot?: string;
  readonly gas?: number;
  readonly time?: number;
}

/** @param steps The first of them are those that the sandbox has now. */
export async function shortened(sandbox: Sandbox, steps: readonly Step[]): Promise<Step[]> {
  let kept = steps.slice(sandbox.stepCount);
  const scaffolding = kept.at(-1)?.kind === "call" ? kept.filter((step) => step.isScaffolding) : [];
  for (const dropped of [scaffolding, ...scaffolding.map((step) => [step])]) {
    const fewer = kept.filter((step) => !dropped.includes(step));
    if (fewer.length < kept.length && (await sandbox.aside(() => endsAlike(sandbox, fewer)))) kept = fewer;
  }
  const text = JSON.stringify(kept).toLowerCase();
  const isNeeded = ({ about }: Step): boolean => about !== undefined && text.includes(about.slice(2).toLowerCase());
  const setUp = [];
  for (const step of steps.slice(0, sandbox.stepCount).filter(isNeeded)) {
    const without: Step[] = step.kind === "setCode" ? [{ ...step, data: "0x" }, ...kept] : [];
    if (!(await sandbox.aside(() => endsAlike(sandbox, without)))) setUp.push(step);
  }
  return [...setUp, ...kept];
}

async function endsAlike(sandbox: Sandbox, steps: readonly Step[]): Promise<boolean> {
  try {
    for (const step of steps) {
      if (step.kind === "send") await sandbox.send(step.from, step, step.time);
      else if (step.kind === "wait") await sandbox.passTo(step.time);
      else if (step.kind === "setCode") await sandbox.setCode(step.to, step.data);
      else if (step.kind === "setStorage") await sandbox.setStorage(step.to, BigInt(step.slot), BigInt(step.data));
      else return JSON.stringify(await sandbox.outcome(step.from, step)) === JSON.stringify(step.outcome);
    }
  } catch (error) {
    if (!isRpcError(error)) throw error;
  }
  return false;
}

export function described(step: Step, names: FunctionNames): ReproductionStep {
  if (step.kind === "wait") return { kind: step.kind, text: `Mine a block at time ${step.time}.`, time: step.time };
  const { kind, to, data } = step;
  if (step.kind === "setCode")
    return { kind, text: `${data === "0x" ? "Remove" : "Replace"} the code of ${to}.`, to, data };
  if (step.kind === "setStorage")
    return { kind, text: `Set slot ${step.slot} of ${to} to ${BigInt(data)}.`, to, slot: step.slot, data };

  const { from, gas } = step;
  const what = to === undefined ? "a contract of the audit" : `${names.describeCall(data)} on ${to}`;
  const how = `${what} as ${from}${gas === undefined ? "" : `, with ${gas} gas`}`;
  if (step.kind === "send") {
    const when = step.time === undefined ? "" : `, at time ${step.time}`;
    return { kind, text: `${to ? "Send" : "Deploy"} ${how}${when}.`, from, to, data, gas, time: step.time };
  }
  const result = step.outcome.reverts ? `reverts with ${describeRevert(step.outcome.data, names.abis)}` : "returns";
  return { kind, text: `Call ${how}. It ${result}.`, from, to, data, gas };
}
