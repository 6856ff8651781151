import { IPolicyModule__factory } from "../../../typechain-types/factories/contracts/policy/interfaces/IPolicyModule__factory";
import { ifImplemented } from "../../chains/evm/contract-reader";
import { engineKit, explained, MODULE_NAMES, type ModuleName } from "../contracts";
import type { RegisteredModule } from "../engine";
import { EVENTS, SETTERS } from "./access-checks";
import { checksFor, KINDS } from "./catalogue";
import { type Check, outcomeOf } from "./check";
import { ENGINE_CHECKS } from "./engine-checks";
import { OWNER } from "./owner-check";
import { Rig } from "./rig";
import type { Sandbox } from "./sandbox";
import type { Subject } from "./subject";

export interface CheckResult {
  readonly id: string;
  /** Its name, or "PolicyEngine". */
  readonly module: string;
  readonly address: string;
  readonly ok: boolean;
  readonly detail: string;
}

export interface AuditedModule extends RegisteredModule {
  /** The reference module whose checks it has had. With null, its rule has not been probed. */
  readonly like: ModuleName | null;
  readonly parameters: Readonly<Record<string, bigint>>;
}

export interface Audit {
  readonly ok: boolean;
  readonly engine: string;
  readonly owner: string;
  readonly modules: readonly AuditedModule[];
  readonly checks: readonly CheckResult[];
}

type Identified = Subject & AuditedModule & { readonly hidesOwner: boolean };

/** Leaves the sandbox as it was. */
export function audit(sandbox: Sandbox, engine: string, onCheck?: (result: CheckResult) => void): Promise<Audit> {
  return sandbox.aside(async () => {
    const rig = await explained(sandbox.chain, "act as the engine's owner", Rig.open(sandbox, engine));
    const checks: CheckResult[] = [];
    const run = async <Target>(
      check: Check<Target>,
      target: Target,
      of: Pick<Subject, "name" | "address">,
    ): Promise<void> => {
      const result = { id: check.id, module: of.name, address: of.address, ...(await outcomeOf(check, rig, target)) };
      checks.push(result);
      onCheck?.(result);
    };

    const subjects: Identified[] = [];
    for (const module of await rig.engine.modules()) subjects.push(await identify(rig, module));

    const whole = {
      name: "PolicyEngine",
      address: engine,
      owner: rig.owner,
      abi: engineKit.abi,
      open: ["enforce", "tryEnforce"],
    };
    for (const check of ENGINE_CHECKS) await run(check, subjects, whole);
    for (const check of [SETTERS, EVENTS, OWNER]) await run(check, whole, whole);
    for (const subject of subjects) {
      for (const check of checksFor(subject.like ?? undefined)) await run(check, subject, subject);
      if (subject.hidesOwner || subject.owner !== rig.owner) await run(OWNER, subject, subject);
    }

    const modules = subjects.map(({ address, name, isRecorder, like, parameters }) => ({
      address,
      name,
      isRecorder,
      like,
      parameters,
    }));
    return { ok: checks.every(({ ok }) => ok), engine, owner: rig.owner, modules, checks };
  });
}

/** By its getters, since a name is only a claim. */
async function identify(rig: Rig, module: RegisteredModule): Promise<Identified> {
  const owner = await rig.ownerOf(module.address);
  const known = { ...module, owner: owner ?? rig.owner, hidesOwner: owner === undefined };
  for (const like of MODULE_NAMES) {
    const parameters = await ifImplemented(KINDS[like].parameters(rig.sandbox.chain, module.address));
    if (parameters) return { ...known, like, parameters, abi: KINDS[like].abi };
  }
  return { ...known, like: null, parameters: {}, abi: IPolicyModule__factory.createInterface() };
}
