// Installs and builds, skipping whatever is up to date. Plain JavaScript, because it runs before anything is installed.
// With --no-install it only builds, for npm's own `prepare` step.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/**
 * Output goes to stderr, which keeps stdout for the command that follows.
 * @param {string} command
 * @param {string[]} args
 */
function run(command, ...args) {
  const shell = command === "npm" && process.platform === "win32";
  // CI=true keeps Hardhat from asking questions and from looking for news online.
  const { status } = spawnSync(command, args, { stdio: ["ignore", 2, 2], shell, env: { ...process.env, CI: "true" } });
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * @param {string} path
 * @returns {Record<string, { version?: string, optional?: boolean }>}
 */
function packagesOf(path) {
  /** @type {unknown} */
  const lock = existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : { packages: {} };
  return /** @type {{ packages: ReturnType<typeof packagesOf> }} */ (lock).packages;
}

/** @returns {boolean} */
function isInstalled() {
  const installed = packagesOf("node_modules/.package-lock.json");
  return Object.entries(packagesOf("package-lock.json")).every(
    ([path, { version, optional }]) => path === "" || optional || installed[path]?.version === version,
  );
}

/**
 * @param {string[]} paths Files and folders.
 * @returns {string}
 */
function digestOf(paths) {
  const hash = createHash("sha256");
  /** @param {string} path */
  const add = (path) => {
    if (statSync(path).isFile()) hash.update(`${path}\0`).update(readFileSync(path));
    else for (const name of readdirSync(path).sort()) add(join(path, name));
  };
  paths.filter((path) => existsSync(path)).forEach(add);
  return hash.digest("hex");
}

/**
 * The outputs are part of the stamp, because a coverage run leaves instrumented bytecode in them.
 * @param {string} name
 * @param {{ inputs: string[], outputs: string[] }} paths
 * @param {string[]} args For node.
 */
function build(name, { inputs, outputs }, ...args) {
  const stamp = join("cache", `${name}.stamp`);
  const digest = () => digestOf([...inputs, ...outputs, "package-lock.json"]);
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest()) return;

  console.error(`Building the ${name}`);
  for (const output of outputs) rmSync(output, { recursive: true, force: true });
  run(process.execPath, ...args);
  mkdirSync("cache", { recursive: true });
  writeFileSync(stamp, digest());
}

if (!process.argv.includes("--no-install") && !isInstalled()) {
  console.error("Installing the dependencies");
  run("npm", "ci", "--include=dev", "--no-audit", "--no-fund");
}
build(
  "contracts",
  { inputs: ["contracts", "hardhat.config.ts"], outputs: ["artifacts", "typechain-types"] },
  "node_modules/hardhat/internal/cli/bootstrap.js",
  "compile",
  "--force",
  // Hardhat would leave a core idle, which is one of two on a small machine.
  "--concurrency",
  String(availableParallelism()),
);
build(
  "plugin",
  { inputs: ["plugin", "tasks", "typechain-types", "tsconfig.json", "tsconfig.build.json"], outputs: ["dist"] },
  "node_modules/typescript/bin/tsc",
  "--project",
  "tsconfig.build.json",
);
