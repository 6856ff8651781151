import { relative, resolve, sep } from "node:path";
import { CrosschainError, printable } from "../../plugin/errors";
import { writeAtomically } from "../../plugin/files";
import { loadAbi, loadAdapter } from "../../plugin/policy/audit/adapter-file";
import { audit, type AuditOptions } from "../../plugin/policy/audit/audit";
import { asHtml, asMarkdown, asText, findingsOf, type Report } from "../../plugin/policy/audit/report/report";
import { asSarif } from "../../plugin/policy/audit/report/sarif";
import { onFork } from "../../plugin/policy/audit/sandbox/fork";
import { startReference } from "../../plugin/policy/reference";
import { plural } from "../../plugin/words";
import type { TaskContext } from "../cli/task";
import { PolicyNetwork } from "./network";

const FORMATS: readonly [RegExp, (report: Report, file: string) => string][] = [
  [/\.html?$/i, asHtml],
  [/\.(md|markdown)$/i, asMarkdown],
  [/\.sarif(\.json)?$/i, asSarif],
];

export async function run(context: TaskContext): Promise<void> {
  const { host, args, terminal } = context;
  const path = args.text("report");
  const render = FORMATS.find(([ending]) => ending.test(path ?? ""))?.[1];
  if (path !== undefined && !render)
    throw new CrosschainError("--report must name a file that ends in .html or .md, or in .sarif for code scanning.");
  if (args.flag("devnet")) args.forbid(["engine", "block", "adapter", "abi"], "with --devnet");
  if (args.flag("devnet") && host.chosenNetwork) throw new CrosschainError("--network cannot be used with --devnet.");

  const adapter = args.text("adapter");
  const report = await reportOf(context, {
    adapter: adapter === undefined ? undefined : await loadAdapter(resolve(adapter)),
    abis: args.list("abi")?.map(loadAbi),
    allowsUnprobed: args.flag("allowUnprobed"),
    onCheck: ({ of, id }) => terminal.progress(`Checking ${printable(of.name)}: ${id}`),
  });
  terminal.result(report, asText(report));
  if (path !== undefined && render) {
    const file = relative(
      process.cwd(),
      resolve(host.paths.root, adapter === undefined ? "package.json" : resolve(adapter)),
    );
    writeAtomically(resolve(path), render(report, file.split(sep).join("/")));
    terminal.log(`The report is in ${path}.`);
  }

  const idsOf = (entries: readonly { id: string }[]): string => [...new Set(entries.map(({ id }) => id))].join(", ");
  const findings = findingsOf(report);
  if (findings.length > 0) throw new CrosschainError(`${plural(findings.length, "finding")}: ${idsOf(findings)}.`);
  if (!report.ok)
    throw new CrosschainError(
      `The audit is incomplete: ${idsOf(report.unprobed)} could not be probed. Give an --adapter, or accept that with --allow-unprobed.`,
    );
}

async function reportOf(context: TaskContext, options: AuditOptions): Promise<Report> {
  const { host, args, terminal } = context;
  const wanted = args.blockNumber("block");
  const chosen = new PolicyNetwork(context);
  try {
    if (args.flag("devnet") || (chosen.isBlank && wanted === undefined && !options.adapter && !options.abis)) {
      const why = args.flag("devnet") ? "This" : "No policy engine is deployed or named, so this";
      terminal.log(`${why} runs on the reference deployment, on an in-process devnet.`);
      const { sandbox, record } = await startReference(host);
      return { ...(await audit(sandbox, record.engine, options)), target: sandbox.chain.name };
    }
    const { chain, address } = await chosen.anyEngine();
    const { number: block } = await (wanted === undefined ? chain.head() : chain.header(wanted));
    const fork = `a fork of ${chain.name} at block ${block}`;
    terminal.log(`This runs on ${fork}. Nothing is sent to ${chain.name}.`);
    return await onFork(host, chain, block, async (sandbox) => {
      if ((await sandbox.code(address)) === "0x")
        throw new CrosschainError(`The engine did not exist at block ${block}.`);
      return { ...(await audit(sandbox, address, options)), target: fork };
    });
  } finally {
    chosen.close();
  }
}
