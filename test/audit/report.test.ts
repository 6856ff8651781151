import SCHEMA from "@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json";
import Ajv from "ajv";
import { expect } from "chai";
import { asHtml, asMarkdown, asText } from "../../plugin/policy/audit/report/report";
import { asSarif } from "../../plugin/policy/audit/report/sarif";
import { A, B } from "../support/policy";

describe("An audit's reports", () => {
  const hostile = "<script>x</script>|\n# [a](http://b.c) `d` @e\u001b[2J\u202e";
  const finding = { module: hostile, address: A, ok: false, claim: "is sound", detail: hostile };
  const report = {
    ...{ ok: false, result: "findings", engine: A, owner: B, target: hostile },
    coverage: { covered: [hostile], notCovered: [hostile], assumed: [] },
    unprobed: [{ id: "module.rule", module: hostile, address: B, detail: hostile }],
    notes: [{ id: "module.interface", module: hostile, address: A, detail: hostile }],
    modules: [{ name: hostile, address: A, like: null, parameters: {} }],
    checks: [
      { ...finding, id: "access.events", severity: "low", calls: [] },
      { ...finding, id: "module.interface", severity: "high", calls: [{ text: hostile }] },
    ],
  };

  it("keep a contract's text from acting on a terminal", () => {
    expect(asText(report))
      .to.include("\\u{1b}[2J\\u{202e}")
      .and.not.match(/(?!\n)[\p{Cc}\p{Cf}]|^#/mu);
  });

  it("keep it text in HTML, which loads nothing", () => {
    const html = asHtml(report);
    expect(html)
      .to.include("&#60;script&#62;")
      .and.include("default-src 'none'")
      .and.not.match(/<script|src=|href=|url\(/);
  });

  it("keep it text in Markdown, and in its cell", () => {
    const lines = asMarkdown(report).split("\n");
    const unescaped = (line) => line.replace(/\\./g, "");
    expect(lines.filter((line) => line.startsWith("#"))).to.deep.equal([
      "# Policy checks",
      "## Coverage",
      "## Findings",
      "## How to reproduce them",
      "## Notes",
      "## Modules",
    ]);
    expect(unescaped(lines.find((line) => line.includes("FINDING"))).split("|")).to.have.length(7);
    expect(lines.map(unescaped).join()).not.to.match(/[<>[\]`@]|:\/\//);
  });

  it("open with what was not covered, and never call an incomplete audit free of findings", () => {
    const text = asText({ ...report, target: "a fork", checks: [] });
    expect(text).to.match(/^The engine is .*\n\nCoverage\n[^]*NOT covered[^]*\nIncomplete: 1 check could not be made/);
    expect(text).not.to.include("No finding");
  });

  it("are SARIF by its schema, with the gravest first and a warning for what was not probed", () => {
    const sarif = JSON.parse(asSarif(report, "audit/my adapter.js"));
    // Ajv does not know draft 4 by name, and this schema uses nothing that has changed since.
    const schema = Object.fromEntries(Object.entries(SCHEMA).filter(([key]) => !["$schema", "id"].includes(key)));
    const validate = new Ajv({ strict: false, validateFormats: false, unicodeRegExp: false }).compile(schema);
    expect(validate(sarif), JSON.stringify(validate.errors)).to.equal(true);
    const [{ results, tool }] = sarif.runs;
    expect(results.map(({ ruleId, level }) => `${level} ${ruleId}`)).to.deep.equal([
      "error module.interface",
      "note access.events",
      "warning audit.unprobed",
    ]);
    expect(tool.driver.rules.map(({ id }) => id)).to.have.members(results.map(({ ruleId }) => ruleId));
    expect(results[0].locations[0].physicalLocation.artifactLocation.uri).to.equal("audit/my%20adapter.js");
    expect(results[0].message.text).to.include("\\[a\\](http").and.include("\n1. <script>");
  });
});
