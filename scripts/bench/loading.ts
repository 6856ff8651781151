import { installExample, installNode } from "../../test/support/installed";
import { linkedProject, Project } from "../../test/support/project";
import type { Figure } from "./figure";

const RUNS = 21;

/** `hardhat clean` with a config that has the plugin, against one that has not. It needs the npm registry. */
export async function measureLoading(): Promise<Figure[]> {
  const [second, third, tools] = [linkedProject(), new Project(), new Project()];
  try {
    await installExample(third, "btp-service", tools.pack(), await installNode(tools, 22));
    second.write("with.js", 'require("hardhat-crosschain"); module.exports = {};');
    second.write("without.js", "module.exports = {};");
    third.write("with.js", 'import crosschain from "hardhat-crosschain"; export default { plugins: [crosschain] };');
    third.write("without.js", "export default {};");
    return [
      { work: "loading the plugin, Hardhat 2", value: await addedTo(second), unit: "ms", target: 50 },
      { work: "loading the plugin, Hardhat 3", value: await addedTo(third), unit: "ms", target: 50 },
    ];
  } finally {
    for (const project of [second, third, tools]) project.remove();
  }
}

/** The median difference of runs in pairs, since a process's time varies by more than the plugin adds. */
async function addedTo(project: Project): Promise<number> {
  const timeOf = async (config: string): Promise<number> => {
    const started = performance.now();
    await project.hardhat("--config", config, "clean");
    return performance.now() - started;
  };
  const differences: number[] = [];
  while (differences.length < RUNS) differences.push((await timeOf("with.js")) - (await timeOf("without.js")));
  return differences.sort((a, b) => a - b)[RUNS >> 1] ?? NaN;
}
