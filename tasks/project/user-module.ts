import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { CrosschainError, messageOf, printable } from "../../plugin/errors";
import { isFile } from "./env-files";

/** What a file of the user's exports by default, as CommonJS, an ES module or, in a TypeScript project, TypeScript. */
export async function defaultExportOf(given: string): Promise<unknown> {
  const path = resolve(given);
  if (!isFile(path)) throw new CrosschainError(`There is no file ${printable(given)}.`);
  try {
    const exported = (await load(path)) as { default?: unknown } | undefined;
    return exported?.default ?? exported;
  } catch (error) {
    throw new CrosschainError(
      `Cannot load ${printable(given)}: ${printable(messageOf(error).split("\n")[0] ?? "", 600)}`,
    );
  }
}

async function load(path: string): Promise<unknown> {
  // Hardhat 2 teaches `require` TypeScript, and Hardhat 3 teaches `import`.
  if (/\.m?ts$/.test(path) && !(Symbol.for("ts-node.register.instance") in process))
    return import(pathToFileURL(path).href);
  try {
    return require(path);
  } catch (error) {
    if (!/^ERR_REQUIRE_(ESM|ASYNC_MODULE)$/.test((error as NodeJS.ErrnoException).code ?? "")) throw error;
    return import(pathToFileURL(path).href);
  }
}
