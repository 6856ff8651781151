import { type ErrorDescription, id, Interface } from "ethers";
import { fromHex, toHex, toText } from "../../codecs/bytes";
import { messageOf, printable } from "../../errors";
import { isRpcError } from "../rpc/rpc-error";

const ERROR_STRING = "0x08c379a0";

/** Revert data as `Name(arguments)`, where it is a built-in error or one of `abis` knows it; otherwise as hex. */
export function describeRevert(data: string, abis: readonly Interface[] = []): string {
  if (data === "0x") return "no reason (it may have run out of gas)";
  // Read by hand, since a BMC keeps only the start of a long reason.
  if (data.startsWith(ERROR_STRING) && data.length >= 2 + 2 * 68) {
    const bytes = fromHex(data);
    return `"${printable(toText(bytes.subarray(68, 68 + Number(BigInt(toHex(bytes.subarray(36, 68)))))))}"`;
  }
  const error = parseRevert(data, abis);
  return printable(error ? `${error.name}(${error.args.join(", ")})` : data);
}

const BUILT_IN = new Interface([]);
const PANIC = "0x4e487b71";
const selectors = new WeakMap<Interface, Set<string>>([[BUILT_IN, new Set([PANIC])]]);

/** Undefined if none of `abis` knows the error, or if its arguments are cut short or malformed. */
export function parseRevert(data: string, abis: readonly Interface[]): ErrorDescription | undefined {
  for (const abi of data.startsWith(PANIC) ? [BUILT_IN] : abis) {
    // ethers would hash every error's signature anew for each search.
    if (!selectors.has(abi))
      selectors.set(
        abi,
        new Set(abi.fragments.filter((it) => it.type === "error").map((it) => id(it.format()).slice(0, 10))),
      );
    try {
      if (selectors.get(abi)?.has(data.slice(0, 10).toLowerCase())) return abi.parseError(data) ?? undefined;
    } catch {
      // Another ABI may have an error of the same selector.
    }
  }
  return undefined;
}

/** Why a call failed: its revert data if there is any, or else the node's own words. */
export function describeFailure(error: unknown, abis: readonly Interface[] = []): string {
  return isRpcError(error) && error.revertData ? describeRevert(error.revertData, abis) : messageOf(error);
}
