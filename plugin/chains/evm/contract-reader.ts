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
      const result = await chain.output(
        { to: address, data: data ?? "0x" },
        typeof blockTag === "number" ? blockTag : undefined,
      );
      if (result === undefined) throw new NoContractError(`There is no contract at ${address} on ${chain.name}.`);
      return result;
    },
  };
}

/** Whether a read has failed for what is at its address, and not for the node. */
export function isUnanswerable(error: unknown): boolean {
  const isUndecodable = (error as { code?: unknown }).code === "BAD_DATA";
  return error instanceof NoContractError || isRpcError(error, "reverted") || isUndecodable;
}

/** Undefined if the address has no such function. A node that fails is still an error. */
export async function ifImplemented<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (isUnanswerable(error)) return undefined;
    throw error;
  }
}
