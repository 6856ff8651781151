import { PolicyFlashVolume__factory } from "../../typechain-types/factories/contracts/policy/modules/PolicyFlashVolume__factory";
import { PolicyHFTrend__factory } from "../../typechain-types/factories/contracts/policy/modules/PolicyHFTrend__factory";
import { PolicyLiquiditySpread__factory } from "../../typechain-types/factories/contracts/policy/modules/PolicyLiquiditySpread__factory";
import { PolicyProviderConcentration__factory } from "../../typechain-types/factories/contracts/policy/modules/PolicyProviderConcentration__factory";
import { PolicyEngine__factory } from "../../typechain-types/factories/contracts/policy/PolicyEngine__factory";
import { kitOf } from "../chains/evm/contract-kit";
import { stepsWith } from "../relay/sending/steps";

export const engineKit = kitOf(PolicyEngine__factory);
export const healthKit = kitOf(PolicyHFTrend__factory);
export const volumeKit = kitOf(PolicyFlashVolume__factory);
export const spreadKit = kitOf(PolicyLiquiditySpread__factory);
export const concentrationKit = kitOf(PolicyProviderConcentration__factory);

/** In the order in which they are registered. */
export const MODULE_KITS = {
  PolicyHFTrend: healthKit,
  PolicyFlashVolume: volumeKit,
  PolicyLiquiditySpread: spreadKit,
  PolicyProviderConcentration: concentrationKit,
};
export type ModuleName = keyof typeof MODULE_KITS;
export const MODULE_NAMES = Object.keys(MODULE_KITS) as ModuleName[];

export const { explain, explained, transact, create } = stepsWith([engineKit.abi, volumeKit.abi]);
