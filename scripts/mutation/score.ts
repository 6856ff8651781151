/** Counts the verdicts, and holds them against the project's floor. */
import { CLASSES } from "./classes";
import type { Kill } from "./judge";
import type { Mutant } from "./mutants";
import { OPERATORS } from "./operators";
import { TIMED_OUT } from "./test-process";

export interface Verdict {
  readonly mutant: Pick<Mutant, "key" | "path" | "line" | "operator" | "classes">;
  readonly kill?: Kill;
}

/** For the key of each mutant that no caller can tell from the original, the reason. */
export type Equivalents = Readonly<Record<string, string>>;

const FLOOR = 95;

/** @param keys Of all mutants, also those that were not judged. */
export function scoreOf(
  verdicts: readonly Verdict[],
  equivalents: Equivalents,
  keys: readonly string[],
): { lines: string[]; problems: string[] } {
  const isListed = ({ mutant }: Verdict): boolean => mutant.key in equivalents;
  const survives = (verdict: Verdict): boolean => !verdict.kill && !isListed(verdict);
  const percentOf = (some: readonly Verdict[]): number => {
    const killed = some.filter(({ kill }) => kill).length;
    return (100 * killed) / (killed + some.filter(survives).length);
  };
  const row = (name: string, some: readonly Verdict[]): string => {
    const [killed, survivors] = [some.filter(({ kill }) => kill).length, some.filter(survives).length];
    const score = killed + survivors === 0 ? "-" : `${(Math.floor(10 * percentOf(some)) / 10).toFixed(1)}%`;
    return columns(name, some.length, killed, some.length - killed - survivors, survivors, score);
  };
  const where = (test: (mutant: Verdict["mutant"]) => boolean): Verdict[] => verdicts.filter((it) => test(it.mutant));
  const survivors = verdicts.filter(survives).map(({ mutant }) => mutant);

  const lines = [
    ...survivors.map(({ path, line, key }) => `Survived: ${path}:${line} ${key}`),
    columns("", "mutants", "killed", "equivalent", "survived", "score"),
    row("all", verdicts),
    ...CLASSES.map((name) =>
      row(
        name,
        where(({ classes }) => classes.includes(name)),
      ),
    ),
    ...OPERATORS.map((name) =>
      row(
        `  ${name}`,
        where(({ operator }) => operator === name),
      ),
    ),
    `Kills by a test that timed out: ${verdicts.filter(({ kill }) => kill?.failure === TIMED_OUT).length}`,
  ];
  const problems = [
    ...survivors
      .filter(({ classes }) => classes.length > 0)
      .map(({ key, classes }) => `A mutant of ${classes.join(" and ")} survives: ${key}`),
    ...Object.entries(equivalents).flatMap(([key, reason]) => {
      if (!keys.includes(key)) return `Listed as equivalent, but there is no such mutant: ${key}`;
      return reason.trim() === "" ? `Listed as equivalent without a reason: ${key}` : [];
    }),
    ...verdicts
      .filter((verdict) => verdict.kill && isListed(verdict))
      .map(({ mutant, kill }) => `Listed as equivalent, but "${kill?.title}" kills it: ${mutant.key}`),
  ];
  if (percentOf(verdicts) < FLOOR) problems.push(`Fewer than ${FLOOR}% of the mutants are killed.`);
  if (verdicts.length === 0) problems.push("There is no mutant in those files.");
  return { lines, problems };
}

function columns(name: string, ...cells: (string | number)[]): string {
  return name.padEnd(18) + cells.map((cell) => String(cell).padStart(12)).join("");
}
