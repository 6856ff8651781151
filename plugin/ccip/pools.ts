/** Reads the pool that pays a token on a destination: one like the relay bridge, or one of Chainlink's. */
import { MaxUint256, ZeroAddress } from "ethers";
import { IChainlinkPool__factory } from "../../typechain-types/factories/contracts/ccip/interfaces/IChainlinkPool__factory";
import { ITokenPool__factory } from "../../typechain-types/factories/contracts/ccip/interfaces/ITokenPool__factory";
import { ifImplemented, readerOf } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import type { CcipMessage } from "../codecs/ccip-message";
import { routerKit, wethKit } from "./contracts";

export interface PoolFacts {
  readonly token: string;
  /** Without limit for one of Chainlink's pools, which finds out only when it pays. */
  readonly inventory: bigint;
  /** What one of Chainlink's pools converts from. Any other pays unit for unit. */
  readonly sourceDecimals?: bigint;
}

type TokenKey = Pick<CcipMessage, "destRouter" | "sourceChainSelector" | "token">;

/** Undefined if the pool does not report these. */
export async function plainPoolFacts(chain: EvmChain, pool: string, blockTag?: number): Promise<PoolFacts | undefined> {
  const contract = ITokenPool__factory.connect(pool, readerOf(chain));
  const [token, inventory] = await Promise.all([
    ifImplemented(contract.token({ blockTag })),
    ifImplemented(contract.inventory({ blockTag })),
  ]);
  return token === undefined || inventory === undefined ? undefined : { token, inventory };
}

/** Undefined unless the router pays this token through one of Chainlink's pools. */
export async function chainlinkPoolFacts(
  chain: EvmChain,
  { destRouter, sourceChainSelector, token: sourceToken }: TokenKey,
  blockTag?: number,
): Promise<PoolFacts | undefined> {
  const router = routerKit.at(chain, destRouter);
  const route = await ifImplemented(router.getPoolRoute(sourceChainSelector, sourceToken, { blockTag }));
  if (!route || route.pool === ZeroAddress) return undefined;
  const token = await ifImplemented(
    IChainlinkPool__factory.connect(route.pool, readerOf(chain)).getToken({ blockTag }),
  );
  return token === undefined ? undefined : { token, inventory: MaxUint256, sourceDecimals: route.sourceDecimals };
}

/** Undefined for a token that does not report them, which ERC-20 allows. */
export function decimalsOf(chain: EvmChain, token: string): Promise<bigint | undefined> {
  return ifImplemented(wethKit.at(chain, token).decimals());
}

/** What the destination would now pay for a message's token, if it has a pool for that. */
export async function paidFor(
  chain: EvmChain,
  message: CcipMessage,
): Promise<{ token: string; amount: bigint } | undefined> {
  const { destRouter, sourceChainSelector, token: sourceToken, amount } = message;
  const { pool } = await routerKit.at(chain, destRouter).getTokenRoute(sourceChainSelector, sourceToken);
  const facts = (await chainlinkPoolFacts(chain, message)) ?? (await plainPoolFacts(chain, pool));
  if (!facts) return undefined;
  const { token, sourceDecimals: from } = facts;
  if (from === undefined) return { token, amount };
  return { token, amount: (amount * 10n ** ((await decimalsOf(chain, token)) ?? from)) / 10n ** from };
}
