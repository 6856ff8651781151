/** Tokens besides WETH on a deployed lane: one that it carries, and one in which it takes fees. */
import { getAddress, ZeroAddress } from "ethers";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import { CrosschainError, printable } from "../errors";
import { isSame, relayBridgeKit, routerAbi, routerKit, wethKit } from "./contracts";
import { PAYOUT_GAS } from "./gas-bound";
import { decimalsOf } from "./pools";
import type { CcipRecord } from "./records";
import type { Route } from "./route";
import { apply, priceIn, type Wiring } from "./wiring";

export interface TokenOnChain {
  readonly chain: EvmChain;
  readonly token: string;
}

export interface FeeTokenRequest {
  readonly token: string;
  /** How many whole tokens a whole coin is worth, times 10^18. Undefined keeps a price that is set, or else means 1. */
  readonly rate?: bigint;
}

/** A token on each end of a lane, with the relay bridge that locks and pays it there. */
export type PooledPair = Readonly<Record<"source" | "dest", { readonly token: string; readonly pool: string }>>;

export interface TokenFacts {
  /** Such as "USDC (0x…) on base". */
  readonly title: string;
  readonly name: string;
  readonly symbol: string;
  readonly decimals: bigint;
}

export async function factsOf({ chain, token }: TokenOnChain): Promise<TokenFacts> {
  const contract = wethKit.at(chain, token);
  const [supply, decimals, symbol, name] = await Promise.all([
    ifImplemented(contract.totalSupply()),
    decimalsOf(chain, token),
    ifImplemented(contract.symbol()),
    ifImplemented(contract.name()),
  ]);
  const address = getAddress(token);
  if (supply === undefined || decimals === undefined)
    throw new CrosschainError(`${address} on ${chain.name} is not an ERC-20 token that reports its decimals.`);
  const title = `${symbol ? `${printable(symbol, 20)} (${address})` : address} on ${chain.name}`;
  return { title, name: name ?? "", symbol: symbol ?? "", decimals };
}

/** @param remedy What the user can do about unequal decimals. */
export function checkDecimals(a: TokenFacts, b: TokenFacts, remedy: string): void {
  if (a.decimals === b.decimals) return;
  throw new CrosschainError(
    `${a.title} has ${a.decimals} decimals and ${b.title} has ${b.decimals}, and nothing would convert between them. ${remedy}`,
  );
}

/** Fails unless the pair can be added without taking a token from another pool. Sends nothing. */
export async function checkPair(
  source: TokenOnChain & { readonly record?: CcipRecord },
  dest: TokenOnChain & { readonly record?: CcipRecord },
): Promise<void> {
  const [sent, paid] = await Promise.all([factsOf(source), factsOf(dest)]);
  checkDecimals(sent, paid, "Name tokens of equal decimals.");
  if (!source.record?.router || !dest.record?.router) return;
  const [lockPool, { pool: payer }] = await Promise.all([
    routerKit.at(source.chain, source.record.router).getLockPool(dest.record.selector, source.token),
    routerKit.at(dest.chain, dest.record.router).getTokenRoute(source.record.selector, source.token),
  ]);
  const destPool = dest.record.pools?.[getAddress(dest.token)];
  for (const other of Object.keys(source.record.pools ?? {}).filter((it) => !isSame(it, source.token))) {
    const { pool } = await routerKit.at(dest.chain, dest.record.router).getTokenRoute(source.record.selector, other);
    if (pool === destPool)
      throw new CrosschainError(
        `${paid.title} is already paid for ${other}, and ${sent.title} would draw on the same inventory.`,
      );
  }
  for (const [pool, { chain, record, token }, setter] of [
    [lockPool, source, "setLockPool"],
    [payer, dest, "setTokenRoute"],
  ] as const) {
    if (pool === ZeroAddress || isSame(pool, record?.pools?.[getAddress(token)] ?? "")) continue;
    throw new CrosschainError(
      `${sent.title} already has the pool ${pool} on ${chain.name}. To replace it, the router's admin must first remove it with ${setter}.`,
    );
  }
}

export function payToken({ source, dest }: Route, pair: PooledPair, wiring: Wiring): Promise<void> {
  const { pool } = pair.dest;
  return apply(wiring, [
    {
      purpose: `allow payouts of ${pair.dest.token} for ${source.chain.name}`,
      to: pool,
      isDone: relayBridgeKit.at(dest.chain, pool).isSourceChainAllowed(source.selector),
      data: () => relayBridgeKit.abi.encodeFunctionData("setSourceChain", [source.selector, true]),
    },
    {
      purpose: `pay the token ${pair.source.token} of ${source.chain.name} from ${pool}`,
      to: dest.at.router,
      isDone: dest.router.getTokenRoute(source.selector, pair.source.token).then((it) => isSame(it.pool, pool)),
      data: () =>
        routerAbi.encodeFunctionData("setTokenRoute", [
          source.selector,
          pair.source.token,
          { pool, releaseGasLimit: PAYOUT_GAS },
        ]),
    },
  ]);
}

export function lockToken({ source, dest }: Route, pair: PooledPair, wiring: Wiring): Promise<void> {
  const { token, pool } = pair.source;
  return apply(wiring, [
    {
      purpose: `lock ${token} for ${dest.chain.name} in ${pool}`,
      to: source.at.router,
      isDone: source.router.getLockPool(dest.selector, token).then((it) => isSame(it, pool)),
      data: () => routerAbi.encodeFunctionData("setLockPool", [dest.selector, token, pool]),
    },
  ]);
}

/** Fails unless the source's router, or the one that is about to be deployed, can take a further fee token. */
export async function checkFeeToken(source: TokenOnChain, router: string | undefined, first?: string): Promise<void> {
  const { title } = await factsOf(source);
  const contract = router === undefined ? undefined : routerKit.at(source.chain, router);
  if (contract && (await ifImplemented(contract.getFeeToken(0, source.token))) === undefined)
    throw new CrosschainError(
      `The router on ${source.chain.name} is of a release that takes only one fee token. To add ${title}, deploy anew.`,
    );
  if (isSame(source.token, (await contract?.feeToken()) ?? first ?? ""))
    throw new CrosschainError(`${title} is the router's feeToken() already. Its price is set with setLane.`);
}

/** In a token of few decimals, a byte or a unit of gas would round to nothing, and the relayer pay for it alone. */
export function feeTokenPrice(decimals: bigint, rate?: bigint): ReturnType<typeof priceIn> {
  const { base, perByte, perGas } = priceIn(decimals, rate);
  return { base: base || 1n, perByte: perByte || 1n, perGas: perGas || 1n };
}

export async function acceptFeeToken(
  { source, dest }: Route,
  { token, rate }: FeeTokenRequest,
  wiring: Wiring,
): Promise<void> {
  const price = feeTokenPrice((await factsOf({ chain: source.chain, token })).decimals, rate);
  const { isAccepted, price: current } = await source.router.getFeeToken(dest.selector, token);
  const isPriced = rate === undefined || current.join() === Object.values(price).join();
  return apply(wiring, [
    {
      purpose: `take fees for ${dest.chain.name} in ${token}`,
      to: source.at.router,
      isDone: Promise.resolve(isAccepted && isPriced),
      data: () => routerAbi.encodeFunctionData("setFeeToken", [dest.selector, token, { isAccepted: true, price }]),
    },
  ]);
}
