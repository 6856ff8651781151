import { readFileSync } from "node:fs";
import solc from "solc";

/** Compiles sources that may import OpenZeppelin's, and gives solc's `contracts`. */
export function compile(sources, outputSelection) {
  const settings = { evmVersion: "cancun", optimizer: { enabled: true }, outputSelection };
  const { contracts, errors = [] } = JSON.parse(
    solc.compile(JSON.stringify({ language: "Solidity", sources, settings }), {
      import: (path) => ({ contents: readFileSync(require.resolve(path), "utf8") }),
    }),
  );
  const problems = errors.filter(({ severity }) => severity === "error").map((it) => it.formattedMessage);
  if (problems.length > 0) throw new Error(problems.join("\n"));
  return contracts;
}
