import { grouped, plural } from "../words";
import type { RelayEvent } from "./events";

/** What one run of a relay has done. */
export interface Totals {
  /** Items that its transactions delivered. */
  delivered: number;
  /** Items that arrived and were refused by their receiver. */
  failed: number;
  transactions: number;
  /** How many of the transactions carried a piece of an item, on a lane that cuts them. */
  fragments: number;
  gasUsed: bigint;
}

export function noTotals(): Totals {
  return { delivered: 0, failed: 0, transactions: 0, fragments: 0, gasUsed: 0n };
}

export function count(totals: Totals, event: RelayEvent): void {
  if (event.type === "mined") {
    totals.transactions++;
    totals.gasUsed += event.gasUsed;
  } else if (event.type === "settled") {
    for (const { outcome } of event.results) totals[outcome.ok ? "delivered" : "failed"]++;
  }
}

/** @param others More counts of items, by their name. Those that are zero are left out. */
export function summary(totals: Totals, pending: number, others: Readonly<Record<string, number>> = {}): string {
  const { delivered, failed, transactions, fragments, gasUsed } = totals;
  const more = Object.entries(others).map(([name, size]) => (size > 0 ? `, ${size} ${name}` : ""));
  const ofWhich = fragments > 0 ? ` (${plural(fragments, "fragment")})` : "";
  return `${delivered} delivered, ${failed} failed, ${pending} pending${more.join("")}; ${plural(transactions, "transaction")}${ofWhich}, ${grouped(gasUsed)} gas.`;
}
