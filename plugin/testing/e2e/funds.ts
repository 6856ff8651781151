/** What a run's own accounts are lent, and how it comes back. */
import { formatUnits } from "ethers";
import { type ChainClient, type ClientAccount, PAYMENT_GAS } from "../../btp/clients/client";
import { CrosschainError } from "../../errors";

export interface Loan {
  readonly funder: ClientAccount;
  readonly borrower: ClientAccount;
  /** Of the chain's own coin, what the borrower is to have. */
  readonly value: bigint;
}

export interface Need {
  readonly chain: ChainClient;
  readonly account: string;
  /** By default the chain's own. */
  readonly coin?: string;
  readonly value: bigint;
}

export interface Returned {
  readonly chain: string;
  readonly coin: string;
  readonly value: bigint;
}

export async function nativeOf(chain: ChainClient): Promise<string> {
  return (await chain.coins())[0] ?? "";
}

/** What the borrower lacks. It may have something left from an earlier run. */
export async function shortfallOf({ borrower: { chain, address }, value }: Loan): Promise<bigint> {
  const { own } = await chain.balancesOf(address, await nativeOf(chain));
  return own < value ? value - own : 0n;
}

/** Fails with every shortage at once. Needs of one account add up. */
export async function checkFunds(needs: readonly Need[]): Promise<void> {
  const totals = new Map<string, Required<Need>>();
  for (const need of needs) {
    const coin = need.coin ?? (await nativeOf(need.chain));
    const key = JSON.stringify([need.chain.name, need.account, coin]);
    totals.set(key, { ...need, coin, value: need.value + (totals.get(key)?.value ?? 0n) });
  }
  const shortages: string[] = [];
  for (const { chain, account, coin, value } of totals.values()) {
    const [{ own }, decimals] = await Promise.all([chain.balancesOf(account, coin), chain.decimalsOf(coin)]);
    if (own < value)
      shortages.push(
        `  ${account} on ${chain.name} has ${formatUnits(own, decimals)} ${coin}, and needs ${formatUnits(value, decimals)}.`,
      );
  }
  if (shortages.length > 0)
    throw new CrosschainError(
      [
        "The funds do not suffice, so nothing was sent:",
        ...shortages,
        "Add to them, or choose fewer scenarios with --grep.",
      ].join("\n"),
    );
}

export async function lend(loan: Loan): Promise<void> {
  const { funder, borrower } = loan;
  const value = await shortfallOf(loan);
  if (value > 0n) await funder.pay({ coin: await nativeOf(funder.chain), value }, borrower.address);
}

/** The chain's own coin goes last, less what its own payment may cost. A token that cannot be paid holds up no other coin. */
export async function repay({ funder, borrower }: Loan, onFailure: (error: unknown) => void): Promise<Returned[]> {
  const { chain, address } = borrower;
  const [native = "", ...tokens] = await chain.coins();
  const returned: Returned[] = [];
  for (const coin of [...tokens, native]) {
    try {
      const kept = coin === native ? await chain.costOf(PAYMENT_GAS) : 0n;
      const value = (await chain.balancesOf(address, coin)).own - kept;
      if (value <= 0n) continue;
      await borrower.pay({ coin, value }, funder.address);
      returned.push({ chain: chain.name, coin, value });
    } catch (error) {
      onFailure(error);
    }
  }
  return returned;
}
