/** The entry for `import`: the plugin for Hardhat 3. Under Hardhat 2 it does what `require` does. Its types are in `types/`. */
import { createRequire } from "node:module";
import type * as hardhat3 from "./hardhat3/plugin.js";

const require = createRequire(import.meta.url);
const { version } = require("hardhat/package.json") as { version: string };

const plugin: unknown = version.startsWith("2.")
  ? require("./hardhat2/index.js")
  : await (require("./hardhat3/plugin.js") as typeof hardhat3).createPlugin();

export default plugin;
