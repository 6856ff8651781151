import { inspect } from "node:util";
import { CrosschainError } from "../../plugin/errors";
import type { Host } from "../../plugin/host";
import { runTask } from "../cli/run-task";
import type { TaskDefinition } from "../cli/task";
import { PLUGIN_NAME } from "./api";

export type PluginErrorClass = new (plugin: string, message: string, cause?: Error) => Error;

/** Runs a task, and has Hardhat report a failure that we have foreseen as one message. */
export async function runHosted(
  task: TaskDefinition,
  args: Record<string, unknown>,
  host: () => Host,
  PluginError: PluginErrorClass,
): Promise<unknown> {
  try {
    return await runTask(task, args, host);
  } catch (error) {
    if (!(error instanceof CrosschainError)) throw error;
    const reported = new PluginError(PLUGIN_NAME, error.message, error);
    // On a CI server Hardhat prints the whole error after its message, whether or not that was asked for.
    const isAsked = process.argv.includes("--show-stack-traces") || process.env.HARDHAT_SHOW_STACK_TRACES === "true";
    if (!isAsked) Object.assign(reported, { [inspect.custom]: () => "" });
    throw reported;
  }
}
