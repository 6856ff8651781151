/** The plugin under Hardhat 3. It is made for every Hardhat command, so it loads nothing that it can put off. */
import { TASKS } from "../../definitions";
import { crosschainOf, PLUGIN_NAME } from "../api";
import { resolveUserConfig } from "./config";
import { hardhatModule, type Runtime } from "./hardhat";
import type * as runtime from "./runtime";

const load = (): typeof runtime => require("./runtime") as typeof runtime;

/** Leaves all checking to the action. */
const OPTIONAL_TEXT = { type: "STRING_WITHOUT_DEFAULT", defaultValue: undefined };

export async function createPlugin(): Promise<object> {
  const [{ task }, { definePlugin }] = await Promise.all([hardhatModule("config"), hardhatModule("plugins")]);
  const tasks = TASKS.map((definition) => {
    const builder = task(definition.name, definition.description);
    for (const [name, description] of Object.entries(definition.options))
      builder.addOption({ name, description, ...OPTIONAL_TEXT });
    for (const [name, description] of Object.entries(definition.flags)) builder.addFlag({ name, description });
    // Before 3.6, only a default makes an argument optional.
    if (definition.positional) builder.addPositionalArgument({ ...definition.positional, defaultValue: "" });
    return builder
      .setAction(() => Promise.resolve({ default: (args, hre) => load().run(hre, definition, args) }))
      .build();
  });
  const created = (_: unknown, hre: Runtime): Promise<void> => {
    Object.assign(hre, { crosschain: crosschainOf(() => load().hostOf(hre)) });
    return Promise.resolve();
  };
  const hookHandlers = { config: lazily({ resolveUserConfig }), hre: lazily({ created }) };
  const plugin = { id: PLUGIN_NAME, npmPackage: PLUGIN_NAME, tasks, hookHandlers };
  return definePlugin?.(plugin) ?? plugin;
}

/** Hardhat takes hooks as a module that it imports, whose default export makes them. */
function lazily(handlers: object): () => Promise<object> {
  return () => Promise.resolve({ default: () => Promise.resolve(handlers) });
}
