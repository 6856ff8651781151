// ethers has one set of types for `require` and one for `import`, and TypeScript takes their classes for different ones.
// So a project of ES modules gets a copy of our declarations that is read as such, over the same CommonJS code.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";

/** What types/hardhat3.d.mts builds on. */
const PLUGIN_TYPES = "tasks/hosts/types";
const RELATIVE_IMPORT = /(?<=(?:from |import\(|import )")\.\.?(?:\/[^"]*)?(?=")/g;

/**
 * Fills dist/esm, with an entry for each of the package's subpaths.
 * @param {string} root
 */
export function writeEsmEntries(root) {
  const dist = join(root, "dist");
  /** @type {(path: string, text: string) => void} */
  const write = (path, text) => {
    mkdirSync(dirname(join(dist, "esm", path)), { recursive: true });
    writeFileSync(join(dist, "esm", path), text);
  };
  write("package.json", '{ "type": "module" }\n');

  const modules = new Set([PLUGIN_TYPES]);
  for (const [name, module] of subpathsOf(root)) {
    modules.add(module);
    write(`${name}.mjs`, `export * from "../${module}.js";\nexport { default } from "../${module}.js";\n`);
    write(`${name}.d.mts`, `export * from "./${module}.js";\nexport * as default from "./${module}.js";\n`);
  }
  // The set grows while it is gone through.
  for (const module of modules) {
    const text = readFileSync(join(dist, `${module}.d.ts`), "utf8").replace(RELATIVE_IMPORT, (specifier) => {
      const isFolder = !existsSync(join(dist, dirname(module), `${specifier}.d.ts`));
      const file = isFolder ? `${specifier}/index` : specifier;
      modules.add(posix.join(posix.dirname(module), file));
      return `${file}.js`;
    });
    write(`${module}.d.ts`, text);
  }
}

/**
 * @param {string} root
 * @returns {[name: string, module: string][]} Each module by its path in dist, without an extension.
 */
function subpathsOf(root) {
  /** @type {unknown} */
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const { exports } = /** @type {{ exports: Record<string, { require?: { default: string } }> }} */ (manifest);
  return Object.entries(exports).flatMap(([subpath, { require }]) =>
    subpath !== "." && require ? [[subpath.slice(2), require.default.slice("./dist/".length, -".js".length)]] : [],
  );
}
