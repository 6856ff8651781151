import { existsSync, readdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { hexlify } from "ethers";

/** A file of other people's recorded data. It is an error if that is missing, so that nothing is skipped unseen. */
export function readVectors(name: string): unknown[] {
  const path = vectorPath(name);
  const content = JSON.parse(readFileSync(path, "utf8"));
  const cases = content.cases ?? content;
  if (cases.length === 0) throw new Error(`${path} has no cases.`);
  return cases;
}

/** Every JSON file of a folder, by its name. */
export function readVectorFolder(name: string): { name: string; path: string; vector: never }[] {
  const files = readdirSync(vectorPath(name)).filter((file) => file.endsWith(".json"));
  if (files.length === 0) throw new Error(`${vectorPath(name)} has no vectors.`);
  return files.map((file) => {
    const path = vectorPath(`${name}/${file}`);
    return { name: file.slice(0, -5), path, vector: JSON.parse(readFileSync(path, "utf8")) as never };
  });
}

function vectorPath(name: string): string {
  const path = resolve(__dirname, "../..", process.env.VECTORS_DIR ?? "../shared/vectors", name);
  if (!existsSync(path)) throw new Error(`${path} is missing. Set VECTORS_DIR to the folder of test vectors.`);
  return path;
}

/** As the vectors write values: hex for bytes, decimal strings for large integers. */
export const plain = (value: unknown): unknown =>
  JSON.parse(
    JSON.stringify(value, (_, it) => (typeof it === "bigint" ? `${it}` : it instanceof Uint8Array ? hexlify(it) : it)),
  );
