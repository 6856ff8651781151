import type { ContractRunner } from "ethers";
import { CrosschainError } from "../../errors";
import { isRpcError } from "../rpc/rpc-error";
import type { EvmChain } from "./evm-chain";

/** A call came back empty, as one to an address without code does. */
export class NoContractError extends CrosschainError {}

/** Lets an ethers contract read through a chain's endpoints. A numeric `blockTag` is honoured. */
export function readerOf(chain: EvmChain): ContractRunner {
  return {
    provider: null,
    async call({ to, data, blockTag }) {
      const address = to as string;
      const result = await chain.call(
        { to: address, data: data ?? "0x" },
        typeof blockTag === "number" ? blockTag : undefined,
      );
      if (result === "0x") throw new NoContractError(`There is no contract at ${address} on ${chain.name}.`);
      return result;
    },
  };
}

/** Undefined if the address has no such function. A node that fails is still an error. */
export async function ifImplemented<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    const isUndecodable = (error as { code?: unknown }).code === "BAD_DATA";
    if (error instanceof NoContractError || isRpcError(error, "reverted") || isUndecodable) return undefined;
    throw error;
  }
}
