/** Moving WETH: across the bridge, and into its inventory. */
import { formatEther, ZeroAddress } from "ethers";
import type { EvmAccount } from "../chains/evm/evm-account";
import { matches } from "../chains/evm/log-filter";
import { CrosschainError } from "../errors";
import { Transactor } from "../relay/sending/transactor";
import { explained, isSame, sourceBridgeAbi, transact, wethAbi, wethKit } from "./contracts";
import { MESSAGE_SENT } from "./items";
import { type Dest, type Source } from "./route";

export interface TransferOrder {
  readonly destSelector: bigint;
  /** The transfer is refused unless the source bridge would send it here. */
  readonly destBridge: string;
  readonly recipient: string;
  readonly amount: bigint;
  readonly paysInToken: boolean;
}

export interface TransferQuote {
  /** Zero for the native coin. */
  readonly feeToken: string;
  readonly fee: bigint;
  /** By token, all that the bridge will take. */
  readonly takings: ReadonlyMap<string, bigint>;
  /** The WETH that the sender lacks, and that is wrapped from its coins. */
  readonly wrapped: bigint;
}

/** Fails unless the transfer can be made. Sends nothing. */
export async function quoteTransfer(source: Source, sender: string, order: TransferOrder): Promise<TransferQuote> {
  const { chain, bridge, router, at } = source;
  const { destSelector, destBridge, recipient, amount } = order;
  const { relayBridge } = await bridge.destinations(destSelector);
  if (!isSame(relayBridge, destBridge)) {
    const mapping =
      relayBridge === ZeroAddress ? "has no destination for" : `sends to ${relayBridge}, not to ${destBridge}, for`;
    throw new CrosschainError(
      `The source bridge on ${chain.name} ${mapping} selector ${destSelector}. Run \`npx hardhat ccip:doctor\`.`,
    );
  }
  const feeToken = order.paysInToken ? await router.feeToken() : ZeroAddress;
  const fee = await explained(chain, "send", bridge.getFee(destSelector, recipient, amount, feeToken));

  const takings = new Map([[at.weth, amount]]);
  if (order.paysInToken) takings.set(feeToken, (takings.get(feeToken) ?? 0n) + fee);
  if (order.paysInToken && feeToken !== at.weth) {
    const balance = await wethKit.at(chain, feeToken).balanceOf(sender);
    if (balance < fee)
      throw new CrosschainError(
        `${sender} holds ${balance} units of the fee token ${feeToken} on ${chain.name}, and the fee is ${fee}.`,
      );
  }
  const wrapped = await shortfallOf(source, sender, takings.get(at.weth) ?? 0n, order.paysInToken ? 0n : fee);
  return { feeToken, fee, takings, wrapped };
}

export async function sendTransfer(
  source: Source,
  account: EvmAccount,
  order: TransferOrder,
  quote: TransferQuote,
): Promise<{ messageId: string; txHash: string }> {
  const { chain, at } = source;
  const { destSelector, recipient, amount } = order;
  const transactor = await Transactor.open(account);
  await wrap(transactor, at.weth, quote.wrapped);
  for (const [token, taken] of quote.takings) {
    if ((await wethKit.at(chain, token).allowance(account.address, at.bridge)) >= taken) continue;
    await transact(transactor, "approve the bridge", {
      to: token,
      data: wethAbi.encodeFunctionData("approve", [at.bridge, taken]),
    });
  }
  const call = order.paysInToken
    ? {
        data: sourceBridgeAbi.encodeFunctionData("sendCrossChainWithFeeToken", [
          destSelector,
          recipient,
          amount,
          quote.feeToken,
          quote.fee,
        ]),
      }
    : {
        data: sourceBridgeAbi.encodeFunctionData("sendCrossChain", [destSelector, recipient, amount]),
        value: quote.fee,
      };
  const { logs, transactionHash: txHash } = await transact(transactor, "send", { to: at.bridge, ...call });
  const messageId = logs.find((log) => matches(log, { address: at.router, topic: MESSAGE_SENT }))?.topics[1];
  if (!messageId) throw new CrosschainError(`Transaction ${txHash} on ${chain.name} has sent no message.`);
  return { messageId, txHash };
}

export interface Funding {
  readonly amount: bigint;
  readonly wrapped: bigint;
}

/**
 * Fails unless the funding can be made. Sends nothing.
 * @param wanted Undefined for all the funder's WETH.
 */
export async function quoteFunding(
  dest: Dest,
  funder: string,
  wanted: bigint | undefined,
  mayWrap: boolean,
): Promise<Funding> {
  const balance = await dest.weth.balanceOf(funder);
  const amount = wanted ?? balance;
  if (amount > 0n && (amount <= balance || mayWrap))
    return { amount, wrapped: await shortfallOf(dest, funder, amount, 0n) };
  throw new CrosschainError(
    `${funder} holds ${formatEther(balance)} WETH on ${dest.chain.name}${wanted ? `, less than ${formatEther(wanted)}` : ""}. ` +
      `Get more first, or add ${wanted ? "" : "--amount and "}--wrap to wrap the account's own coins.`,
  );
}

/** Gives the transaction's hash. */
export async function fund({ at }: Dest, transactor: Transactor, { amount, wrapped }: Funding): Promise<string> {
  await wrap(transactor, at.weth, wrapped);
  const data = wethAbi.encodeFunctionData("transfer", [at.bridge, amount]);
  return (await transact(transactor, "fund the relay bridge", { to: at.weth, data })).transactionHash;
}

/** @param reserved Coins that are needed besides. */
async function shortfallOf(
  { chain, weth }: Source | Dest,
  holder: string,
  needed: bigint,
  reserved: bigint,
): Promise<bigint> {
  const [balance, coins] = await Promise.all([weth.balanceOf(holder), chain.balance(holder)]);
  const shortfall = needed > balance ? needed - balance : 0n;
  if (coins >= shortfall + reserved) return shortfall;
  throw new CrosschainError(
    `${holder} has insufficient funds on ${chain.name}: it holds ${formatEther(balance)} WETH and ${formatEther(coins)} ` +
      `in coins, and needs ${formatEther(needed)} WETH${reserved > 0n ? ` and a fee of ${formatEther(reserved)}` : ""}.`,
  );
}

async function wrap(transactor: Transactor, weth: string, value: bigint): Promise<void> {
  if (value > 0n)
    await transact(transactor, "wrap coins", { to: weth, data: wethAbi.encodeFunctionData("deposit"), value });
}
