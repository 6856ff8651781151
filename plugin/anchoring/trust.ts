import { BesuReader } from "../chains/besu/besu-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import { checkSigners, SealError } from "../codecs/besu/seals";
import { CrosschainError } from "../errors";
import { plural } from "../words";

/** The block whose validators a tether is to trust. Whatever is left out is taken from the source's node. */
export interface TrustRequest {
  readonly block?: number;
  readonly hash?: string;
  /** Needed on a chain whose headers do not list them. */
  readonly validators?: readonly string[];
}

export interface Trust {
  readonly fromBlock: number;
  readonly validators: string[];
  readonly isPinned: boolean;
  /** For the log. */
  readonly text: string;
}

export async function trustOf(source: EvmChain, wish: TrustRequest): Promise<Trust> {
  const reader = new BesuReader(source);
  const header = await reader.header(wish.block ?? (await source.head()).number);
  const subject = `Block ${header.number} of ${source.name}`;
  if (wish.hash !== undefined && wish.hash !== header.hash)
    throw new CrosschainError(`${subject} has the hash ${header.hash} on its node, not ${wish.hash}.`);

  const isPinned = header.validators.length === 0;
  const validators = (wish.validators ?? header.validators).map((address) => address.toLowerCase()).sort();
  if (validators.length === 0) {
    throw new CrosschainError(
      `${subject} lists no validators, so the chain keeps them in a contract. Give them to \`npx hardhat anchor:deploy\` with --validators: what its getValidators() returns at the block before.`,
    );
  }
  if (!isPinned && validators.join() !== header.validators.toSorted().join()) {
    throw new CrosschainError(`${subject} lists other validators than --validators: ${header.validators.join(", ")}.`);
  }
  try {
    // Nobody seals the genesis block.
    if (header.number > 0) checkSigners(reader.signers(header), validators);
  } catch (error) {
    throw error instanceof SealError
      ? new CrosschainError(`${subject} is not sealed by those validators. ${error.message}`)
      : error;
  }
  return {
    fromBlock: header.number,
    validators,
    isPinned,
    text: `the ${plural(validators.length, "validator")} of ${source.name}'s block ${header.number}, ${header.hash}`,
  };
}
