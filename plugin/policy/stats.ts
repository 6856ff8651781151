/** The figures and alerts of a history. */
import { plural } from "../words";
import type { RegisteredModule } from "./engine";
import type { Evaluation, History } from "./history";

export interface Spread {
  readonly median: number;
  readonly max: number;
}

export interface ModuleUse {
  readonly name: string;
  readonly address: string;
  /** Allowed actions that it was asked about. */
  readonly allowed: number;
  readonly denied: number;
  readonly failed: number;
}

export interface PolicyAlert {
  readonly kind: "high-denial-rate" | "failing-module" | "sudden-change" | "settings-changed";
  readonly message: string;
}

export interface Stats {
  readonly evaluations: number;
  readonly allowed: number;
  readonly denied: number;
  /** From 0 to 1. Null without an evaluation. */
  readonly approvalRate: number | null;
  readonly denialRate: number | null;
  /** The commonest first. Those that differ in their numbers alone are one, with the latest as its `example`. */
  readonly reasons: readonly { readonly reason: string; readonly example: string; readonly count: number }[];
  /** Of an allowed action, inside the engine. */
  readonly gas: Spread | null;
  readonly modules: readonly ModuleUse[];
  readonly alerts: readonly PolicyAlert[];
}

export interface StatsOptions {
  readonly from: number;
  readonly to: number;
  readonly modules: readonly RegisteredModule[];
  /** By address, why a module gives no verdict at present. */
  readonly broken: ReadonlyMap<string, string>;
  readonly maxDenialRate: number;
}

type Denied = Extract<Evaluation, { allowed: false }>;

const MAX_REASONS = 10;
/** Fewer evaluations than this show no pattern. */
const ENOUGH = 5;
/** The last quarter of the range is held against the rest. */
const SUDDEN = { share: 0.25, rateShift: 0.25, paceFactor: 3 };

export function statsOf(history: History, terms: StatsOptions): Stats {
  const { evaluations } = history;
  const allowed = evaluations.filter((it) => it.allowed);
  const denied = evaluations.filter((it) => !it.allowed);
  const denialRate = evaluations.length > 0 ? denied.length / evaluations.length : null;

  const names = new Map(terms.modules.map(({ address, name }) => [address, name]));
  for (const address of [...allowed.flatMap(({ consulted }) => consulted), ...denied.map(({ module }) => module)])
    if (!names.has(address) && BigInt(address) !== 0n) names.set(address, `${address} (unregistered)`);
  const modules = [...names].map(([address, name]) => ({
    name,
    address,
    allowed: allowed.filter(({ consulted }) => consulted.includes(address)).length,
    denied: denied.filter(({ module, hasFailed }) => module === address && !hasFailed).length,
    failed: denied.filter(({ module, hasFailed }) => module === address && hasFailed).length,
  }));

  const alerts: PolicyAlert[] = [];
  const alert = (kind: PolicyAlert["kind"], message: string): void => void alerts.push({ kind, message });
  if (denialRate !== null && denialRate > terms.maxDenialRate)
    alert(
      "high-denial-rate",
      `${denied.length} of ${evaluations.length} actions were denied, which is above ${percent(terms.maxDenialRate)}.`,
    );
  for (const { name, address, failed } of modules) {
    if (failed > 0) alert("failing-module", `${name} has failed to give a verdict ${plural(failed, "time")}.`);
    if (terms.broken.has(address)) alert("failing-module", `${name} fails at present: ${terms.broken.get(address)}`);
  }
  for (const message of suddenChanges(evaluations, terms)) alert("sudden-change", message);
  // What comes before the first action is the set-up.
  const changes = history.changes.filter(({ block }) => block > (evaluations[0]?.block ?? Infinity));
  const last = changes.at(-1);
  if (last) {
    const contract = names.get(last.contract) ?? "the engine";
    alert(
      "settings-changed",
      `${plural(changes.length, "change")} to the policy, the last being ${last.event} of ${contract} in block ${last.block}.`,
    );
  }

  return {
    evaluations: evaluations.length,
    allowed: allowed.length,
    denied: denied.length,
    approvalRate: denialRate === null ? null : allowed.length / evaluations.length,
    denialRate,
    reasons: reasonsOf(denied),
    gas: spreadOf(allowed.map(({ gas }) => gas)),
    modules,
    alerts,
  };
}

export function spreadOf(values: readonly number[]): Spread | null {
  const sorted = values.toSorted((a, b) => a - b);
  const [median, max] = [sorted[sorted.length >> 1], sorted.at(-1)];
  return median === undefined || max === undefined ? null : { median, max };
}

export function percent(rate: number): string {
  return `${Math.round(1000 * rate) / 10}%`;
}

function reasonsOf(denied: readonly Denied[]): Stats["reasons"] {
  const groups = new Map<string, Stats["reasons"][number]>();
  for (const { reason: example } of denied) {
    const reason = example.replace(/\b\d+\b/g, "#");
    groups.set(reason, { reason, example, count: (groups.get(reason)?.count ?? 0) + 1 });
  }
  return [...groups.values()].sort((a, b) => b.count - a.count).slice(0, MAX_REASONS);
}

function suddenChanges(evaluations: readonly Evaluation[], { from, to }: StatsOptions): string[] {
  const recentBlocks = Math.ceil((to - from + 1) * SUDDEN.share);
  const since = to - recentBlocks + 1;
  const [earlier, recent] = [
    evaluations.filter(({ block }) => block < since),
    evaluations.filter(({ block }) => block >= since),
  ];
  if (earlier.length < ENOUGH) return [];

  const messages: string[] = [];
  const rateOf = (some: readonly Evaluation[]): number => some.filter(({ allowed }) => !allowed).length / some.length;
  if (recent.length >= ENOUGH && Math.abs(rateOf(recent) - rateOf(earlier)) >= SUDDEN.rateShift)
    messages.push(
      `Since block ${since} the denial rate is ${percent(rateOf(recent))}, where it was ${percent(rateOf(earlier))}.`,
    );
  const expected = (earlier.length * recentBlocks) / (since - from);
  const [low, high] = [Math.min(expected, recent.length), Math.max(expected, recent.length)];
  if (high >= ENOUGH && high >= SUDDEN.paceFactor * low)
    messages.push(
      `Since block ${since} it has had ${plural(recent.length, "action")}, where the earlier rate predicts ${Math.round(expected)}.`,
    );
  return messages;
}
