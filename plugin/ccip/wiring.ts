/** The settings that make a lane of two deployed ends. */
import { type Result, ZeroAddress } from "ethers";
import type { CCIPSourceRouter } from "../../typechain-types/contracts/ccip/CCIPSourceRouter";
import { ifImplemented } from "../chains/evm/contract-reader";
import { isRpcError } from "../chains/rpc/rpc-error";
import { CrosschainError } from "../errors";
import type { Transactor } from "../relay/sending/transactor";
import {
  isSame,
  relayBridgeAbi,
  RELAYER_ROLE,
  ROUTER_ROLE,
  routerAbi,
  routerKit,
  sourceBridgeAbi,
  transact,
  wethKit,
} from "./contracts";
import { MESSAGE_LIMITS, PAYOUT_GAS } from "./gas-bound";
import type { Route } from "./route";

const LIMITS = { ...MESSAGE_LIMITS, defaultGasLimit: 200_000, requiresOutOfOrder: false };
/** In 10^-18 of a coin: 0.0001, and 1 gwei for each unit of gas that the message may take. */
const PRICE = { base: 10n ** 14n, perByte: 16n * 10n ** 9n, perGas: 10n ** 9n };

const ONE = 10n ** 18n;
const MAX_UNIT_PRICE = 2n ** 80n - 1n;

/** A lane's usual price in a token. @param rate How many whole tokens a whole coin is worth, times 10^18. */
export function priceIn(decimals: bigint, rate = ONE): typeof PRICE {
  const scaled = (price: bigint): bigint => (price * rate * 10n ** decimals) / ONE / ONE;
  if (scaled(PRICE.perByte) > MAX_UNIT_PRICE)
    throw new CrosschainError("At that rate, the fee token's price is more than a router can store.");
  return { base: scaled(PRICE.base), perByte: scaled(PRICE.perByte), perGas: scaled(PRICE.perGas) };
}

interface Setting {
  readonly purpose: string;
  readonly to: string;
  readonly isDone: Promise<boolean>;
  readonly data: () => string | Promise<string>;
  /** Whether the user has asked for this very one. */
  readonly isAsked?: boolean;
}

export interface Wiring {
  readonly transactor: Transactor;
  /** False for a lane that has been set up before. What differs there is its admin's doing, and is only reported. */
  readonly isWhole: boolean;
  readonly log: (line: string) => void;
}

export interface Relayers {
  readonly all: readonly string[];
  /** Those that the user has named. */
  readonly named: readonly string[];
  readonly direct?: "asked" | "implied";
}

export function openDest(
  { source, dest }: Route,
  wiring: Wiring,
  { all: relayers, named, direct }: Relayers,
): Promise<void> {
  const { router, bridge, at } = dest;
  const { selector } = source;
  const { name } = source.chain;
  return apply(wiring, [
    {
      purpose: `allow the router of ${name}`,
      to: at.router,
      isDone: router.isSourceAllowed(selector, source.at.router),
      data: () => routerAbi.encodeFunctionData("setSource", [selector, source.at.router, true]),
    },
    {
      purpose: `pay the WETH of ${name} from the relay bridge`,
      to: at.router,
      isDone: router.getTokenRoute(selector, source.at.weth).then(({ pool }) => isSame(pool, at.bridge)),
      data: () =>
        routerAbi.encodeFunctionData("setTokenRoute", [
          selector,
          source.at.weth,
          { pool: at.bridge, releaseGasLimit: PAYOUT_GAS },
        ]),
    },
    {
      purpose: `allow payouts for ${name}`,
      to: at.bridge,
      isDone: bridge.isSourceChainAllowed(selector),
      data: () => relayBridgeAbi.encodeFunctionData("setSourceChain", [selector, true]),
    },
    {
      purpose: `allow the bridge of ${name}`,
      to: at.bridge,
      isDone: bridge.isSenderAllowed(selector, source.at.bridge),
      data: () => relayBridgeAbi.encodeFunctionData("setSender", [selector, source.at.bridge, true]),
    },
    ...relayers.map((relayer) => ({
      purpose: `let ${relayer} relay`,
      to: at.router,
      isAsked: named.includes(relayer),
      isDone: router.hasRole(RELAYER_ROLE, relayer),
      data: () => routerAbi.encodeFunctionData("grantRole", [RELAYER_ROLE, relayer]),
    })),
    ...(direct ? relayers : []).map((relayer) => ({
      purpose: `let ${relayer} deliver directly`,
      to: at.bridge,
      isAsked: direct === "asked",
      isDone: bridge.hasRole(ROUTER_ROLE, relayer),
      data: () => relayBridgeAbi.encodeFunctionData("grantRole", [ROUTER_ROLE, relayer]),
    })),
  ]);
}

export function openSource({ source, dest }: Route, wiring: Wiring): Promise<void> {
  const { router, bridge, at } = source;
  const { selector } = dest;
  const { name } = dest.chain;
  const lane = async (): Promise<CCIPSourceRouter.LaneStruct> => {
    // A lane that was closed, or led to another router, keeps its limits and prices.
    const earlier = await router.getLane(selector);
    if (earlier.maxGasLimit > 0n || earlier.maxDataBytes > 0n)
      return (earlier as unknown as Result).toObject(true) as CCIPSourceRouter.LaneStruct;
    const decimals = await wethKit.at(source.chain, await router.feeToken()).decimals();
    return { ...LIMITS, nativePrice: PRICE, feeTokenPrice: priceIn(decimals) };
  };
  return apply(wiring, [
    {
      purpose: `lock the WETH for ${name} in the source bridge`,
      to: at.router,
      isDone: router.getLockPool(selector, at.weth).then((pool) => isSame(pool, at.bridge)),
      data: () => routerAbi.encodeFunctionData("setLockPool", [selector, at.weth, at.bridge]),
    },
    {
      purpose: `send transfers for ${name} to its relay bridge`,
      to: at.bridge,
      isDone: bridge.destinations(selector).then(({ relayBridge }) => isSame(relayBridge, dest.at.bridge)),
      data: () => sourceBridgeAbi.encodeFunctionData("setDestination", [selector, dest.at.bridge, PAYOUT_GAS]),
    },
    {
      purpose: `open the lane to ${name}`,
      to: at.router,
      isDone: router.getDestRouter(selector).then((destRouter) => isSame(destRouter, dest.at.router)),
      data: async () => routerAbi.encodeFunctionData("setLane", [selector, dest.at.router, await lane()]),
    },
  ]);
}

/** Has the router answer `getWrappedNative()`, if it can. On many chains the bridge's WETH is not the wrapped coin. */
export async function nameWrappedNative(transactor: Transactor, router: string, weth: string): Promise<void> {
  const { chain, address: from } = transactor.account;
  if ((await ifImplemented(routerKit.at(chain, router).getWrappedNative())) !== ZeroAddress) return;
  try {
    await chain.call({ from, to: weth, data: wethKit.abi.encodeFunctionData("deposit") });
  } catch (error) {
    if (isRpcError(error, "reverted")) return;
    throw error;
  }
  const data = routerAbi.encodeFunctionData("setWrappedNative", [weth]);
  await transact(transactor, "name the wrapped coin", { to: router, data });
}

export async function apply({ transactor, isWhole, log }: Wiring, settings: readonly Setting[]): Promise<void> {
  const { name } = transactor.account.chain;
  const done = await Promise.all(settings.map(({ isDone }) => isDone));
  for (const { purpose, to, data, isAsked } of settings.filter((_, i) => !done[i])) {
    if (isWhole || isAsked) await transact(transactor, purpose, { to, data: await data() });
    log(isWhole || isAsked ? `${name}: ${purpose}` : `${name}: left as it is. Only --repair would ${purpose}.`);
  }
}
