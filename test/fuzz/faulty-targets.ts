/** Parsers that go wrong on purpose, each on the input 3 alone. They accept 0 and refuse 1. */
import fc from "fast-check";
import { CodecError } from "../../plugin/codecs";
import type { Target } from "./target";

const sound = (input: number): number => {
  if (input === 1) throw new CodecError("Refused.");
  return 0;
};

const onThree = (misbehave: () => unknown) => (input: number) => (input === 3 ? misbehave() : sound(input));

/** @param mode What `FaultyParser` is given for 3. */
const contract =
  (mode: number): Target<number>["solidity"] =>
  async (evm) => {
    const parser = await evm.deploy("FaultyParser");
    return async (input) => (await parser.call("parse", input === 3 ? mode : input))[0];
  };

function hoard(make: () => unknown): never {
  for (const kept = []; ;) kept.push(make());
}

const recurse = (): number => recurse() + 1;

const rule = (side, applies) => [{ side, applies, refuses: "it", example: () => 3 }];

export const targets = Object.entries<Partial<Target<number>>>({
  sound: { typescript: sound, solidity: contract(0) },
  "another value": { typescript: onThree(() => 1), solidity: contract(0) },
  "another verdict": { typescript: sound, solidity: contract(1) },
  "a rule that holds": { typescript: sound, solidity: contract(1), stricter: rule("Solidity", (it) => it === 3) },
  "a rule that is broken": { typescript: sound, solidity: contract(0), stricter: rule("Solidity", (it) => it === 3) },
  "a part that is read after all": {
    typescript: onThree(() => sound(1)),
    solidity: contract(1),
    unread: { parts: "it", mend: (it) => (it === 3 ? 0 : it), example: () => 3 },
  },
  "a TypeError": { typescript: onThree(() => BigInt(undefined)) },
  "a stack overflow": { typescript: onThree(recurse) },
  "an empty revert": { solidity: contract(2) },
  "a revert with a string": { solidity: contract(3) },
  "a panic": { solidity: contract(4) },
  "a contract's endless loop": { solidity: contract(5) },
  "a regular expression that backtracks": { typescript: onThree(() => /(a+)+b/.test("a".repeat(100))) },
  "a wait without end": { typescript: onThree(() => new Promise(() => undefined)) },
  "a heap that grows": { typescript: onThree(() => hoard(() => Array(100_000).fill(0.5))) },
  "buffers that grow": { typescript: onThree(() => hoard(() => Buffer.alloc(2 ** 24, 1))) },
  "is too large for its contract": { typescript: sound, solidity: contract(0), maxSolidityBytes: -1 },
  "accepts all": { typescript: () => 0 },
  "refuses all": { typescript: () => sound(1) },
}).map(([name, parts]): Target<number> => ({ name, inputs: () => fc.constantFrom(0, 1, 3), ...parts }));
