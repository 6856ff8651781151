/** A transaction's price. Without `tip` it is a legacy transaction, and `max` is its gas price. */
export interface Fees {
  readonly max: bigint;
  readonly tip?: bigint;
}

/** What a chain asks now. */
export interface Quote {
  /** The least that the next block takes: the base fee, or on a legacy chain the gas price. */
  readonly floor: bigint;
  readonly fees: Fees;
}

/** The quote, cut down to the ceiling. Undefined if the ceiling is too low to get into a block. */
export function affordable({ floor, fees }: Quote, ceiling: bigint): Fees | undefined {
  return floor > ceiling ? undefined : capped(fees, ceiling);
}

/**
 * Fees that replace a pending transaction. Undefined if the ceiling leaves no room for the 10% that nodes demand.
 *
 * Both fields rise by an eighth, and at least to the quote. Besu compares the price that would really be paid, so
 * after a refusal the tip also rises by a tenth of that price.
 */
export function bumped(old: Fees, quote: Quote, ceiling: bigint, wasRefused: boolean): Fees | undefined {
  const max = larger(raised(old.max), quote.fees.max);
  let fees: Fees = { max };
  if (old.tip !== undefined) {
    const extra = wasRefused ? (quote.floor + old.tip) / 10n : 0n;
    const tip = larger(raised(old.tip) + extra, quote.fees.tip ?? 0n);
    fees = { max: larger(max, tip), tip };
  }
  fees = capped(fees, ceiling);
  return fees.max > old.max && fees.max * 10n >= old.max * 11n ? fees : undefined;
}

/** Fees for a transaction that no node has taken: at least the quote's, and no lower than they were. */
export function requoted(old: Fees, { fees }: Quote, ceiling: bigint): Fees {
  const max = larger(old.max, fees.max);
  const tip = old.tip === undefined ? undefined : larger(old.tip, fees.tip ?? fees.max);
  return capped({ max, tip }, larger(ceiling, old.max));
}

export function isSame(a: Fees, b: Fees): boolean {
  return a.max === b.max && a.tip === b.tip;
}

export function capped({ max, tip }: Fees, ceiling: bigint): Fees {
  const limit = smaller(max, ceiling);
  return tip === undefined ? { max: limit } : { max: limit, tip: smaller(tip, limit) };
}

function raised(value: bigint): bigint {
  return value + value / 8n + 1n;
}

export function larger(a: bigint, b: bigint): bigint {
  return a > b ? a : b;
}

export function smaller(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
}
