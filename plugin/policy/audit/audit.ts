import { explained, type ModuleName } from "../contracts";
import type { RegisteredModule } from "../engine";
import { type Coverage, coverageOf } from "./coverage";
import type { Severity } from "./finding";
import type { Module } from "./module";
import { planFor, type PlannedCheck } from "./plan";
import { Rig, type RigOptions } from "./rig";
import { KINDS } from "./rules/kinds";
import type { ReproductionStep } from "./sandbox/reproduction";
import type { Sandbox } from "./sandbox/sandbox";

export interface Remark {
  /** Of a check. */
  readonly id: string;
  /** Its name, or "PolicyEngine". */
  readonly module: string;
  readonly address: string;
  readonly detail: string;
}

export interface CheckResult extends Remark {
  readonly ok: boolean;
  readonly claim: string;
  /** Of a finding, like `calls`. */
  readonly severity?: Severity;
  readonly calls?: readonly ReproductionStep[];
}

export interface AuditedModule extends RegisteredModule {
  /** The built-in module whose rule it has. With null, that is unknown. */
  readonly like: ModuleName | null;
  /** If it is a proxy. */
  readonly implementation?: string;
  readonly parameters: Readonly<Record<string, bigint>>;
}

export interface Audit {
  /** No finding, and nothing unprobed unless that was allowed. */
  readonly ok: boolean;
  readonly result: "passed" | "findings" | "incomplete";
  readonly coverage: Coverage;
  readonly unprobed: readonly Remark[];
  readonly engine: string;
  readonly owner: string;
  readonly modules: readonly AuditedModule[];
  readonly checks: readonly CheckResult[];
  /** What a sound contract may do, and a reader should know. */
  readonly notes: readonly Remark[];
}

export interface AuditOptions extends RigOptions {
  readonly allowsUnprobed?: boolean;
  readonly onCheck?: (check: PlannedCheck) => void;
}

/** Leaves the sandbox as it was. */
export function audit(sandbox: Sandbox, engine: string, options: AuditOptions = {}): Promise<Audit> {
  return sandbox.aside(async () => {
    const rig = await explained(sandbox.chain, "act as the engine's owner", Rig.open(sandbox, engine, options));
    const plan = await planFor(rig);
    const modules = [];
    for (const module of plan.modules) modules.push(await summaryOf(module));

    const checks: CheckResult[] = [];
    const [unprobed, notes, skipped] = [[] as Remark[], [] as Remark[], [] as Remark[]];
    /** Why the checks that need one are left out. */
    const obstacles = new Map<PlannedCheck | undefined, string>();
    for (const check of plan.checks) {
      const { id, claim, of, needs } = check;
      const remark = (detail: string): Remark => ({ id, module: of.name, address: of.address, detail });
      const obstacle = obstacles.get(needs);
      if (obstacle !== undefined) {
        unprobed.push(remark(obstacle));
        continue;
      }
      options.onCheck?.(check);
      const outcome = await check.run();
      unprobed.push(...outcome.gaps.map(remark));
      notes.push(...outcome.notes.map(remark));
      if (outcome.status === "unprobed") obstacles.set(check, outcome.detail);
      if (outcome.status === "finding") {
        checks.push({ ...remark(outcome.detail), ok: false, claim, severity: outcome.severity, calls: outcome.calls });
        obstacles.set(check, `It waits for the finding of ${id} to be fixed.`);
      } else if (outcome.status === "passed") checks.push({ ...remark(outcome.detail), ok: true, claim });
      else (outcome.status === "unprobed" ? unprobed : skipped).push(remark(outcome.detail));
    }

    const result = checks.some((check) => !check.ok) ? "findings" : unprobed.length > 0 ? "incomplete" : "passed";
    const ok = result === "passed" || (result === "incomplete" && options.allowsUnprobed === true);
    const coverage = coverageOf(rig, plan, { checks, unprobed, skipped });
    return { ok, result, coverage, unprobed, engine, owner: rig.engine.owner, modules, checks, notes };
  });
}

async function summaryOf(module: Module): Promise<AuditedModule> {
  const { address, name, isRecorder, like, profile, assets } = module;
  const parameters: Record<string, bigint> = {};
  for (const { name: key, isKeyed } of like ? [...KINDS[like].parameters, ...(KINDS[like].counters ?? [])] : []) {
    const getter = profile.find(key, isKeyed ? "address" : "");
    for (const asset of getter ? (isKeyed ? assets : [undefined]) : []) {
      const [value] = getter ? await profile.words(getter, ...(asset ? [asset] : [])) : [];
      if (value !== undefined) parameters[asset ? `${key}[${asset}]` : key] = value;
    }
  }
  return { address, name, isRecorder, like, implementation: profile.proxy?.implementation, parameters };
}
