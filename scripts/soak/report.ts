import { grouped } from "../../plugin/words";
import type { Verdict } from "./checker";
import type { Proxy } from "./proxy";
import type { Tally } from "./tally";

const MAX_LISTED = 20;

/** The relays' transactions that are on the chains in the end. */
export interface Spending {
  mined: number;
  reverted: number;
  /** Those that only use up a nonce. */
  empty: number;
}

export interface Report {
  readonly seed: number;
  readonly store: string;
  /** Those that users sent, without the replies. */
  readonly messages: number;
  readonly tally: Tally;
  /** For each round, the seconds from the end of its faults until all that was sent by then had arrived. */
  readonly recoveries: readonly number[];
  readonly failedStarts: number;
  readonly spending: Spending;
  readonly verdict: Verdict;
  readonly seconds: number;
}

export async function spendingOf(proxies: readonly Proxy[]): Promise<Spending> {
  const spending = { mined: 0, reverted: 0, empty: 0 };
  for (const { node, accepted } of proxies) {
    for (const [hash, { data }] of accepted) {
      const receipt = await node.ask<{ status: string } | null>("eth_getTransactionReceipt", hash);
      if (!receipt) continue;
      spending.mined++;
      if (Number(receipt.status) === 0) spending.reverted++;
      if (data === "0x") spending.empty++;
    }
  }
  return spending;
}

/** Why a soak that has run to its end is a failure all the same. */
export function problemsOf({ tally, verdict: { findings, sent } }: Report, wanted: number): string[] {
  const messages = [...sent].reduce((sum, [lane, count]) => sum + (lane === "anchors" ? 0 : count), 0);
  return [
    ...findings.slice(0, MAX_LISTED).map(({ kind, text }) => `${kind}: ${text}`),
    ...(findings.length > MAX_LISTED ? [`… and ${grouped(findings.length - MAX_LISTED)} more findings.`] : []),
    ...tally.missing().map((effect) => `There were no ${effect}.`),
    ...[...sent].flatMap(([lane, count]) => (count === 0 ? `Nothing was sent over ${lane}.` : [])),
    ...(messages < wanted ? [`The chains have only ${messages} messages of ${wanted}.`] : []),
  ];
}

export function summaryOf(report: Report): string {
  const { seed, store, tally, verdict, spending } = report;
  const row = (label: string, value: number | string): string =>
    `  ${label.padEnd(64)}${typeof value === "number" ? grouped(value) : value}`;
  const takeovers = (wasDatabaseDown: boolean): string =>
    spread(tally.takeovers.flatMap((it) => (it.wasDatabaseDown === wasDatabaseDown ? it.seconds : [])));
  return [
    `Seed ${seed}, on ${store}, in ${report.seconds.toFixed(0)} s.`,
    "Messages",
    row("sent by users", report.messages),
    ...[...verdict.sent].map(([lane, count]) => row(lane.startsWith("BTP") ? `${lane}, with replies` : lane, count)),
    "Faults",
    ...[...tally.effects].map(([effect, count]) => row(effect, count)),
    "Relays",
    row("takeover", takeovers(false)),
    row("takeover while the database restarted", takeovers(true)),
    row("catching up after a round of faults", spread(report.recoveries)),
    row("starts given up for want of a node or the database", report.failedStarts),
    row("transactions mined", `${grouped(spending.mined)}: ${spending.reverted} reverted, ${spending.empty} empty`),
    "Checker",
    row("balances compared", verdict.balances),
    row("messages lost, repeated or out of order, and wrong balances", verdict.findings.length),
  ].join("\n");
}

function spread(seconds: readonly number[]): string {
  const sorted = seconds.toSorted((a, b) => a - b);
  const at = (index: number): string => `${sorted.at(index)?.toFixed(1)} s`;
  return sorted.length > 0 ? `median ${at(sorted.length >> 1)}, longest ${at(-1)}, of ${sorted.length}` : "none";
}
