import { Transaction, type TransactionLike } from "ethers";
import { toQuantity } from "../../chains/evm/replies";
import type { LocalChain } from "../../host";

interface Block {
  readonly baseFeePerGas?: string;
  readonly transactions: readonly Readonly<Record<string, string | null>>[];
}

/**
 * Replaces the blocks that `work` makes with a longer branch.
 * @param isKept Which senders' transactions are mined again on it.
 */
export async function withReorg(
  local: Pick<LocalChain, "request">,
  work: (forkPoint: number) => unknown,
  isKept: (sender: string) => boolean,
): Promise<void> {
  const rpc = (method: string, ...params: unknown[]): Promise<unknown> => local.request({ method, params });
  const height = async (): Promise<number> => Number(await rpc("eth_blockNumber"));
  const [forkPoint, snapshot] = [await height(), await rpc("evm_snapshot")];
  await work(forkPoint);

  const doomed: Block[] = [];
  for (let number = forkPoint + 1; number <= (await height()); number++)
    doomed.push((await rpc("eth_getBlockByNumber", toQuantity(number), true)) as Block);
  await rpc("evm_revert", snapshot);
  // An empty block first, so that nothing is where it was.
  await rpc("evm_mine");
  for (const { baseFeePerGas, transactions } of doomed) {
    for (const json of transactions.filter(({ from }) => isKept(from ?? ""))) {
      if (baseFeePerGas) await rpc("hardhat_setNextBlockBaseFeePerGas", baseFeePerGas);
      // On the new branch it may revert, and an impersonated one has no signature to be sent again with.
      await Promise.resolve()
        .then(() => rpc("eth_sendRawTransaction", rawOf(json)))
        .catch(() => undefined);
    }
  }
  while ((await height()) < forkPoint + doomed.length) await rpc("evm_mine");
  // Fees end where they were, also if a spike has begun or ended meanwhile.
  const baseFee = doomed.at(-1)?.baseFeePerGas;
  if (baseFee) await rpc("hardhat_setNextBlockBaseFeePerGas", baseFee);
  await rpc("evm_mine");
}

function rawOf({
  type,
  input,
  gas,
  gasPrice,
  nonce,
  r,
  s,
  v,
  ...rest
}: Readonly<Record<string, string | null>>): string {
  const { to, value, chainId, maxFeePerGas, maxPriorityFeePerGas, accessList } = rest;
  const fees = maxFeePerGas ? { maxFeePerGas, maxPriorityFeePerGas } : { gasPrice };
  const fields = {
    type: Number(type),
    data: input,
    gasLimit: gas,
    nonce: Number(nonce),
    to,
    value,
    chainId,
    accessList,
    ...fees,
  };
  return Transaction.from({ ...fields, signature: { r, s, v: Number(v) } } as TransactionLike).serialized;
}
