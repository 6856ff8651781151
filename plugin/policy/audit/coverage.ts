/** What an audit has and has not looked at, in sentences. */
import { plural } from "../../words";
import type { Plan } from "./plan";
import type { Rig } from "./rig";
import { KINDS } from "./rules/kinds";

export interface Coverage {
  readonly covered: readonly string[];
  readonly notCovered: readonly string[];
  readonly assumed: readonly string[];
}

type Entries = readonly {
  readonly id: string;
  readonly module: string;
  readonly address: string;
  readonly detail: string;
}[];

/** Their absence is the rule, and no gap. */
const OPTIONAL = ["access.roles", "access.replacement", "access.settings", "module.conflicts"];

export function coverageOf(
  rig: Rig,
  plan: Plan,
  results: Record<"checks" | "unprobed" | "skipped", Entries>,
): Coverage {
  const { engine, adapter, encoding } = rig;
  const { checks, unprobed, skipped } = results;
  const line = ({ name, address }: { name: string; address: string }, what: string): string[] => {
    const count = checks.filter((check) => check.address === address).length;
    return count > 0 ? [`${name} at ${address}, ${what}: ${plural(count, "check")}.`] : [];
  };
  const covered = [
    ...line(engine, rig.isOurs ? "with this package's functions" : "of another implementation"),
    ...plan.modules.flatMap((module) =>
      line(
        module,
        module.like ? `with ${module.isBuiltIn ? "the functions" : "the getters"} of ${module.like}` : "as a module",
      ),
    ),
    ...plan.sources.flatMap((source) => line(source, "which a module reads")),
    ...plan.guards.flatMap((guard) => line(guard, "under the engine")),
  ];

  const undriven = plan.guards.filter(({ calls }) => calls.length === 0).map(({ address }) => address);
  const notCovered = [
    ...grouped([...unprobed, ...skipped.filter(({ id }) => !OPTIONAL.includes(id))]),
    ...[engine, ...plan.modules].flatMap(({ name, profile }) =>
      profile.gap && adapter.assets
        ? [`${name} may have assets and role holders that were not found, since ${profile.gap}.`]
        : [],
    ),
    ...plan.modules.flatMap(({ name, like, assets }) =>
      like && assets.length === 0 && KINDS[like].parameters.some(({ isKeyed }) => isKeyed)
        ? [
            `No asset was found that ${name} has a setting for, so a trial asset was probed. An adapter can list \`assets\`.`,
          ]
        : [],
    ),
    ...(undriven.length > 0 || plan.guards.length === 0
      ? [
          `Whether ${undriven.join(", ") || "the guarded contracts"} ask the engine on every path. Name their calls under \`guarded\` in an adapter.`,
        ]
      : []),
    "The source code. These are probes of behaviour, which a back door that needs a secret can evade.",
  ];

  const assumed = encoding.isBuiltIn
    ? [
        "Actions are encoded as hardhat-crosschain encodes them. If this deployment has its own encoding, give --adapter.",
      ]
    : ["Actions are encoded as the adapter says."];
  if (adapter.open?.length) assumed.push(`Anybody is meant to call ${adapter.open.join(", ")}.`);
  return { covered, notCovered, assumed };
}

/** One line for the checks of a contract that have the same cause. */
function grouped(entries: Entries): string[] {
  const groups = new Map<string, Entries>();
  for (const entry of entries) {
    const key = `${entry.address} ${entry.detail}`;
    groups.set(key, [...(groups.get(key) ?? []), entry]);
  }
  return [...groups.values()].map(
    (group) => `${group[0]?.module}, ${[...new Set(group.map(({ id }) => id))].join(", ")}: ${group[0]?.detail}`,
  );
}
