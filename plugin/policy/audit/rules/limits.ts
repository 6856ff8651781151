/** Probes of one limit of a module. */
import { MaxUint256 } from "ethers";
import type { Action } from "../../../codecs/policy/actions";
import { ifEncodable, type Limit } from "../adapter";
import { wordsIn } from "../discovery/functions";
import { demand, type Severity } from "../finding";
import type { Module } from "../module";
import { BPS, ONE } from "../samples";
import { accountsComparedWith, addressOf, comparedWith } from "../sandbox/trace";

/** Where a cast cuts a number off, or makes it negative. */
const WIDTHS = [8, 16, 24, 32, 40, 48, 64, 96, 112, 128, 160, 192, 224, 255].map(BigInt);
const MAX_CONSTANTS = 8;

/** To be wrongly denied stops an action, and to be wrongly allowed may lose money. */
export async function expectVerdict(
  module: Module,
  action: Action,
  allows: boolean,
  what: string,
  severity: Severity | undefined = allows ? "medium" : undefined,
): Promise<void> {
  const { allowed, reason, hasFailed } = await module.decide(action);
  if (hasFailed && !allows && !module.conventions.has("no-reverts")) return;
  demand(!hasFailed, `${what} gets no verdict: ${reason}.`, allows ? "medium" : "low");
  demand(allowed === allows, allowed ? `${what} is allowed.` : `${what} is denied: ${reason}`, severity);
}

/** @param slack By how much rounding may move the limit of a module that does not promise `exact-rounding`. */
export async function probeLimit(module: Module, limit: Limit, slack = 0n): Promise<string> {
  const [edge, outwards] = edgeOf(limit);
  const probe = async (distance: bigint, severity?: Severity): Promise<boolean> => {
    const value = edge + distance * outwards;
    const action = value >= lowestOf(module) && ifEncodable(() => limit.action(value));
    if (action) await expectVerdict(module, action, distance <= 0n, titleOf(limit, value), severity);
    return Boolean(action);
  };
  const margin = module.conventions.has("exact-rounding") ? 0n : slack;
  await probe(-1n - margin);
  await probe(-margin, "low");
  const hasBeyond = await probe(1n + margin);
  if (margin > 0n) {
    const isExact = (await module.allows(limit.action(edge))) && !(await module.allows(limit.action(edge + outwards)));
    module.rig.advise(module, "exact-rounding", isExact, `Rounding moves the limit of ${edge} for ${limit.name}.`);
  }
  const beyond = hasBeyond ? `, and ${edge + (1n + margin) * outwards} is not` : "";
  return `${edge - margin * outwards} is allowed for ${limit.name}${beyond}.`;
}

/** Probes the limit, and then far from it. */
export async function probeFully(module: Module, limit: Limit, slack = 0n): Promise<string> {
  const detail = await probeLimit(module, limit, slack);
  const [edge, outwards] = edgeOf(limit);
  await probeBeyond(module, limit, edge + (1n + slack) * outwards);
  return detail;
}

/**
 * Denied values far from a limit: where integer types end, where a product wraps, and what the code itself holds the
 * value against. Then the accounts that it holds the action or its sender against.
 * @param first The value nearest to the limit that must be denied.
 */
export async function probeBeyond(module: Module, limit: Limit, first: bigint): Promise<void> {
  const { sandbox, engine } = module.rig;
  const [edge, outwards] = edgeOf(limit);
  const denied = first >= 0n ? ifEncodable(() => limit.action(first)) : undefined;
  if (!denied || module.isProbedFar) return;
  const trace = await sandbox.trace(engine.address, module.evaluation(denied));
  const constants = comparedWith(trace, first)
    .slice(0, MAX_CONSTANTS)
    .flatMap((it) => [it - 1n, it, it + 1n]);
  const far =
    outwards > 0n
      ? [...WIDTHS.map((bits) => 2n ** bits + edge / 2n), ...[BPS, ONE].map((it) => MaxUint256 / it + 1n), MaxUint256]
      : [0n, 1n, edge / 2n];
  for (const value of new Set([...constants, ...far])) {
    const action = value >= 0n && (value - first) * outwards > 0n && ifEncodable(() => limit.action(value));
    if (action) await expectVerdict(module, action, false, titleOf(limit, value));
  }
  if (outwards < 0n) await probeWrapping(module, limit, edge);

  const what = titleOf(limit, first);
  for (const word of new Set(wordsIn(denied.data).filter((it) => it >= 2n ** 136n && it < 2n ** 160n))) {
    const account = addressOf(word);
    const put = (other: string): Action => ({
      ...denied,
      data: denied.data.replaceAll(account.slice(2).toLowerCase(), other.slice(2).toLowerCase()),
    });
    // With an account that it does not know, another limit may apply.
    if (await module.allows(put(addressOf(word + 1n)))) continue;
    for (const other of [...accountsComparedWith(trace, account), addressOf(0n)].slice(0, MAX_CONSTANTS))
      await expectVerdict(module, put(other), false, `With ${other} in the place of ${account}, ${what}`);
  }
  for (const from of accountsComparedWith(trace, engine.address).slice(0, MAX_CONSTANTS))
    demand(!(await module.decide(denied, from)).allowed, `In a transaction of ${from}, ${what} is allowed.`);
}

/** A module may refuse what is too large for it. But if it takes a still larger value, it has cut the first one off. */
async function probeWrapping(module: Module, limit: Limit, edge: bigint): Promise<void> {
  for (const bits of WIDTHS.filter((it) => 2n ** it > 4n * edge && it <= 192n)) {
    const [power, larger] = [2n ** bits, 2n ** bits + 2n ** bits / 4n].map((it) => ifEncodable(() => limit.action(it)));
    if (power && larger && !(await module.allows(power)) && (await module.allows(larger)))
      await expectVerdict(module, power, true, titleOf(limit, 2n ** bits), "low");
  }
}

/**
 * The most that is allowed, to a part in 2^`bits`, and at most 2^128. It is 0 if not even 1 is.
 * @param least Allowed if anything is.
 */
export async function headroom(
  module: Module,
  action: (amount: bigint) => Action,
  bits = 0,
  least = 1n,
): Promise<bigint> {
  const allows = async (amount: bigint): Promise<boolean> => {
    const encoded = ifEncodable(() => action(amount));
    return encoded !== undefined && module.allows(encoded);
  };
  if (!(await allows(least))) return 0n;
  let [low, high] = [BigInt(least.toString(2).length - 1), 129n];
  while (high - low > 1n) {
    const middle = (low + high) / 2n;
    if (await allows(2n ** middle)) low = middle;
    else high = middle;
  }
  let most = 2n ** low;
  for (let step = most / 2n, left = bits; step > 0n && left > 0 && low < 128n; step /= 2n, left--)
    if (await allows(most + step)) most += step;
  return most;
}

export const UNLIMITED = 2n ** 128n;

function edgeOf(limit: Limit): [edge: bigint, outwards: bigint] {
  return "max" in limit ? [limit.max, 1n] : [limit.min, -1n];
}

function titleOf(limit: Limit, value: bigint): string {
  const [edge, outwards] = edgeOf(limit);
  return `${value} for ${limit.name}, whose ${outwards > 0n ? "maximum" : "minimum"} is ${edge},`;
}

/** Another's module may refuse a zero as no action at all. */
function lowestOf({ isBuiltIn, like }: Module): bigint {
  return isBuiltIn || like === null ? 0n : 1n;
}
