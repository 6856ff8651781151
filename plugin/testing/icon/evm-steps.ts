/** Runs one ICON transaction as one or more transactions of the EVM chain behind the simulator. */
import { toQuantity } from "../../chains/evm/replies";
import type { LocalChain } from "../../host";
import { raise } from "./history-methods";
import { STEP_PRICE } from "./ledger";

/** With EVM addresses. */
export interface Step {
  readonly from: string;
  readonly to: string;
  readonly data: string;
  readonly value?: bigint;
}

export interface Ran {
  /** Of the EVM transactions that remain mined. */
  readonly hashes: readonly string[];
  readonly hasFailed: boolean;
}

const EVM_GAS = 2 ** 24;

/** All of them, or none. */
export async function runSteps(local: LocalChain, steps: readonly Step[], stepLimit: bigint): Promise<Ran> {
  const undo = steps.length > 1 ? await savepoint(local) : undefined;
  const ran = await inTurn(local, steps, stepLimit);
  if (!ran.hasFailed || !undo) return ran;
  await undo();
  return { hashes: [], hasFailed: true };
}

/** The gas that they take, or undefined if they fail. It leaves no trace, and the sender need not afford the fee. */
export async function estimateSteps(local: LocalChain, steps: readonly Step[]): Promise<bigint | undefined> {
  const undo = await savepoint(local);
  try {
    for (const { from } of steps) await coverFee(local, from);
    const { hashes, hasFailed } = await inTurn(local, steps, BigInt(EVM_GAS));
    let gas = 0n;
    for (const hash of hashes) {
      const receipt = await local.request({ method: "eth_getTransactionReceipt", params: [hash] });
      gas += BigInt((receipt as { gasUsed: string }).gasUsed);
    }
    return hasFailed ? undefined : gas;
  } finally {
    await undo();
  }
}

/** Gives an account the most that one step can cost. */
export async function coverFee(local: LocalChain, account: string): Promise<void> {
  const balance = BigInt((await local.request({ method: "eth_getBalance", params: [account, "latest"] })) as string);
  const params = [account, toQuantity(balance + BigInt(EVM_GAS) * STEP_PRICE)];
  await local.request({ method: "hardhat_setBalance", params });
}

async function inTurn(local: LocalChain, steps: readonly Step[], stepLimit: bigint): Promise<Ran> {
  const hashes: string[] = [];
  for (const { from, to, data, value = 0n } of steps) {
    // No more than the account has been found to cover.
    const fee = { gas: toQuantity(Math.min(EVM_GAS, Number(stepLimit))), maxFeePerGas: toQuantity(STEP_PRICE) };
    await local.request({ method: "hardhat_impersonateAccount", params: [from] });
    // Hardhat mines a transaction that reverts, and then throws.
    const hash = await local
      .request({ method: "eth_sendTransaction", params: [{ from, to, data, value: toQuantity(value), ...fee }] })
      .catch((error: Error & { transactionHash?: string }) => error.transactionHash ?? raise(error));
    hashes.push(hash as string);
    const receipt = await local.request({ method: "eth_getTransactionReceipt", params: [hash] });
    if ((receipt as { status: string }).status !== "0x1") return { hashes, hasFailed: true };
  }
  return { hashes, hasFailed: false };
}

async function savepoint(local: LocalChain): Promise<() => Promise<unknown>> {
  const id = await local.request({ method: "evm_snapshot", params: [] });
  return () => local.request({ method: "evm_revert", params: [id] });
}
