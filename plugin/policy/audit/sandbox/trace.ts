/** What a call did, from the opcodes that `debug_traceCall` lists. Hardhat and anvil have no other tracer in common. */
import { getAddress, toBeHex } from "ethers";

export interface Slot {
  readonly address: string;
  readonly slot: bigint;
  readonly value: bigint;
}

export interface Trace {
  readonly reverts: boolean;
  /** In order. `from` is the account whose storage the caller works on. */
  readonly calls: readonly { readonly op: string; readonly from: string; readonly to: string }[];
  readonly reads: readonly Slot[];
  /** Without those that a revert has undone. */
  readonly writes: readonly Slot[];
  /** The operands of each opcode that a compiler compares with. */
  readonly comparisons: readonly (readonly [bigint, bigint])[];
  readonly readsSender: boolean;
  readonly selfDestructs: boolean;
}

export interface Opcodes {
  readonly failed: boolean;
  readonly structLogs: readonly { readonly op: string; readonly depth: number; readonly stack?: readonly string[] }[];
}

const COMPARISONS = new Set(["EQ", "SUB", "XOR", "LT", "GT", "SLT", "SGT"]);
const CALLS = new Set(["CALL", "STATICCALL", "DELEGATECALL", "CALLCODE"]);
const ADDRESS_LIMIT = 2n ** 160n;

export function addressOf(word: bigint): string {
  return getAddress(toBeHex(word % ADDRESS_LIMIT, 20));
}

export function traceOf(to: string, { failed, structLogs: steps }: Opcodes): Trace {
  const [calls, comparisons] = [[] as Trace["calls"][number][], [] as [bigint, bigint][]];
  const [reads, writes] = [[] as Slot[], [] as Slot[]];
  const frames = [{ address: to, firstWrite: 0 }];
  const word = (step: number, depth: number): bigint =>
    BigInt(`0x${steps[step]?.stack?.at(-1 - depth)?.replace(/^0x/, "") ?? 0}`);

  for (const [i, { op, depth }] of steps.entries()) {
    const address = frames.at(-1)?.address ?? to;
    const deeper = (steps[i + 1]?.depth ?? depth) - depth;
    if (COMPARISONS.has(op)) comparisons.push([word(i, 0), word(i, 1)]);
    else if (op === "SLOAD") reads.push({ address, slot: word(i, 0), value: word(i + 1, 0) });
    else if (op === "SSTORE") writes.push({ address, slot: word(i, 0), value: word(i, 1) });
    else if (CALLS.has(op)) calls.push({ op, from: address, to: addressOf(word(i, 1)) });

    if (deeper > 0) {
      const callee = op === "CALL" || op === "STATICCALL" ? addressOf(word(i, 1)) : address;
      // A constructor's storage belongs to none of the contracts that were there before.
      frames.push({ address: op.startsWith("CREATE") ? addressOf(0n) : callee, firstWrite: writes.length });
    } else if (deeper < 0) {
      const left = frames.pop();
      if (left && word(i + 1, 0) === 0n) writes.length = left.firstWrite;
    }
  }
  const has = (...ops: string[]): boolean => steps.some(({ op }) => ops.includes(op));
  return {
    ...{ reverts: failed, calls, reads, comparisons },
    writes: failed ? [] : writes,
    readsSender: has("CALLER", "ORIGIN"),
    selfDestructs: !failed && has("SELFDESTRUCT"),
  };
}

/** What the code held `value` against. */
export function comparedWith({ comparisons }: Trace, value: bigint): bigint[] {
  const others = comparisons.flatMap(([a, b]) => (a === value ? [b] : b === value ? [a] : []));
  return [...new Set(others)].filter((other) => other !== value);
}

/** The accounts that the code held `account` against. */
export function accountsComparedWith(trace: Trace, account: string): string[] {
  return comparedWith(trace, BigInt(account))
    .filter((other) => other > 0n && other < ADDRESS_LIMIT - 1n)
    .map(addressOf);
}
