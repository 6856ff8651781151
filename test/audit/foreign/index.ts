/** Implementations that were written from the policy system's specification alone, and faults that were planted in them. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Provider } from "../../../plugin/chains/rpc/endpoint";
import type { PolicyAdapter } from "../../../plugin/policy/audit/adapter";
import { loadAdapter } from "../../../plugin/policy/audit/adapter-file";
import type { Sandbox } from "../../../plugin/policy/audit/sandbox/sandbox";
import { artifactsOf, type Workshop, workshop } from "../deployment";

export interface Deployment {
  readonly sandbox: Sandbox;
  readonly engine: string;
  readonly adapter?: PolicyAdapter;
}

export interface Fault {
  /** The implementation's folder. */
  readonly in: string;
  readonly title: string;
  readonly edits: readonly { old: string; new: string }[];
}

const load = createRequire(__filename);
const EXAMPLE = join(__dirname, "../../../examples/policy-adapter/adapter.js");

export const PLANTED: readonly Fault[] = JSON.parse(readFileSync(join(__dirname, "faults.json"), "utf8"));

export async function deployForeign(provider: Provider, name: string, edits: Fault["edits"] = []): Promise<Deployment> {
  let source = readFileSync(join(__dirname, name, "Policy.sol"), "utf8");
  for (const edit of edits) {
    if (!source.includes(edit.old)) throw new Error(`${name}/Policy.sol does not have: ${edit.old}`);
    source = source.replace(edit.old, () => edit.new);
  }
  const shop = await workshop(provider, artifactsOf(source));
  const engine = await load(`./${name}/deploy.js`)(shop);
  const adapter =
    name === "first" ? load("./first/adapter.js")(shop) : name === "second" ? await exampleAdapterFor(shop) : undefined;
  return { sandbox: shop.sandbox, engine, adapter };
}

/** The example is for the second implementation, and has placeholders for its addresses. */
async function exampleAdapterFor({ made, tokens }: Workshop): Promise<PolicyAdapter> {
  const text = [String(made.UsageLedger?.target), ...tokens.map(({ address }) => address)].reduce(
    (example, address, i) => example.replace(`0x${`${i + 1}`.repeat(40)}`, address),
    readFileSync(EXAMPLE, "utf8"),
  );
  const folder = mkdtempSync(join(tmpdir(), "adapter-"));
  try {
    writeFileSync(join(folder, "adapter.js"), text);
    return await loadAdapter(join(folder, "adapter.js"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
