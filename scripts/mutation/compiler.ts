/** Asks solc for syntax trees and for bytecode. */
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, sep } from "node:path";
import solc from "solc";
import type { Node, Source } from "./ast";
import { SWITCH_PATH } from "./switch";

interface Output {
  errors?: { severity: string; formattedMessage: string }[];
  sources: Record<string, { ast: Node }>;
  contracts?: Record<string, Record<string, { evm: { bytecode: { object: string } } }>>;
}

type Compile = (input: string, callbacks?: { import: (path: string) => { contents: string } }) => string;

/** Every file under `contracts/`, and all that those import. */
export function parse(root: string): Source[] {
  const read = (path: string): Buffer =>
    readFileSync(path.startsWith("contracts/") ? join(root, path) : require.resolve(path, { paths: [root] }));
  const paths = readdirSync(join(root, "contracts"), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".sol"))
    .map((name) => `contracts/${name.replaceAll(sep, "/")}`);
  const input = inputOf(paths, (path) => read(path).toString(), { outputSelection: { "*": { "": ["ast"] } } });
  const { sources } = run(input, { import: (path) => ({ contents: read(path).toString() }) });
  return Object.entries(sources).map(([path, { ast }]) => ({ path, ast, text: read(path).toString("latin1") }));
}

/** The file and all that it imports, directly or not. */
export function importsOf(sources: readonly Source[], path: string): string[] {
  const paths = new Set([path]);
  for (const each of paths)
    for (const { absolutePath } of sources.find((source) => source.path === each)?.ast.nodes ?? [])
      if (absolutePath) paths.add(absolutePath);
  return [...paths];
}

/**
 * The creation code of each contract in a file, by its name.
 * @param paths The file, and then its imports.
 * @param cache A folder that keeps results by the hash of the compiler's input.
 */
export function compile(
  paths: readonly string[],
  texts: ReadonlyMap<string, string>,
  settings: object,
  cache: string,
): Record<string, string> {
  const [path = ""] = paths;
  const outputSelection = { [path]: { "*": ["evm.bytecode.object"] } };
  const input = inputOf([...paths, SWITCH_PATH], (each) => texts.get(each), { ...settings, outputSelection });
  const version = (solc.version as () => string)();
  const file = join(cache, `${createHash("sha256").update(version).update(input).digest("hex")}.json`);
  if (!existsSync(file)) {
    const contracts = Object.entries(run(input).contracts?.[path] ?? {});
    const codes = Object.fromEntries(contracts.map(([name, { evm }]) => [name, `0x${evm.bytecode.object}`]));
    mkdirSync(cache, { recursive: true });
    writeFileSync(file, JSON.stringify(codes));
  }
  return JSON.parse(readFileSync(file, "utf8")) as Record<string, string>;
}

function inputOf(paths: readonly string[], read: (path: string) => string | undefined, settings: object): string {
  const sources = Object.fromEntries(paths.toSorted().map((path) => [path, { content: read(path) }]));
  return JSON.stringify({ language: "Solidity", sources, settings });
}

function run(...args: Parameters<Compile>): Output {
  const output = JSON.parse((solc.compile as Compile)(...args)) as Output;
  const errors = (output.errors ?? []).filter(({ severity }) => severity === "error");
  if (errors.length > 0) throw new Error(errors.map(({ formattedMessage }) => formattedMessage).join("\n"));
  return output;
}
