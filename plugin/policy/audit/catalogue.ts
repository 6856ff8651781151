/** Which checks apply to what. */
import type { ModuleName } from "../contracts";
import type { Check } from "./check";
import { EVENTS, type Guarded, RECORD, SETTERS } from "./checks/access";
import { FAILURE_CHECKS } from "./checks/engine-failures";
import { ANSWERS, RECORDING_CHECKS } from "./checks/engine-recording";
import { REGISTRY_CHECKS } from "./checks/engine-registry";
import { type EngineCheck, VERDICT_CHECKS } from "./checks/engine-verdicts";
import { MODULE_CHECKS } from "./checks/module";
import { enforcedCheck, malformedCheck, scopeCheck, settersCheck } from "./rules/any-rule";
import { KINDS } from "./rules/kinds";

export function engineChecks(isOurs: boolean): EngineCheck[] {
  return [...VERDICT_CHECKS, ...FAILURE_CHECKS, ...REGISTRY_CHECKS, ...RECORDING_CHECKS, ...(isOurs ? [ANSWERS] : [])];
}

/** @param isStrict See `Guarded`. */
export function moduleChecks(like: ModuleName | null, isStrict = false): Check[] {
  const ofModule = (check: Check<Guarded>): Check => ({
    ...check,
    run: (rig, module) => check.run(rig, { target: module, modules: [module], isStrict }),
  });
  return [...MODULE_CHECKS, ofModule(SETTERS), RECORD, ...(like ? [ofModule(EVENTS)] : [])];
}

/** If the first fails, so would the others. */
export function ruleChecks(like: ModuleName, isBuiltIn: boolean): Check[] {
  const kind = KINDS[like];
  const own = [...kind.limits, ...kind.checks, ...(isBuiltIn ? (kind.builtInChecks ?? []) : [])];
  return [enforcedCheck(kind), ...own, settersCheck(kind), scopeCheck(kind), malformedCheck(kind)].map(whileEnabled);
}

export function whileEnabled(check: Check): Check {
  return { ...check, run: (rig, module) => module.enable().then(() => check.run(rig, module)) };
}
