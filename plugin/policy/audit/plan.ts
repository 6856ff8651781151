/** Finds what a deployment is made of, and lists the checks for each part. */
import { CrosschainError, printable } from "../../errors";
import type { GuardedCall, RuleCases } from "./adapter";
import { engineChecks, moduleChecks, ruleChecks, whileEnabled } from "./catalogue";
import { type Check, type CheckOutcome, outcomeOf } from "./check";
import { adminsOf, EVENTS, ROLES, SETTERS } from "./checks/access";
import { ENFORCES, type Guard, guardsOf, PAYOUTS, WARN_ONLY } from "./checks/guards";
import { OWNER } from "./checks/owner";
import { PROXY } from "./checks/proxy";
import { appointersOf, REPLACEMENT, REVOCATION } from "./checks/rights";
import { SETTINGS } from "./checks/settings";
import { SUCCESSION, TRANSFER } from "./checks/transfer";
import { unaskedModules } from "./discovery/foreign-engine";
import { identifyAll, kindsOf } from "./discovery/identify";
import { ownerAndWriters, STAND_IN_OWNER } from "./discovery/owner";
import { Profile } from "./discovery/profile";
import { Unprobed } from "./finding";
import type { Module } from "./module";
import { ASSET, NEW_IMPLEMENTATION } from "./probe-contracts";
import type { Rig } from "./rig";
import { casesOf } from "./rules/cases";
import { STRANGER } from "./sandbox/sandbox";
import type { Target } from "./target";

export interface PlannedCheck {
  readonly id: string;
  readonly claim: string;
  readonly of: { readonly name: string; readonly address: string };
  /** It is left out if that one has a finding. */
  readonly needs?: PlannedCheck;
  run(): Promise<CheckOutcome>;
}

export interface Plan {
  readonly modules: readonly Module[];
  /** The contracts that the modules read. */
  readonly sources: readonly Target[];
  readonly guards: readonly Guard[];
  readonly checks: readonly PlannedCheck[];
}

export async function planFor(rig: Rig): Promise<Plan> {
  const { engine, adapter } = rig;
  const modules = await identifyAll(rig, rig.registered);
  const guards = await guardsOf(rig);
  const checks: PlannedCheck[] = [];
  const add = <T>(check: Check<T>, target: T, of: PlannedCheck["of"], needs?: PlannedCheck): PlannedCheck => {
    const planned = { id: check.id, claim: check.claim, of, needs, run: () => outcomeOf(check, rig, target) };
    checks.push(planned);
    return planned;
  };
  const addGap = (id: string, of: PlannedCheck["of"], detail: string): unknown =>
    add({ id, claim: "can be probed", severity: "high", run: () => Promise.reject(new Unprobed(detail)) }, of, of);
  const engineAdmins = adminsOf(rig, engine);
  const addControl = (target: Target, reached: readonly Module[]): void => {
    const admins = adminsOf(rig, target);
    if (target === engine || admins.some((admin) => !engineAdmins.includes(admin)))
      add(OWNER, { address: target.address, admins }, target);
    add(target.profile.find("transferOwnership") ? TRANSFER : SUCCESSION, target, target);
    add(SETTINGS, target, target);
    if (target.profile.find("grantRole")) add(REVOCATION, target, target);
    if (appointersOf(target).length > 0) add(REPLACEMENT, target, target);
    if (target.profile.proxy) add(PROXY, target, target);
    add(ROLES, { target, modules: reached }, target);
  };

  for (const check of engineChecks(rig.isOurs)) add(check, modules, engine);
  for (const check of [SETTERS, EVENTS]) add(check, { target: engine, modules }, engine);
  addControl(engine, modules);

  const cases = new Map(Object.entries(adapter.modules ?? {}));
  const keysOf = ({ name, address }: Module): string[] =>
    [...cases.keys()].filter((key) => key === name || key.toLowerCase() === address.toLowerCase());
  const stray = [...cases.keys()].find((key) => !modules.some((module) => keysOf(module).includes(key)));
  if (stray !== undefined)
    throw new CrosschainError(`The adapter has a module "${printable(stray, 64)}", which the engine has not.`);
  for (const module of modules) {
    for (const check of moduleChecks(module.like)) add(check, module, module);
    addControl(module, [module]);
    const own = keysOf(module).flatMap((key) => casesOf(cases.get(key) ?? {}, true));
    for (const check of own) add(whileEnabled(check), module, module);
    const [first, ...rest] = module.like ? ruleChecks(module.like, module.isBuiltIn) : [];
    const enforced = first && add(first, module, module);
    for (const check of rest) add(check, module, module, enforced);
    const further = kindsOf(module.profile).slice(1);
    const isDescribed = keysOf(module).some((key) => hasDenial(cases.get(key) ?? {}));
    if (!module.like && !isDescribed)
      addGap("module.rule", module, "Its rule is unknown. Say what it denies under `modules` in an adapter.");
    if (further.length > 0)
      addGap(
        "module.rule",
        module,
        `It has the getters of ${further.join(" and ")} too, and that rule was not probed.`,
      );
  }

  for (const { profile, ...of } of adapter.assets ? [] : [engine, ...modules]) {
    const detail = `Its assets and role holders may not all be known, since ${profile.gap}. Give the adapter \`assets\`.`;
    if (profile.gap) addGap("access.accounts", of, detail);
  }
  for (const address of rig.isOurs ? [] : await unaskedModules(rig.sandbox, engine, modules))
    addGap("engine.modules", engine, `It may ask ${address} about a type of action that the audit does not know.`);

  const sources = [];

  for (const profile of new Set(modules.flatMap((module) => module.sources))) {
    const readers = modules.filter((module) => module.sources.includes(profile));
    const accounts = [...new Set(readers.flatMap(({ assets, usage }) => [...assets, ...usage.assets]))].slice(0, 3);
    const target = await targetOf(rig, profile, `Source of ${readers[0]?.name}`, accounts, []);
    const isOutside = ![target.owner, ...target.writers.flatMap(({ callers }) => callers)].some((it) =>
      engineAdmins.includes(it),
    );
    add(SETTERS, { target, modules: readers, isOutside }, target);
    if (isOutside) add(ROLES, { target, modules: readers, isOutside }, target);
    else addControl(target, readers);
    sources.push(target);
  }

  for (const guard of guards) {
    if (guard.token) add(PAYOUTS, guard, guard);
    if (guard.hasPhases) add(WARN_ONLY, guard, guard);
    if (guard.calls.length === 0) continue;
    add(ENFORCES, guard, guard);
    const profile = await Profile.of(rig.sandbox, rig.names, guard.address, "policyEngine()");
    add(SETTERS, { target: await targetOf(rig, profile, guard.name, [], guard.calls), modules: [] }, guard);
  }
  return { modules, sources, guards, checks };
}

function hasDenial({ denies = {}, limits = [], window }: RuleCases): boolean {
  return Object.keys(denies).length > 0 || limits.length > 0 || window !== undefined;
}

async function targetOf(
  rig: Rig,
  profile: Profile,
  name: string,
  assets: readonly string[],
  calls: readonly GuardedCall[],
): Promise<Target> {
  const { engine, adapter } = rig;
  const { owner, writers } = await ownerAndWriters(rig.sandbox, profile, "transferOwnership", {
    accounts: [...assets, ASSET, STRANGER, ...(profile.proxy ? [NEW_IMPLEMENTATION] : [])],
    numbers: profile.numbers,
    actions: rig.samples(assets[0]).map(({ action }) => action),
    admins: [engine.owner, ...calls.map(({ from }) => from)],
    suspects: [...new Set([...profile.accounts, ...engine.profile.accounts])],
    validCalls: calls.map((call) => ({ ...call, values: [] })),
  });
  // One without an owner of its own may take its rights from the engine.
  const isEngines = owner === STAND_IN_OWNER && writers.some(({ callers }) => callers.includes(engine.owner));
  const conventions = new Set(adapter.conventions);
  return {
    address: profile.address,
    name,
    profile,
    writers,
    owner: isEngines ? engine.owner : owner,
    conventions,
    open: adapter.open ?? [],
  };
}
