// Fails if the last coverage run is below the project's floor.
import { readFileSync } from "node:fs";

type Summary = Record<string, Record<keyof typeof FLOORS, { pct: number }>>;

const FLOORS = { lines: 95, branches: 90 };

const summary = JSON.parse(readFileSync("coverage/coverage-summary.json", "utf8")) as Summary;
const problems: string[] = [];
for (const kind of ["lines", "branches"] as const) {
  const measured = summary.total?.[kind].pct ?? 0;
  console.log(`Contract coverage: ${measured}% of ${kind}; the floor is ${FLOORS[kind]}%.`);
  if (!(measured >= FLOORS[kind])) problems.push(`Too few ${kind} are covered.`);
}
// The echo service is tested on devnet chains alone, so this also shows that they are counted.
for (const [file, { lines }] of Object.entries(summary))
  if (lines.pct === 0) problems.push(`No line of ${file} is covered.`);
for (const [file, { lines, branches }] of Object.entries(summary))
  if (/contracts.policy/.test(file) && Math.min(lines.pct, branches.pct) < 100)
    problems.push(`Not all of ${file} is covered.`);

for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
