// An ESLint rule for the layout in docs/architecture.md: a folder imports from its own and from lower floors only.
import { dirname, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** @type {Record<string, number>} */
const FLOORS = {
  plugin: -1,
  "plugin/codecs": 0,
  "plugin/config": 0,
  "plugin/chains": 1,
  "plugin/relay": 2,
  // Generated. The engine knows no contract, so it may not import them.
  "typechain-types": 2,
  "plugin/anchoring": 3,
  "plugin/factories": 3,
  "plugin/policy": 3,
  "plugin/tracing": 3,
  "plugin/btp": 4,
  "plugin/ccip": 4,
  "plugin/testing": 5,
  "plugin/status": 5,
  tasks: 6,
};

/** All that floor 0 may take from outside itself, since it does no I/O and has no clock. */
const PURE_IMPORTS = [
  "plugin/errors",
  "zod",
  "node:crypto",
  "tiny-secp256k1",
  "@msgpack/msgpack",
  "dotenv",
  "ethers/abi",
  "ethers/address",
  "ethers/crypto",
];

/**
 * @param {string} path
 * @returns {string} From the project's root, with forward slashes.
 */
function inProject(path) {
  return relative(ROOT, path).split(sep).join("/");
}

/**
 * @param {string} file From the project's root.
 * @returns {string}
 */
function areaOf(file) {
  const parts = file.split("/");
  return parts.slice(0, parts[0] === "plugin" && parts.length > 2 ? 2 : 1).join("/");
}

/**
 * @param {string} filename
 * @param {string} specifier
 * @returns {string | undefined}
 */
function violationOf(filename, specifier) {
  const file = inProject(filename);
  const area = areaOf(file);
  const floor = FLOORS[area];
  if (floor === undefined) return `${area} has no floor. Give it one in scripts/floor-rule.mjs.`;

  const isLocal = specifier.startsWith(".");
  const target = isLocal ? inProject(resolve(dirname(filename), specifier)) : specifier;
  if (isLocal && areaOf(target) === area) return undefined;
  if (floor === 0)
    return PURE_IMPORTS.includes(target) ? undefined : `${area} must stay pure, and may not import ${target}.`;
  if (isLocal) {
    // An import of a folder, such as "../btp", means its index.
    const targetFloor = FLOORS[target] ?? FLOORS[areaOf(target)] ?? Infinity;
    return targetFloor < floor ? undefined : `${area} may import only lower floors, not ${target}.`;
  }
  const isHardhat = /^(hardhat|@nomicfoundation\/[^/]+)(\/|$)/.test(specifier);
  return isHardhat && !file.startsWith("tasks/hosts/") ? "Only tasks/hosts may import Hardhat." : undefined;
}

/** Selects the name of a module wherever one is imported. */
export const IMPORTS =
  ":matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration, TSImportType, CallExpression[callee.name='require']) > Literal";

/** @type {import("eslint").Rule.RuleModule} */
export const floors = {
  meta: { type: "problem" },
  create: (context) => ({
    /** @param {import("eslint").Rule.Node & { value: unknown }} node */
    [IMPORTS](node) {
      const message = violationOf(context.filename, String(node.value));
      if (message) context.report({ node, message });
    },
  }),
};
