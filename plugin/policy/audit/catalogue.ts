/** Which checks apply to what. */
import type { ModuleName } from "../contracts";
import { EVENTS, RECORD, SETTERS } from "./access-checks";
import type { Check } from "./check";
import { CONCENTRATION } from "./concentration-checks";
import { HEALTH } from "./health-checks";
import type { ModuleKind } from "./kind";
import { MODULE_CHECKS } from "./module-checks";
import { SPREAD } from "./spread-checks";
import { VOLUME } from "./volume-checks";

export const KINDS: Readonly<Record<ModuleName, ModuleKind>> = {
  PolicyHFTrend: HEALTH,
  PolicyFlashVolume: VOLUME,
  PolicyLiquiditySpread: SPREAD,
  PolicyProviderConcentration: CONCENTRATION,
};

/** @param like The reference module whose getters it has. */
export function checksFor(like: ModuleName | undefined): Check[] {
  return [...MODULE_CHECKS, SETTERS, RECORD, ...(like ? [EVENTS, ...KINDS[like].checks.map(isolated)] : [])];
}

/** No other module has a say in it. */
export function isolated(check: Check): Check {
  return { ...check, run: (rig, subject) => rig.isolate(subject).then(() => check.run(rig, subject)) };
}
