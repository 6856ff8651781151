import { grouped } from "../../plugin/words";
import type { Verdict } from "./checker";
import type { Spending } from "./spending";
import type { Tally } from "./tally";

const MAX_LISTED = 20;
const TAKEOVER_SECONDS = 10;

export interface Report {
  readonly seed: number;
  readonly store: string;
  /** Those that users sent, without the replies. */
  readonly messages: number;
  /** Users' transactions that failed, and so are counted there and sent nothing. */
  readonly revertedSends: number;
  readonly tally: Tally;
  /** For each round, the seconds from the end of its faults until all that was sent by then had arrived. */
  readonly recoveries: readonly number[];
  readonly failedStarts: number;
  readonly spending: Spending;
  readonly verdict: Verdict;
  readonly seconds: number;
}

/** Why a soak that has run to its end is a failure all the same. */
export function problemsOf(report: Report, wanted: number): string[] {
  const { tally, spending, revertedSends } = report;
  const { findings, sent } = report.verdict;
  const messages = [...sent].reduce((sum, [lane, count]) => sum + (lane === "anchors" ? 0 : count), 0);
  // The contracts take a message once however often it comes, so only its cost shows a relay that repeats itself.
  const wasted = spending.reverted + spending.idle;
  return [
    ...findings.slice(0, MAX_LISTED).map(({ kind, text }) => `${kind}: ${text}`),
    ...(findings.length > MAX_LISTED ? [`… and ${grouped(findings.length - MAX_LISTED)} more findings.`] : []),
    ...tally.missing().map((effect) => `There were no ${effect}.`),
    ...([...tally.quirks.values()].some(Boolean) ? [] : ["No quirk has changed an answer."]),
    ...[...sent].flatMap(([lane, count]) => (count === 0 ? `Nothing was sent over ${lane}.` : [])),
    ...(messages < wanted ? [`The chains have only ${messages} messages of ${wanted}.`] : []),
    ...(revertedSends > 0 ? [`${revertedSends} of the users' transactions have reverted.`] : []),
    ...(spending.fragments === 0 ? ["No message went in fragments."] : []),
    ...(wasted > tally.faults ? [`The relays wasted ${wasted} transactions on ${tally.faults} faults.`] : []),
  ];
}

/** Apart from the other problems, since a test must not fail for the speed of its machine. */
export function slowTakeoversOf({ tally }: Report): string[] {
  return tally.takeovers
    .filter(({ seconds, wasDatabaseDown }) => seconds > TAKEOVER_SECONDS && !wasDatabaseDown)
    .map(({ seconds }) => `A takeover took ${seconds.toFixed(1)} s, and may take ${TAKEOVER_SECONDS}.`);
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
    "Answers changed by quirks",
    ...[...tally.quirks].sort().map(([name, count]) => row(name, count)),
    "Relays",
    row("takeover", takeovers(false)),
    row("takeover while the database restarted", takeovers(true)),
    row("catching up after a round of faults", spread(report.recoveries)),
    row("starts given up for want of a node or the database", report.failedStarts),
    row("transactions mined", spending.mined),
    row("of those, fragments", spending.fragments),
    row("reverted", spending.reverted),
    row("with nothing but messages that had arrived", spending.idle),
    row("empty, to use up a nonce", spending.empty),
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
