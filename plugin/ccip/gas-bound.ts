import { type GasNeed, type GasNeeds, gasToDeploy } from "../chains/evm/preflight";
import type { CcipMessage } from "../codecs/ccip-message";
import { routerKit } from "./contracts";

export const TRANSACTION_GAS = 40_000;

/** Two stores from zero, the events and the router's own calls. */
const ROUTER_GAS = 80_000;
const PROBE_GAS = 100_000;
/** Asking the pool for its token and inventory. */
const POOL_GAS = 40_000;
/** A byte's price as call data (EIP-7623), which also covers its copies in memory. */
const BYTE_GAS = 40;

/** Gas that delivers a message whatever its receiver and token do. Two nested calls each keep back a 64th. */
export function gasBoundOf(
  { gasLimit, amount, data }: Pick<CcipMessage, "gasLimit" | "amount" | "data">,
  releaseGas: number,
): number {
  const inner = gasLimit + PROBE_GAS + (amount > 0n ? POOL_GAS + releaseGas : 0);
  return Math.ceil(inner * 1.04) + ROUTER_GAS + BYTE_GAS * data.length;
}

/** For the relay bridge to pay, which takes a quarter of this, and with the reference policy up to three. */
export const PAYOUT_GAS = 300_000;

/** What a relayer must be able to pay for, to deliver one transfer of the bridge. */
export const TRANSFER_GAS =
  TRANSACTION_GAS + gasBoundOf({ gasLimit: PAYOUT_GAS, amount: 1n, data: new Uint8Array(32) }, PAYOUT_GAS);

/** What a new lane accepts: the limits that Chainlink publishes for its 1.x lanes. */
export const MESSAGE_LIMITS = { maxDataBytes: 30_000, maxGasLimit: 3_000_000 };

/** What a destination's block must hold. */
export const DELIVERY_NEEDS: Record<"least" | "most", GasNeed> = {
  least: { what: "delivering a transfer", gas: TRANSFER_GAS },
  most: {
    what: "delivering the largest message that a lane accepts",
    gas:
      TRANSACTION_GAS +
      gasBoundOf(
        { gasLimit: MESSAGE_LIMITS.maxGasLimit, amount: 1n, data: new Uint8Array(MESSAGE_LIMITS.maxDataBytes) },
        PAYOUT_GAS,
      ),
  },
};

/** A new destination must hold both its router and whatever its source will accept. */
export function needsOfDeployment(end: "source" | "dest", isNew: boolean): GasNeeds {
  const router = gasToDeploy("the router", routerKit);
  if (end === "source") return isNew ? { least: router } : {};
  const { most } = DELIVERY_NEEDS;
  return isNew ? { least: router.gas > most.gas ? router : most } : DELIVERY_NEEDS;
}
