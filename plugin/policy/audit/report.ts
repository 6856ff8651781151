/** An audit as a table, as Markdown and as HTML. Names and reasons are contracts' words, so every cell is escaped. */
import { printable } from "../../errors";
import { plural, table } from "../../words";
import type { Audit } from "./audit";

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
const SCOPE =
  "These are probes of behaviour, and no review of code. Of a module that is like none of the reference modules, only the interface and what happens when it fails are checked.";
const MAX_CELL = 4000;

const STYLE = `body{font:15px/1.5 system-ui,sans-serif;margin:2rem auto;max-width:75rem;padding:0 1rem}
table{border-collapse:collapse;width:100%}th,td{border-bottom:1px solid #8884;padding:.3rem .6rem;text-align:left;vertical-align:top}
td:last-child{overflow-wrap:anywhere}.finding{background:#e5484d26;font-weight:600}`;

export function verdictOf({ checks }: Audit): string {
  const findings = checks.filter(({ ok }) => !ok).length;
  return `${findings === 0 ? "No finding" : plural(findings, "finding")} in ${plural(checks.length, "check")}.`;
}

export function asText(report: Report): string {
  const sections = sectionsOf(report)
    .toReversed()
    .map(({ title, rows }) => `${title}\n${table(rows)}`);
  return [introOf(report), ...sections, verdictOf(report)].join("\n\n");
}

export function asMarkdown(report: Report): string {
  // Any punctuation may be escaped, which also keeps URLs and mentions from becoming links.
  const escape = (text: string): string => text.replace(/[!-+/:-@[-`{-~]|(?<=www)\./gi, "\\$&");
  const line = (cells: readonly string[]): string => `| ${cells.map(escape).join(" | ")} |`;
  const sections = sectionsOf(report).map(({ title, rows: [heading = [], ...rows] }) =>
    [`## ${title}\n`, line(heading), line(heading.map(() => "---")), ...rows.map(line)].join("\n"),
  );
  return `${[`# ${TITLE}`, `**${verdictOf(report)}** ${escape(introOf(report))}`, SCOPE, ...sections].join("\n\n")}\n`;
}

export function asHtml(report: Report): string {
  const escape = (text: string): string => text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
  const line = (cells: readonly string[], tag: string): string =>
    `<tr${cells[0] === "FINDING" && cells.length === 4 ? ' class="finding"' : ""}>${cells.map((cell) => `<${tag}>${escape(cell)}</${tag}>`).join("")}</tr>`;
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
<p>${SCOPE}</p>
${sections.join("\n")}
</html>
`;
}

function introOf({ engine, owner, target }: Report): string {
  return `The engine is ${engine} on ${printable(target)}, and its owner is ${owner}.`;
}

/** The most pressing first. */
function sectionsOf({ modules, checks }: Report): Section[] {
  const results = (ok: boolean): string[][] =>
    checks
      .filter((check) => check.ok === ok)
      .map(({ id, module, detail }) => [ok ? "ok" : "FINDING", module, id, detail]);
  const heading = ["Result", "Contract", "Check", "Detail"];
  const facts = modules.flatMap(({ name, address, like, parameters }) => [
    [name, "address", address],
    ...(like ? [] : [[name, "rule", "unknown, and not probed"]]),
    ...Object.entries(parameters).map(([key, value]) => [name, key, `${value}`]),
  ]);
  const sections = [
    { title: "Findings", rows: [heading, ...results(false)] },
    { title: "Passed", rows: [heading, ...results(true)] },
    { title: "Modules", rows: [["Module", "Parameter", "Value"], ...facts] },
  ];
  return sections
    .filter(({ rows }) => rows.length > 1)
    .map(({ title, rows }) => ({ title, rows: rows.map((cells) => cells.map((cell) => printable(cell, MAX_CELL))) }));
}
