// Installs and builds, skipping whatever is up to date. Plain JavaScript, because it runs before anything is installed.
//   (no option)  everything
//   --start      what `npm start` needs: Hardhat runs the plugin from its sources, and no test's mocks are deployed
//   --prepare    what the package holds, for npm's own `prepare` step, which has installed already
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { clearInterval, setInterval } from "node:timers";
import { fileURLToPath } from "node:url";
import { writeEsmEntries } from "./build/esm-entries.mjs";
import { begin, whatToBuild } from "./build/stamps.mjs";
import { contractsStep, pluginStep } from "./build/steps.mjs";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const PROGRESS_INTERVAL_MS = 5_000;

/**
 * Output goes to stderr, which keeps stdout for the command that follows.
 * @param {string} title
 * @param {string} command
 * @param {string[]} args
 */
async function run(title, command, ...args) {
  const began = Date.now();
  const seconds = () => `${Math.round((Date.now() - began) / 1000)} s`;
  console.error(title);
  const progress = setInterval(() => console.error(`  ... ${seconds()}`), PROGRESS_INTERVAL_MS);

  const shell = command === "npm" && process.platform === "win32";
  // CI=true keeps Hardhat from asking questions and from looking for news online.
  const env = { ...process.env, CI: "true", CROSSCHAIN_SETUP_RUNNING: "true" };
  const child = spawn(command, args, { stdio: ["ignore", 2, 2], shell, env });
  await once(child, "exit");
  clearInterval(progress);
  if (child.exitCode !== 0) process.exit(child.exitCode ?? 1);
  console.error(`  done in ${seconds()}`);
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

/** @param {string[]} paths */
function remove(paths) {
  for (const path of paths) rmSync(path, { recursive: true, force: true });
}

/** @param {boolean} forTests */
async function buildContracts(forTests) {
  const step = contractsStep(ROOT, forTests);
  const need = whatToBuild(step);
  if (need === "nothing") return;
  if (need === "everything") remove([...step.outputs, "cache/solidity-files-cache.json"]);
  const record = begin(step);
  const title = need === "everything" ? "Compiling the contracts" : "Compiling the contracts that changed";
  await run(title, process.execPath, "--require", "ts-node/register", "scripts/build/compile.ts", ...step.wanted);
  record();
}

async function buildPlugin() {
  const step = pluginStep(ROOT);
  if (whatToBuild(step) === "nothing") return;
  // tsc would keep the output of a file that is gone.
  remove(step.outputs);
  const record = begin(step);
  await run("Building the plugin", process.execPath, "node_modules/typescript/bin/tsc", "-p", "tsconfig.build.json");
  writeEsmEntries(ROOT);
  record();
}

const [starting, preparing] = [process.argv.includes("--start"), process.argv.includes("--prepare")];
// The `npm ci` below runs `prepare`, which would build more than the command may need.
if (preparing && process.env.CROSSCHAIN_SETUP_RUNNING) process.exit(0);

process.chdir(ROOT);
if (!preparing && !isInstalled())
  await run("Installing the dependencies", "npm", "ci", "--include=dev", "--no-audit", "--no-fund");
await buildContracts(!starting && !preparing);
if (!starting) await buildPlugin();
