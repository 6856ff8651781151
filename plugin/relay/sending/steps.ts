/** A task's transactions, each of which fails as "Cannot <purpose> on <chain>: <the contract's error>". */
import { getAddress, type Interface } from "ethers";
import type { CallData } from "../../chains/evm/evm-chain";
import type { Receipt } from "../../chains/evm/replies";
import { describeFailure } from "../../chains/evm/revert";
import { isRpcError } from "../../chains/rpc/rpc-error";
import { CrosschainError } from "../../errors";
import type { Transactor } from "./transactor";

export interface Steps {
  /** Puts the error of a call that reverted into words. */
  readonly explain: (error: unknown) => string;
  readonly explained: <T>(chain: { readonly name: string }, purpose: string, action: Promise<T>) => Promise<T>;
  readonly transact: (transactor: Transactor, purpose: string, call: CallData) => Promise<Receipt>;
  readonly create: (
    transactor: Transactor,
    what: string,
    deployment: { data: string } | Promise<{ data: string }>,
  ) => Promise<{ address: string; block: number }>;
}

/** @param abis Those that know the errors to be expected. */
export function stepsWith(abis: readonly Interface[]): Steps {
  const steps: Steps = {
    explain: (error) => describeFailure(error, abis),
    explained: (chain, purpose, action) =>
      action.catch((error: unknown) => {
        if (!isRpcError(error, "reverted")) throw error;
        throw new CrosschainError(`Cannot ${purpose} on ${chain.name}: ${steps.explain(error)}.`);
      }),
    transact: (transactor, purpose, call) => steps.explained(transactor.account.chain, purpose, transactor.send(call)),
    async create(transactor, what, deployment) {
      const receipt = await steps.transact(transactor, `deploy ${what}`, { data: (await deployment).data });
      return { address: getAddress(receipt.contractAddress ?? ""), block: receipt.blockNumber };
    },
  };
  return steps;
}

/** Like `Promise.all`, but a failure on one chain waits for the others to record what they have paid for. */
export async function allDone<T>(promises: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
