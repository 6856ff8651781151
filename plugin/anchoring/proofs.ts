/** Proofs that a source's node supplies, and that the tether itself checks. */
import type { BesuReader } from "../chains/besu/besu-reader";
import { CrosschainError } from "../errors";
import { explained, type Tether } from "./tether";

export interface ProvenAccount {
  readonly exists: boolean;
  readonly nonce: bigint;
  readonly balance: bigint;
  readonly storageRoot: string;
  readonly codeHash: string;
}

export interface ProvenLog {
  readonly address: string;
  readonly topics: readonly string[];
  readonly data: string;
}

/** @param slot 32 bytes. Gives its `value`. */
export async function proveState(
  reader: BesuReader,
  { contract, chain }: Tether,
  block: number,
  address: string,
  slot?: string,
): Promise<{ account: ProvenAccount; value?: string }> {
  const { account, storage } = await reader.stateProof(block, address, slot);
  const { exists, nonce, balance, storageRoot, codeHash } = await explained(
    chain,
    "prove the account",
    contract.proveAccount(block, address, [...account]),
  );
  const value =
    slot === undefined
      ? undefined
      : await explained(
          chain,
          "prove the slot",
          contract.proveStorage(block, address, slot, [...account], [...storage]),
        );
  return { account: { exists, nonce, balance, storageRoot, codeHash }, value };
}

/** @param logIndex Among the transaction's own logs. */
export async function proveLog(
  reader: BesuReader,
  { contract, chain }: Tether,
  block: number,
  txIndex: number,
  logIndex: number,
): Promise<ProvenLog> {
  const header = await reader.header(block);
  const nodes = (await reader.receiptProofs(header))[txIndex];
  if (!nodes) throw new CrosschainError(`Block ${block} of ${reader.chain.name} has no transaction ${txIndex}.`);
  const { log } = await explained(
    chain,
    "prove the log",
    contract.proveLog(header.encoded, txIndex, logIndex, [...nodes]),
  );
  return { address: log.emitter, topics: [...log.topics], data: log.data };
}
