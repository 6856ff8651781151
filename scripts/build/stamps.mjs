// Decides what has to be built again, by comparing files with what the last build recorded.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";

/**
 * @typedef {object} Step
 * @property {string} stamp The file that records the last build.
 * @property {string[]} inputs Files and folders, as are the outputs.
 * @property {string[]} outputs
 * @property {string[]} wanted What the command needs of the step. A build of more than that serves too.
 */

/**
 * @param {string} path
 * @returns {string[]}
 */
export function filesIn(path) {
  if (!existsSync(path)) return [];
  if (statSync(path).isFile()) return [path];
  return readdirSync(path)
    .sort()
    .flatMap((name) => filesIn(join(path, name)));
}

/**
 * @param {string[]} paths
 * @returns {string}
 */
function digestOf(paths) {
  const hash = createHash("sha256");
  for (const file of paths.flatMap(filesIn)) hash.update(`${relative(".", file)}\0`).update(readFileSync(file));
  return hash.digest("hex");
}

/**
 * @param {Step} step
 * @returns {"nothing" | "changes" | "everything"}
 */
export function whatToBuild({ stamp, inputs, outputs, wanted }) {
  const [inputsThen, outputsThen, ...built] = existsSync(stamp) ? readFileSync(stamp, "utf8").split("\n") : [];
  // Outputs that something else wrote cannot be built on: a coverage run leaves instrumented bytecode in them.
  if (outputsThen !== digestOf(outputs)) return "everything";
  return inputsThen === digestOf(inputs) && wanted.every((it) => built.includes(it)) ? "nothing" : "changes";
}

/**
 * To be called before the build, so that a file that is saved meanwhile is built the next time.
 * @param {Step} step
 * @returns {() => void} Records that the build is done.
 */
export function begin({ stamp, inputs, outputs, wanted }) {
  const inputsNow = digestOf(inputs);
  return () => {
    mkdirSync(dirname(stamp), { recursive: true });
    writeFileSync(stamp, [inputsNow, digestOf(outputs), ...wanted].join("\n"));
  };
}
