import { Interface } from "ethers";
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
  for (const abi of [new Interface([]), ...abis]) {
    try {
      const error = abi.parseError(data);
      if (error) return printable(`${error.name}(${error.args.join(", ")})`);
    } catch {
      // The selector matched but the arguments are cut short or malformed, so hex is all that can be shown.
    }
  }
  return printable(data);
}

/** Why a call failed: its revert data if there is any, or else the node's own words. */
export function describeFailure(error: unknown, abis: readonly Interface[] = []): string {
  return isRpcError(error) && error.revertData ? describeRevert(error.revertData, abis) : messageOf(error);
}
