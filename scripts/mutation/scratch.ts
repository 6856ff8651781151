/** A copy of the project whose artifacts and typechain factories deploy the mutants' build. */
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import type { SolidityConfig } from "hardhat/types";
import type { Source } from "./ast";
import { compile, importsOf } from "./compiler";
import type { Mutant } from "./mutants";
import { schemataOf } from "./schemata";

export interface Project {
  readonly root: string;
  readonly solidity: SolidityConfig;
  readonly sources: readonly Source[];
  readonly mutants: readonly Mutant[];
}

/** Build information describes the true bytecode, and only slows the start of each chain. */
const LEFT_OUT = /^(\.git|node_modules|cache|coverage|examples|artifacts.build-info)$|\.dbg\.json$/;

export function fillScratch(project: Project, scratch: string, cache: string, log: (line: string) => void): void {
  const { root, solidity, sources, mutants } = project;
  cpSync(root, scratch, { recursive: true, filter: (path) => !LEFT_OUT.test(relative(root, path)) });
  symlinkSync(join(root, "node_modules"), join(scratch, "node_modules"), "junction");

  const texts = schemataOf(sources, mutants);
  const factories = filesIn(join(scratch, "typechain-types"), "__factory.ts");
  for (const { path } of sources) {
    const imports = importsOf(sources, path);
    const artifacts = filesIn(join(scratch, "artifacts", path), ".json")
      .map((file) => JSON.parse(readFileSync(file, "utf8")) as { contractName: string; bytecode: string })
      .filter(({ bytecode }) => bytecode !== "0x");
    const isLibrary = (name: string): boolean => texts.get(path)?.includes(`\nlibrary ${name} `) ?? false;
    const deployable = artifacts.filter(({ contractName }) => !isLibrary(contractName));
    if (deployable.length === 0 || !mutants.some((mutant) => imports.includes(mutant.path))) continue;

    log(`Building ${path}`);
    const { settings } = (solidity.overrides[path] ?? solidity.compilers[0]) as { settings: object };
    const codes = compile(imports, texts, settings, cache);
    for (const { contractName: name, bytecode } of deployable) {
      const files = [join(scratch, "artifacts", path, `${name}.json`)];
      for (const file of [...files, ...factories.filter((it) => it.endsWith(`${name}__factory.ts`))])
        writeFileSync(file, readFileSync(file, "utf8").replace(`"${bytecode}"`, `"${codes[name]}"`));
    }
  }
}

export function filesIn(folder: string, ending: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: "utf8" }) : [];
  return names
    .filter((name) => name.endsWith(ending))
    .sort()
    .map((name) => join(folder, name));
}
