/** The inside of the sandbox. It works in an empty folder, and answers each input with its outcome. */
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { outcomeOf } from "./outcome";
import type { Target } from "./target";

const [targetsPath, caps, folder] = process.argv.slice(2);
// eslint-disable-next-line @typescript-eslint/no-require-imports
const { targets } = require(targetsPath) as { targets: Target[] };
process.chdir(folder);

/** The number of the input that is being parsed, or zero. */
const current = new Int32Array(new SharedArrayBuffer(4));
let inputs = 0;

// A parser that hangs blocks this thread, so another one watches it.
const watchdog = new Worker(join(__dirname, "watchdog.mjs"), {
  execArgv: [],
  workerData: { caps: JSON.parse(caps), current },
});
watchdog.once("message", () => {
  watchdog.unref();
  process.on("message", async ({ target, input }) => {
    Atomics.store(current, 0, ++inputs);
    const outcome = await outcomeOf(() => targets.find(({ name }) => name === target).typescript(input as never));
    Atomics.store(current, 0, 0);
    // The watchdog may not have looked yet, and it is this input that must get the blame.
    const { residentMiB } = JSON.parse(caps);
    const isOver = process.memoryUsage.rss() > residentMiB * 2 ** 20;
    process.send(isOver ? { kind: "memory cap", detail: `more than ${residentMiB} MiB resident` } : outcome);
  });
  process.send("ready");
});
