import { formatUnits, parseUnits } from "ethers";
import type { EvmAccount } from "../../chains/evm/evm-account";
import { affordable, type Fees, type Quote } from "../../chains/evm/fees";
import { Hold } from "../lane";

/** What an EVM key can and may pay, and the words for when that is not enough. */
export class Purse {
  /** The most that is offered for a unit of gas. */
  readonly ceiling: bigint;

  constructor(private readonly account: EvmAccount) {
    this.ceiling = parseUnits(account.chain.settings.maxFeeGwei.toFixed(9), "gwei");
  }

  async affordableGas(): Promise<number> {
    const { chain, address } = this.account;
    const [{ fees }, balance] = await Promise.all([chain.quote(), chain.balance(address)]);
    const price = fees.max < this.ceiling ? fees.max : this.ceiling;
    return price > 0n ? Number(balance / price) : Infinity;
  }

  feesFor(quote: Quote): Fees {
    const fees = affordable(quote, this.ceiling);
    if (fees) return fees;
    throw this.atCeiling(`gas costs ${formatUnits(quote.floor, "gwei")} gwei`);
  }

  atCeiling(fact: string): Hold {
    const { name, settings, ceilingSetting } = this.account.chain;
    return new Hold(
      `On ${name}, ${fact}, and the fee ceiling is ${settings.maxFeeGwei} gwei. ` +
        `Wait for lower fees, or raise ${ceilingSetting}.`,
    );
  }

  unfunded(detail: string): Hold {
    const { chain, address } = this.account;
    return new Hold(`The account ${address} has insufficient funds on ${chain.name}: ${detail}. Fund it.`);
  }
}
