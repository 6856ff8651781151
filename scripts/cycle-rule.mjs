// An ESLint rule against import cycles. Imports of types and late `require` calls count, since they tie files together too.
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import ts from "typescript";
import { IMPORTS } from "./floor-rule.mjs";

/** @type {Map<string, { changedAt: number, imports: string[] }>} */
const known = new Map();

/**
 * @param {string} from
 * @param {string} specifier
 * @returns {string[]} The file that it names, if that is one of the project's own.
 */
function resolved(from, specifier) {
  if (!specifier.startsWith(".") || specifier.includes("typechain-types")) return [];
  const base = resolve(dirname(from), specifier.replace(/\.js$/, ""));
  return [`${base}.ts`, resolve(base, "index.ts")].filter(existsSync).slice(0, 1);
}

/**
 * @param {string} file
 * @returns {string[]}
 */
function importsOf(file) {
  const changedAt = statSync(file).mtimeMs;
  const cached = known.get(file);
  if (cached?.changedAt === changedAt) return cached.imports;
  const { importedFiles } = ts.preProcessFile(readFileSync(file, "utf8"), true, true);
  const imports = importedFiles.flatMap(({ fileName }) => resolved(file, fileName));
  known.set(file, { changedAt, imports });
  return imports;
}

/**
 * @param {string} start
 * @param {string} goal
 * @returns {string[] | undefined} The shortest chain of imports between them.
 */
function pathBetween(start, goal) {
  const paths = new Map([[start, [start]]]);
  for (const [file, path] of paths) {
    if (file === goal) return path;
    for (const next of importsOf(file)) if (!paths.has(next)) paths.set(next, [...path, next]);
  }
  return undefined;
}

/** @type {import("eslint").Rule.RuleModule} */
export const cycles = {
  meta: { type: "problem" },
  create: (context) => ({
    /** @param {import("eslint").Rule.Node & { value: unknown }} node */
    [IMPORTS](node) {
      const [target] = resolved(context.filename, String(node.value));
      const path = target && pathBetween(target, context.filename);
      if (!path) return;
      const names = path.map((file) => relative(context.cwd, file));
      context.report({ node, message: `This import closes a cycle: ${names.join(" -> ")}.` });
    },
  }),
};
