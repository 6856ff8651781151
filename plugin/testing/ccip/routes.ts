/** The routers' settings that let a token travel between its pools. */
import { relayBridgeKit } from "../../ccip/contracts";
import { PAYOUT_GAS } from "../../ccip/gas-bound";
import { allDone } from "../../relay/sending/steps";
import type { CcipChain } from "./lanes";

export interface PooledToken {
  readonly on: CcipChain;
  readonly token: string;
  readonly decimals: bigint;
  readonly pool: string;
  /** Whether the pool has Chainlink's interface. Otherwise it is a relay bridge. */
  readonly isDriven: boolean;
}

/** The others that have a lane with this one. */
export function peersOf<T extends Pick<PooledToken, "on">>(own: Pick<PooledToken, "on">, all: readonly T[]): T[] {
  return all.filter(({ on }) => own.on.peers.includes(on.name));
}

export async function openRoutes(all: readonly PooledToken[]): Promise<void> {
  await allDone(
    all.map(async (own) => {
      const { pool, on } = own;
      const { router } = on.contracts;
      for (const { token, decimals: sourceDecimals, pool: sourcePool, on: there } of peersOf(own, all)) {
        const [{ selector }, route] = [there.contracts, { pool, releaseGasLimit: PAYOUT_GAS }];
        if (own.isDriven) await router.setPoolRoute(selector, token, { ...route, sourcePool, sourceDecimals });
        else {
          await relayBridgeKit.connect(pool, router.runner ?? undefined).setSourceChain(selector, true);
          await router.setTokenRoute(selector, token, route);
        }
        await router.setLockPool(selector, own.token, pool);
      }
    }),
  );
}
