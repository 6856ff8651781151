// `npm run soak -- [--seed N] [--messages N] [--kills N] [--store postgres|sqlite]`. The method is in docs/assurance.md.
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { messageOf } from "../../plugin/errors";
import { slowTakeoversOf, summaryOf } from "./report";
import { soak } from "./soak";

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      seed: { type: "string", default: `${randomInt(1_000_000)}` },
      messages: { type: "string", default: "10000" },
      kills: { type: "string", default: "60" },
      store: { type: "string", default: "postgres" },
    },
  });
  const whole = (name: "seed" | "messages" | "kills", least: number): number => {
    if (/^\d{1,9}$/.test(values[name]) && Number(values[name]) >= least) return Number(values[name]);
    throw new Error(`--${name} must be a whole number of at least ${least}.`);
  };
  const { store } = values;
  if (store !== "postgres" && store !== "sqlite") throw new Error("--store must be postgres or sqlite.");

  const stopped = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => stopped.abort());
  const size = { seed: whole("seed", 0), messages: whole("messages", 1), kills: whole("kills", 1) };
  const { report, problems } = await soak({ ...size, store, signal: stopped.signal, onProgress: console.error });
  console.log(summaryOf(report));
  problems.push(...slowTakeoversOf(report));
  if (problems.length > 0) throw new Error(problems.join("\n"));
}

main().catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
