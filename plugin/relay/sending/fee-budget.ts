import { formatEther, formatUnits, parseUnits } from "ethers";
import type { EvmAccount, UnsignedTransaction } from "../../chains/evm/evm-account";
import { affordable, type Fees, type Quote, smaller } from "../../chains/evm/fees";
import { grouped } from "../../words";
import { Hold } from "../lane";
import type { FeeCapTerms } from "./sender";

type Costed = Pick<UnsignedTransaction, "gas" | "fees" | "value">;

/** The most that a transaction may offer for a unit of gas, and what to say when that is not enough. */
export interface Ceiling {
  readonly price: bigint;
  hold(fact: string): Hold;
}

/** Below this, most of a batch's gas is what its receivers may use, which each batch must hold in reserve once. */
const SMALL_BATCH_GAS = 5_000_000;

/** What an EVM key can and may pay, and the words for when that is not enough. */
export class FeeBudget {
  private readonly configured: bigint;

  constructor(private readonly account: EvmAccount) {
    this.configured = parseUnits(account.chain.settings.maxFeeGwei.toFixed(9), "gwei");
  }

  async affordableGas(): Promise<number> {
    const { chain, address } = this.account;
    const head = await chain.head();
    const [{ fees }, balance] = await Promise.all([chain.quote(head), chain.balance(address, head.number)]);
    const price = smaller(fees.max, this.configured);
    return price > 0n ? Number(balance / price) : Infinity;
  }

  feesFor(quote: Quote, gas: number): Fees {
    const ceiling = this.ceilingFor(gas);
    const fees = affordable(quote, ceiling.price);
    if (fees) return fees;
    throw ceiling.hold(`gas costs ${formatUnits(quote.floor, "gwei")} gwei`);
  }

  /** By the user's setting and the node's fee cap. @param atLeast Lifts the user's. */
  ceilingFor(gas: number, atLeast = 0n): Ceiling {
    const { name, settings, ceilingSetting, prices } = this.account.chain;
    const price = atLeast > this.configured ? atLeast : this.configured;
    const capped = prices.feeCap === undefined ? price : prices.feeCap / BigInt(gas);
    const rule =
      capped < price
        ? `a transaction of ${grouped(gas)} gas may not offer more. ${this.capAdvice()}`
        : `the fee ceiling is ${settings.maxFeeGwei} gwei. Wait for lower fees, or raise ${ceilingSetting}.`;
    return { price: smaller(price, capped), hold: (fact) => new Hold(`On ${name}, ${fact}, and ${rule}`) };
  }

  /** The same for a new version of `transaction`, which the key must be able to pay for beside `others`. */
  async ceilingOf(transaction: Costed, others: readonly Costed[], atLeast = 0n): Promise<Ceiling> {
    const { chain, address } = this.account;
    const { gas, value = 0n } = transaction;
    const free = (await chain.balance(address)) - costOf(others) - value;
    const price = free > 0n ? free / BigInt(gas) : 0n;
    const ceiling = this.ceilingFor(gas, atLeast);
    return price < ceiling.price
      ? { price, hold: (fact) => this.unfunded(`${fact}, and it cannot pay more`) }
      : ceiling;
  }

  /** How much gas fits under the node's fee cap at this price. */
  underCap({ floor, fees }: Quote): FeeCapTerms | undefined {
    const { prices } = this.account.chain;
    const { feeCap } = prices;
    if (feeCap === undefined || fees.max === 0n) return undefined;
    const gasAt = (price: bigint): number => Number(feeCap / smaller(price, this.configured + 1n));
    // A call that cannot be split needs only to get into the next block. A batch leaves room for two fee bumps, or
    // where that would make it small, for two blocks of a rising base fee.
    const afterRise = (eighths: bigint): bigint =>
      fees.tip === undefined ? fees.max + (fees.max * (eighths - 1n)) / 8n : floor + (floor * eighths) / 8n + fees.tip;
    const mostGas = gasAt(afterRise(1n));
    const batchGas = Math.max(gasAt((fees.max * 13n) / 10n), Math.min(SMALL_BATCH_GAS, gasAt(afterRise(2n))));
    const advice = `At the current gas price a transaction may use at most ${grouped(mostGas)} gas. ${this.capAdvice()}`;
    return { batchGas, mostGas, advice, forget: () => prices.forgetFeeCap() };
  }

  unfunded(detail: string): Hold {
    const { chain, address } = this.account;
    return new Hold(`The account ${address} has insufficient funds on ${chain.name}: ${detail}. Fund it.`);
  }

  private capAdvice(): string {
    const cap = formatEther(this.account.chain.prices.feeCap ?? 0n);
    return `The node caps one transaction's fee at ${cap} coins. Wait for lower fees, or raise its --rpc.txfeecap.`;
  }
}

export function costOf(transactions: readonly Costed[]): bigint {
  return transactions.reduce((sum, { gas, fees, value = 0n }) => sum + BigInt(gas) * fees.max + value, 0n);
}
