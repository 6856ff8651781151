import { extname, resolve } from "node:path";
import { CrosschainError, printable } from "../../plugin/errors";
import { writeAtomically } from "../../plugin/files";
import { audit, type CheckResult } from "../../plugin/policy/audit/audit";
import { onFork } from "../../plugin/policy/audit/fork";
import { asHtml, asMarkdown, asText, type Report } from "../../plugin/policy/audit/report";
import { startReference } from "../../plugin/policy/reference";
import { plural } from "../../plugin/words";
import type { TaskContext } from "../cli/task";
import { PolicyNetwork } from "./network";

const FORMATS = new Map([
  [".html", asHtml],
  [".htm", asHtml],
  [".md", asMarkdown],
  [".markdown", asMarkdown],
]);

export async function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  const path = args.text("report");
  const render = path === undefined ? undefined : FORMATS.get(extname(path).toLowerCase());
  if (path !== undefined && !render) throw new CrosschainError("--report must name a file that ends in .html or .md.");
  if (args.flag("devnet")) args.forbid(["engine", "block"], "with --devnet");
  if (args.flag("devnet") && context.host.chosenNetwork)
    throw new CrosschainError("--network cannot be used with --devnet.");

  const report = await reportOf(context);
  terminal.result(report, asText(report));
  if (path !== undefined && render) {
    writeAtomically(resolve(path), render(report));
    terminal.log(`The report is in ${path}.`);
  }
  const findings = report.checks.filter(({ ok }) => !ok);
  if (findings.length > 0)
    throw new CrosschainError(
      `${plural(findings.length, "finding")}: ${[...new Set(findings.map(({ id }) => id))].join(", ")}.`,
    );
}

async function reportOf(context: TaskContext): Promise<Report> {
  const { host, args, terminal } = context;
  const wanted = args.blockNumber("block");
  const onCheck = ({ module, id }: CheckResult): void => terminal.progress(`Checked ${printable(module)}: ${id}`);
  const chosen = new PolicyNetwork(context);
  try {
    if (args.flag("devnet") || (chosen.isBlank && wanted === undefined)) {
      const why = args.flag("devnet") ? "This" : "No policy engine is deployed or named, so this";
      terminal.log(`${why} runs on the reference deployment, on an in-process devnet.`);
      const { sandbox, record } = await startReference(host);
      return { ...(await audit(sandbox, record.engine, onCheck)), target: sandbox.chain.name };
    }
    const { engine } = await chosen.engine();
    const { chain, address } = engine;
    const { number: block } = await (wanted === undefined ? chain.head() : chain.header(wanted));
    const fork = `a fork of ${chain.name} at block ${block}`;
    terminal.log(`This runs on ${fork}. Nothing is sent to ${chain.name}.`);
    return await onFork(host, chain, block, async (sandbox) => {
      if ((await sandbox.chain.code(address)) === "0x")
        throw new CrosschainError(`The engine did not exist at block ${block}.`);
      return { ...(await audit(sandbox, address, onCheck)), target: fork };
    });
  } finally {
    chosen.close();
  }
}
