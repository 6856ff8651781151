import { printable } from "../../errors";
import type { ScenarioResult } from "./scenario";

const MAX_LINE = 4000;

export function junitOf(suite: string, results: readonly ScenarioResult[]): string {
  const count = (status: ScenarioResult["status"]): number => results.filter((it) => it.status === status).length;
  const time = results.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3);
  const totals = `name="${escaped(suite)}" tests="${results.length}" failures="${count("failed")}" errors="0" skipped="${count("skipped")}" time="${time}"`;
  const cases = results.map(({ name, status, seconds, detail }) => {
    const lines = (detail ?? "").split("\n").map(escaped);
    const content = {
      passed: "",
      failed: `<failure message="${lines[0]}">${lines.join("\n")}</failure>`,
      skipped: `<skipped message="${lines.join(" ")}"/>`,
    }[status];
    return `    <testcase classname="${escaped(suite)}" name="${escaped(name)}" time="${seconds.toFixed(3)}">${content}</testcase>`;
  });
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite ${totals}>`,
    ...cases,
    "  </testsuite>",
    "</testsuites>",
    "",
  ].join("\n");
}

/** XML cannot hold control characters, lone surrogates, U+FFFE or U+FFFF, not even as references. */
function escaped(text: string): string {
  return printable(text, MAX_LINE)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, "\ufffd")
    .replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);
}
