/** An audit as a table, as Markdown and as HTML. Names and reasons are contracts' words, so every cell is escaped. */
import { printable } from "../../../errors";
import { plural, table } from "../../../words";
import type { Audit, CheckResult } from "../audit";
import { SEVERITIES } from "../finding";

export interface Report extends Audit {
  /** What was audited, such as "a fork of mainnet at block 123". */
  readonly target: string;
}

interface Section {
  readonly title: string;
  /** The first is the heading. */
  readonly rows: readonly (readonly string[])[];
}

const TITLE = "Policy checks";
const MAX_CELL = 4000;

const STYLE = `body{font:15px/1.5 system-ui,sans-serif;margin:2rem auto;max-width:75rem;padding:0 1rem}
table{border-collapse:collapse;width:100%}th,td{border-bottom:1px solid #8884;padding:.3rem .6rem;text-align:left;vertical-align:top}
td:last-child{overflow-wrap:anywhere}.finding{background:#e5484d26;font-weight:600}`;

export function verdictOf({ checks, unprobed }: Audit): string {
  const [findings, made] = [checks.filter(({ ok }) => !ok).length, plural(checks.length, "check")];
  const gaps = new Set(unprobed.map(({ address, id }) => `${address} ${id}`)).size;
  const missing = `${plural(gaps, "check")} could not be made, or only in part`;
  if (findings > 0) return `${plural(findings, "finding")} in ${made}${gaps > 0 ? `, and ${missing}` : ""}.`;
  return gaps > 0 ? `Incomplete: ${missing}. ${made} passed.` : `No finding in ${made}.`;
}

/** The gravest first. */
export function findingsOf({ checks }: Audit): CheckResult[] {
  const rank = ({ severity = "medium" }: CheckResult): number => SEVERITIES.indexOf(severity);
  return checks.filter(({ ok }) => !ok).sort((a, b) => rank(a) - rank(b));
}

/** After the coverage, the most pressing comes last, where a terminal leaves it in view. */
export function asText(report: Report): string {
  const [coverage, ...rest] = sectionsOf(report).map(({ title, rows }) => `${title}\n${table(rows)}`);
  const pressing = rest.filter((section) => /^(Findings|How to)/.test(section));
  const others = rest.filter((section) => !pressing.includes(section)).reverse();
  return [introOf(report), coverage, ...others, ...pressing, verdictOf(report)].join("\n\n");
}

export function asMarkdown(report: Report): string {
  // Any punctuation may be escaped, which also keeps URLs and mentions from becoming links.
  const escape = (text: string): string => text.replace(/[!-+/:-@[-`{-~]|(?<=www)\./gi, "\\$&");
  const line = (cells: readonly string[]): string => `| ${cells.map(escape).join(" | ")} |`;
  const sections = sectionsOf(report).map(({ title, rows: [heading = [], ...rows] }) =>
    [`## ${title}\n`, line(heading), line(heading.map(() => "---")), ...rows.map(line)].join("\n"),
  );
  return `${[`# ${TITLE}`, `**${verdictOf(report)}** ${escape(introOf(report))}`, ...sections].join("\n\n")}\n`;
}

export function asHtml(report: Report): string {
  const escape = (text: string): string => text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
  const line = (cells: readonly string[], tag: string): string =>
    `<tr${cells[0] === "FINDING" && cells.length === 5 ? ' class="finding"' : ""}>${cells.map((cell) => `<${tag}>${escape(cell)}</${tag}>`).join("")}</tr>`;
  const sections = sectionsOf(report).map(({ title, rows }) =>
    [`<h2>${title}</h2>`, "<table>", ...rows.map((cells, i) => line(cells, i === 0 ? "th" : "td")), "</table>"].join(
      "\n",
    ),
  );
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>${TITLE}</title>
<style>${STYLE}</style>
<h1>${TITLE}</h1>
<p><strong>${verdictOf(report)}</strong> ${escape(introOf(report))}</p>
${sections.join("\n")}
</html>
`;
}

function introOf({ engine, owner, target }: Report): string {
  return `The engine is ${engine} on ${printable(target)}, and its owner is ${owner}.`;
}

/** The coverage, and then the most pressing first. */
function sectionsOf(report: Report): Section[] {
  const { coverage, modules, checks, notes } = report;
  const findings = findingsOf(report);
  const scope = Object.entries({
    Covered: coverage.covered,
    "NOT covered": coverage.notCovered,
    Assumed: coverage.assumed,
  });
  const facts = modules.flatMap(({ name, address, like, implementation, parameters }) => [
    [name, "address", address],
    ...(implementation ? [[name, "proxy for", implementation]] : []),
    ...(like ? [] : [[name, "rule", "unknown"]]),
    ...Object.entries(parameters).map(([key, value]) => [name, key, `${value}`]),
  ]);
  const section = (title: string, heading: string[], rows: string[][]): Section => ({
    title,
    rows: [heading, ...rows],
  });
  const sections = [
    section(
      "Coverage",
      ["Scope", "What"],
      scope.flatMap(([scope, lines]) => lines.map((line) => [scope, line])),
    ),
    section(
      "Findings",
      ["Result", "Contract", "Check", "Severity", "Detail"],
      findings.map(({ module, id, severity = "", detail }) => ["FINDING", module, id, severity, detail]),
    ),
    section(
      "How to reproduce them",
      ["Contract", "Check", "Step", "On a fork"],
      findings.flatMap(({ module, id, calls = [] }) => calls.map(({ text }, i) => [module, id, `${i + 1}`, text])),
    ),
    section(
      "Notes",
      ["Contract", "Check", "Detail"],
      notes.map(({ module, id, detail }) => [module, id, detail]),
    ),
    section(
      "Passed",
      ["Result", "Contract", "Check", "Detail"],
      checks.filter(({ ok }) => ok).map(({ module, id, detail }) => ["ok", module, id, detail]),
    ),
    section("Modules", ["Module", "Parameter", "Value"], facts),
  ];
  return sections
    .filter(({ rows }) => rows.length > 1)
    .map(({ title, rows }) => ({ title, rows: rows.map((cells) => cells.map((cell) => printable(cell, MAX_CELL))) }));
}
