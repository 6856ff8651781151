/** The functions in a contract's bytecode. */
import { AbiCoder, concat, FunctionFragment, type ParamType } from "ethers";
import type * as Evmole from "evmole/no_tla" with { "resolution-mode": "import" };
import type { FunctionNames } from "./function-names";

export interface ContractFunction {
  readonly selector: string;
  /** The selector again, if no name is known. */
  readonly name: string;
  readonly inputs: readonly ParamType[];
  /** Undefined if that is only the analysis's guess. */
  readonly isView: boolean | undefined;
}

/** By code. An audit meets the same again, and analysing it takes a tenth of a second. */
const analysed = new Map<string, Evmole.ContractFunction[]>();

export function functionsIn(code: string, names: FunctionNames): ContractFunction[] {
  if (!analysed.has(code)) {
    // Its CommonJS build has no types of its own, and compiles WebAssembly that a user of `actions` does not need.
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const { contractInfo } = require("evmole") as typeof Evmole;
    analysed.set(code, contractInfo(code, { arguments: true, stateMutability: true }).functions ?? []);
  }
  return (analysed.get(code) ?? []).map(({ selector: digits, arguments: types = "", stateMutability }) => {
    const selector = `0x${digits}`;
    const known = names.find(selector, types);
    const seemsView = stateMutability === "view" || stateMutability === "pure";
    return {
      selector,
      name: known?.name ?? selector,
      inputs: (known ?? FunctionFragment.from(`f(${types})`)).inputs,
      // A view that calls a linked library does not seem to be one.
      isView: known?.constant ? seemsView || names.isGiven(selector) || undefined : seemsView && undefined,
    };
  });
}

export function encodeCall(
  { selector, inputs }: Pick<ContractFunction, "selector" | "inputs">,
  values: readonly unknown[],
): string {
  return concat([selector, AbiCoder.defaultAbiCoder().encode(inputs, values)]);
}

/** Such as "address,uint": the types without their widths. */
export function shapeOf({ inputs }: ContractFunction): string {
  return inputs.map(({ type }) => type.replace(/^(u?int)\d+$/, "$1")).join();
}

/** Bytecode does not tell a `bytes32` from a `uint256`. */
export function takesAction(fn: ContractFunction): boolean {
  return /^(bytes32|uint),(bytes|string)$/.test(shapeOf(fn));
}

export function wordsIn(data: string): bigint[] {
  return (data.slice(2).match(/.{64}/g) ?? []).map((digits) => BigInt(`0x${digits}`));
}
