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

/** What an EVM key can and may pay, and the words for when that is not enough. */
export class Purse {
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
    // A batch leaves room for two fee bumps. A call that cannot be split needs only to get into the next block.
    const mostGas = gasAt(fees.tip === undefined ? fees.max : floor + floor / 8n + fees.tip);
    const advice = `At today's price a transaction may have ${grouped(mostGas)} gas. ${this.capAdvice()}`;
    return { batchGas: gasAt(fees.max + (fees.max * 3n) / 10n), mostGas, advice, forget: () => prices.forgetFeeCap() };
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
