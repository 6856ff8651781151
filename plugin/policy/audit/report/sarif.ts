/** An audit as SARIF 2.1.0, for code scanning. */
import { id as keccak } from "ethers";
import { printable } from "../../../errors";
import type { Remark } from "../audit";
import type { Severity } from "../finding";
import { findingsOf, type Report, verdictOf } from "./report";

/** With the score from which GitHub takes its own severities. */
const LEVELS: Readonly<Record<Severity, readonly [level: string, score: string]>> = {
  critical: ["error", "9.5"],
  high: ["error", "8.0"],
  medium: ["warning", "5.5"],
  low: ["note", "2.0"],
};
const UNPROBED = "audit.unprobed";

/** @param file Of the repository. A deployed contract has no source line, and code scanning wants one for each result. */
export function asSarif(report: Report, file: string): string {
  const findings = findingsOf(report);
  const resultOf = (
    { id, module, address, detail }: Remark,
    ruleId: string,
    level: string,
    more: string[],
  ): object => ({
    ...{ ruleId, level },
    message: { text: [`${module} at ${address}: ${detail}`, ...more].map(plain).join("\n") },
    locations: [
      {
        physicalLocation: { artifactLocation: { uri: encodeURI(file) }, region: { startLine: 1 } },
        logicalLocations: [{ name: printable(module), fullyQualifiedName: address, kind: "module" }],
      },
    ],
    // Or all results of a rule would be one alert, since they share their line.
    partialFingerprints: { primaryLocationLineHash: keccak(`${ruleId} ${id} ${address}`).slice(2, 18) },
  });

  // The findings are sorted, so a rule gets the severity of its gravest.
  const rules = [...new Set(findings.map(({ id }) => id))].map((id) => {
    const { claim, severity = "medium" } = findings.find((finding) => finding.id === id) ?? {};
    const properties = { tags: ["security"], "security-severity": LEVELS[severity][1] };
    return { id, shortDescription: { text: plain(`The contract ${claim}`) }, properties };
  });
  const run = {
    tool: {
      driver: {
        name: "hardhat-crosschain policy:audit",
        rules: [...rules, { id: UNPROBED, shortDescription: { text: "Each rule is probed" } }],
      },
    },
    invocations: [{ executionSuccessful: true }],
    results: [
      ...findings.map((finding) => {
        const { id, severity = "medium", calls = [] } = finding;
        const steps = calls.map(({ text }, i) => `${i + 1}. ${text}`);
        return { ...resultOf(finding, id, LEVELS[severity][0], steps), properties: { severity, calls } };
      }),
      ...report.unprobed.map((gap) =>
        resultOf({ ...gap, detail: `${gap.id} was not probed. ${gap.detail}` }, UNPROBED, "warning", []),
      ),
    ],
    properties: { result: report.result, summary: verdictOf(report), target: report.target, coverage: report.coverage },
  };
  return `${JSON.stringify({ version: "2.1.0", runs: [run] }, null, 2)}\n`;
}

/** In SARIF's plain text, brackets make a link and braces a placeholder. */
function plain(text: string): string {
  return printable(text, 4000)
    .replace(/[[\]\\]/g, "\\$&")
    .replace(/[{}]/g, "$&$&");
}
