import type { Host } from "../../plugin/host";
import type { Args } from "./args";
import type { Terminal } from "./terminal";

export interface TaskContext {
  readonly host: Host;
  readonly args: Args;
  readonly terminal: Terminal;
}

export interface Action {
  /** Gives its result through `terminal.result`. */
  run(context: TaskContext): Promise<void>;
}

/** A task as data, for any host to register. */
export interface TaskDefinition {
  readonly name: string;
  readonly description: string;
  /**
   * Descriptions by name in camel case. Hosts take all of these as optional text: the action checks them, so that
   * every mistake is reported in one manner.
   */
  readonly options: Readonly<Record<string, string>>;
  readonly flags: Readonly<Record<string, string>>;
  readonly positional?: { readonly name: string; readonly description: string };
  /** Loaded only when the task runs, so that other tasks start no slower, and compile before typechain has run. */
  readonly load: () => Action;
}
