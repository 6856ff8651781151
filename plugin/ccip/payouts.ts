import { getAddress, ZeroAddress } from "ethers";
import { isRpcError } from "../chains/rpc/rpc-error";
import type { CcipMessage } from "../codecs/ccip-message";
import type { DeliveryMode } from "../config/ccip-profile";
import { isSame, ROUTER_ROLE } from "./contracts";
import { PayoutPolicy } from "./payout-policy";
import { chainlinkPoolFacts, decimalsOf, plainPoolFacts, type PoolFacts } from "./pools";
import type { Route, Source } from "./route";
import type { TokenChoice } from "./token-choice";

/** How a message's token is paid. */
export interface Payout {
  readonly pool: string;
  readonly token: string;
  readonly releaseGas: number;
  readonly inventory: bigint;
}

export interface PayoutTerms {
  readonly route: Route;
  readonly mode: DeliveryMode;
  readonly tokens: TokenChoice;
}

/** The destination's pools as of one block. Each fact is read once. */
export class Payouts {
  private readonly known = new Map<string, Promise<unknown>>();

  constructor(
    private readonly terms: PayoutTerms,
    private readonly blockTag?: number,
  ) {}

  /** Gives a sentence if the token cannot be paid as things stand. */
  of(sourceToken: string): Promise<Payout | string> {
    return this.once(sourceToken, async () => {
      const { route, tokens } = this.terms;
      const { chain } = route.dest;
      const { pool, releaseGas } = await this.routeOf(sourceToken);
      if (pool === ZeroAddress)
        return `No pool on ${chain.name} pays for its token, ${getAddress(sourceToken)}. The router's admin must call setTokenRoute.`;

      const key = { destRouter: route.dest.at.router, sourceChainSelector: route.source.selector, token: sourceToken };
      const isBridge = isSame(pool, route.dest.at.bridge);
      const facts =
        (isBridge ? undefined : await chainlinkPoolFacts(chain, key, this.blockTag)) ??
        (await plainPoolFacts(chain, pool, this.blockTag));
      if (!facts) return `Its token's pool on ${chain.name}, ${pool}, does not report its token and inventory.`;
      const { token, inventory } = facts;
      // ccip:deploy has checked the decimals of both bridges' WETH.
      const mismatch =
        !(isBridge && isSame(sourceToken, route.source.at.weth)) && (await this.mismatch(sourceToken, facts));
      if (mismatch) return mismatch;
      const choice = tokens(sourceToken);
      if (!choice || isSame(choice.address, token)) return { pool, token, releaseGas, inventory };
      return `${choice.origin} gives the token ${choice.address}, but ${chain.name} pays ${token}. Correct it, and restart the relay.`;
    });
  }

  /** Why the relay bridge would refuse to pay this. Through the router, that would cost gas and a manual retry. */
  async refusalOf(
    { sender, receiver }: Pick<CcipMessage, "sender" | "receiver">,
    pool: string,
  ): Promise<string | undefined> {
    const { source, dest } = this.terms.route;
    if (!isSame(pool, dest.at.bridge)) return undefined;
    const at = { blockTag: this.blockTag };
    const isOurs = isSame(sender, source.at.bridge);
    // Through the router, a stranger's message to the bridge is left to fail like any other.
    const isTransfer = isSame(receiver, pool) && (isOurs || this.terms.mode === "direct");
    const [hasRole, allowsChain, allowsSender] = await Promise.all([
      this.terms.mode === "direct" || this.once("role", () => dest.bridge.hasRole(ROUTER_ROLE, dest.at.router, at)),
      this.once("chain", () => dest.bridge.isSourceChainAllowed(source.selector, at)),
      !isTransfer || this.once(`sender ${sender}`, () => dest.bridge.isSenderAllowed(source.selector, sender, at)),
    ]);
    const bridge = `The relay bridge on ${dest.chain.name}`;
    if (!hasRole) return `${bridge} has not given the router ROUTER_ROLE. Its admin must call grantRole.`;
    if (!allowsChain) return `${bridge} does not allow ${source.chain.name}. Its admin must call setSourceChain.`;
    return allowsSender
      ? undefined
      : `${bridge} does not allow ${isOurs ? "the source bridge" : `its sender ${sender}`}. Its admin must call setSender.`;
  }

  policyOf(pool: string): Promise<PayoutPolicy | undefined> {
    const { dest } = this.terms.route;
    return isSame(pool, dest.at.bridge)
      ? this.once("policy", () => PayoutPolicy.of(dest, this.blockTag))
      : Promise.resolve(undefined);
  }

  /** No contract sees both tokens, so it is for the relay to keep a million from being paid for a millionth. */
  private async mismatch(sourceToken: string, { token, sourceDecimals }: PoolFacts): Promise<string | undefined> {
    const { source, dest } = this.terms.route;
    const [actual, assumed] = await Promise.all([
      // A source that is down holds this token's messages, and no others.
      sourceDecimalsOf(source, sourceToken).catch((error: unknown) => {
        if (isRpcError(error)) return error;
        throw error;
      }),
      sourceDecimals ?? decimalsOf(dest.chain, token),
    ]);
    if (isRpcError(actual)) return `The decimals of its token cannot be read: ${actual.message}`;
    if (actual === undefined || assumed === undefined || actual === assumed) return undefined;
    const fact = `Its token ${getAddress(sourceToken)} has ${actual} decimals`;
    return sourceDecimals === undefined
      ? `${fact} and ${token} on ${dest.chain.name} has ${assumed}, and its pool does not convert them. The router's admin must name another with setTokenRoute or setPoolRoute.`
      : `${fact}, but the router on ${dest.chain.name} takes it to have ${assumed}. Its admin must call setPoolRoute.`;
  }

  private async routeOf(sourceToken: string): Promise<Pick<Payout, "pool" | "releaseGas">> {
    const { source, dest } = this.terms.route;
    if (this.terms.mode === "direct")
      return { pool: isSame(sourceToken, source.at.weth) ? dest.at.bridge : ZeroAddress, releaseGas: 0 };
    const { pool, releaseGasLimit } = await dest.router.getTokenRoute(source.selector, sourceToken, {
      blockTag: this.blockTag,
    });
    return { pool, releaseGas: Number(releaseGasLimit) };
  }

  private once<T>(key: string, read: () => Promise<T>): Promise<T> {
    if (!this.known.has(key)) this.known.set(key, read());
    return this.known.get(key) as Promise<T>;
  }
}

const knownDecimals = new WeakMap<Source, Map<string, bigint | undefined>>();

/** Read once, so that the source's node may be down later. */
async function sourceDecimalsOf(source: Source, token: string): Promise<bigint | undefined> {
  const known = knownDecimals.get(source) ?? new Map<string, bigint | undefined>();
  knownDecimals.set(source, known);
  if (!known.has(token)) known.set(token, await decimalsOf(source.chain, token));
  return known.get(token);
}
