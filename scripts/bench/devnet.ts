import { writeFileSync } from "node:fs";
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
    const { first, later } = await medians(async () => {
      const { stdout } = await project.hardhat("run", "--no-compile", "devnet.js");
      return JSON.parse(stdout) as Record<"first" | "later", number>;
    });
    return [
      { work: "a two-chain devnet, the first in a process", value: first, unit: "s", target: 1 },
      { work: "the same, each later one", value: later, unit: "s", target: 1 },
    ];
  } finally {
    project.remove();
  }
}
