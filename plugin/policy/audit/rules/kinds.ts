import type { ModuleName } from "../../contracts";
import { CONCENTRATION } from "./concentration";
import { HEALTH } from "./health";
import type { ModuleKind } from "./kind";
import { SPREAD } from "./spread";
import { VOLUME } from "./volume";

export const KINDS: Readonly<Record<ModuleName, ModuleKind>> = {
  PolicyHFTrend: HEALTH,
  PolicyFlashVolume: VOLUME,
  PolicyLiquiditySpread: SPREAD,
  PolicyProviderConcentration: CONCENTRATION,
};
