// ts-node's transpiler, as tsconfig.json names it: TypeScript's own, with its results kept in cache/transpiled.
// Without it every process of the tests transpiles the plugin and the contracts' types again.
/* eslint-disable @typescript-eslint/no-require-imports, no-undef -- ts-node loads this with require() */
const { createHash, randomUUID } = require("node:crypto");
const { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const ts = require("typescript");

const FOLDER = join(__dirname, "../cache/transpiled");

/** @param {string} text */
const digestOf = (text) => createHash("sha256").update(text).digest("hex");

/** @type {import("ts-node").TranspilerFactory} */
exports.create = ({ service }) => {
  const compilerOptions = service.config.options;
  const settings = JSON.stringify([ts.version, compilerOptions]);
  return {
    transpile(source, { fileName }) {
      // One entry for each file, so that the folder does not grow with every edit.
      const [entry, digest] = [join(FOLDER, digestOf(fileName)), digestOf(settings + source)];
      const kept = existsSync(entry) ? readFileSync(entry, "utf8") : "";
      if (kept.startsWith(digest)) return JSON.parse(kept.slice(digest.length));

      const output = ts.transpileModule(source, { fileName, compilerOptions, reportDiagnostics: true });
      if (output.diagnostics?.length) return output;
      // Another process may be reading the entry.
      const draft = join(FOLDER, randomUUID());
      mkdirSync(FOLDER, { recursive: true });
      writeFileSync(draft, digest + JSON.stringify(output));
      renameSync(draft, entry);
      return output;
    },
  };
};
