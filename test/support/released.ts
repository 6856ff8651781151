import { readFileSync } from "node:fs";

/** A contract's creation bytecode, as the first release deploys it. */
export const released = (name) => readFileSync(require.resolve(`../fixtures/released/${name}.bin`), "utf8").trim();
