/** The entry for `import`: the plugin for Hardhat 3. Under Hardhat 2 it does what `require` does. Its types are in `types/`. */
import { createRequire } from "node:module";
import type * as hardhat3 from "./hardhat3/plugin.js";

const require = createRequire(import.meta.url);

function isHardhat2(): boolean {
  try {
    return (require("hardhat/package.json") as { version: string }).version.startsWith("2.");
  } catch (error) {
    // The first releases of Hardhat 3 hide that file.
    if ((error as NodeJS.ErrnoException).code === "ERR_PACKAGE_PATH_NOT_EXPORTED") return false;
    throw error;
  }
}

const plugin: unknown = isHardhat2()
  ? require("./hardhat2/index.js")
  : await (require("./hardhat3/plugin.js") as typeof hardhat3).createPlugin();

export default plugin;
