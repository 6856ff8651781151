import { messageOf } from "../../plugin/errors";
import type { Host } from "../../plugin/host";
import { Args } from "./args";
import type { TaskDefinition } from "./task";
import { Terminal } from "./terminal";

/** Runs a task for any host, and returns what `--json` prints. */
export async function runTask(
  task: TaskDefinition,
  values: Readonly<Record<string, unknown>>,
  host: () => Host,
): Promise<unknown> {
  const args = new Args(values);
  const terminal = new Terminal(args.flag("json"));
  try {
    await task.load().run({ host: host(), args, terminal });
    return terminal.value;
  } catch (error) {
    terminal.failure(messageOf(error));
    throw error;
  } finally {
    await terminal.close();
  }
}
