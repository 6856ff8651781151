import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { linkedProject } from "../../test/support/project";
import { type Figure, medians } from "./figure";

const SCRIPT = `
const { crosschain } = require("hardhat");
async function timed() {
  const started = performance.now();
  await crosschain.devnet();
  return (performance.now() - started) / 1000;
}
timed().then(async (first) => console.log(JSON.stringify({ first, later: await timed() })));
`;

/** The built package in a project of its own, a new process each time, so that loading its code is counted. */
export async function measureDevnet(): Promise<Figure[]> {
  const project = linkedProject();
  try {
    writeFileSync(join(project.root, "devnet.js"), SCRIPT);
    const run = async (): Promise<Record<"first" | "later", number>> =>
      JSON.parse((await project.hardhat("run", "--no-compile", "devnet.js")).stdout) as Record<
        "first" | "later",
        number
      >;
    const { uncached, first, later } = await medians(async () => {
      rmSync(join(project.root, "cache"), { recursive: true, force: true });
      return { uncached: (await run()).first, ...(await run()) };
    });
    return [
      { work: "a two-chain devnet, the first in a project", value: uncached, unit: "s" },
      { work: "the same, the first in a later process", value: first, unit: "s", target: 0.7 },
      { work: "the same, each later one", value: later, unit: "s", target: 0.2 },
    ];
  } finally {
    project.remove();
  }
}
