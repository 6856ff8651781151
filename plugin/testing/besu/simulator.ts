import { ZeroHash } from "ethers";
import { toQuantity } from "../../chains/evm/replies";
import type { Consensus } from "../../codecs/besu/extra-data";
import type { Json } from "../../codecs/json";
import { CrosschainError } from "../../errors";
import type { LocalChain } from "../../host";
import { Turns } from "../../relay/sending/turns";
import { fromProposer, inOrder, sealBlock, type SealedBlock, validatorAddress } from "./sealer";

export interface BesuSpec {
  readonly consensus: Consensus;
  readonly validators: number;
  /** "contract" leaves the validators out of the headers. */
  readonly validatorMode: "header" | "contract";
}

/** A block with the state of the vote after it. */
export interface BesuBlock extends SealedBlock {
  readonly evmHash: string;
  /** The numbers of the test keys that seal the next block. */
  readonly next: readonly number[];
  /** Who has voted for the open proposal. */
  readonly voters: readonly number[];
}

const MAX_VALIDATORS = 256;
const MAX_ROUND = 2 ** 24 - 1;

/**
 * The consensus of a Besu chain whose contracts run on an in-process EVM chain. Whatever is mined there, by any means,
 * gets a sealed header here, with the same roots. What is reverted there is forgotten.
 */
export class BesuSimulator {
  private readonly blocks: BesuBlock[] = [];
  private readonly turns = new Turns();
  /** Keeps one request from mining the blocks of another. */
  private readonly requests = new Turns();
  /** For the next block. */
  private round = 0;
  private proposal?: { readonly validator: number; readonly adds: boolean };
  private lastKey: number;

  constructor(
    private readonly local: Pick<LocalChain, "request">,
    readonly spec: BesuSpec,
  ) {
    const { validators } = spec;
    if (!Number.isInteger(validators) || validators < 1 || validators > MAX_VALIDATORS)
      throw new CrosschainError(`A Besu chain has 1 to ${MAX_VALIDATORS} validators.`);
    this.lastKey = validators - 1;
  }

  /** Seals what has been mined, and gives all blocks by number. */
  catchUp(): Promise<readonly BesuBlock[]> {
    return this.turns.take(async () => {
      const { blocks } = this;
      const latest = await this.evmBlock("latest");
      const stands = async (number: number): Promise<boolean> =>
        (await this.evmBlock(toQuantity(number)))?.hash === blocks[number]?.evmHash;
      if (latest?.hash === blocks.at(-1)?.evmHash) return blocks;
      while (blocks.length > 0 && !(await stands(blocks.length - 1))) blocks.pop();
      while (blocks.length <= Number(latest?.number)) {
        const block = await this.evmBlock(toQuantity(blocks.length));
        if (!block) break;
        blocks.push(this.sealed(block));
      }
      return blocks;
    });
  }

  /** In lower case, those who seal the next block. */
  async validators(): Promise<string[]> {
    return inOrder((await this.catchUp()).at(-1)?.next ?? []).map(validatorAddress);
  }

  mine(count = 1): Promise<number> {
    return this.requests.take(async () => {
      for (let i = 1; i < count; i++) await this.local.request({ method: "evm_mine" });
      return count > 0 ? this.mineOne() : (await this.catchUp()).length - 1;
    });
  }

  changeRound(round = 1): Promise<number> {
    return this.requests.take(async () => {
      if (!Number.isInteger(round) || round < 0 || round > MAX_ROUND)
        throw new CrosschainError(`A round is a whole number up to ${MAX_ROUND}.`);
      await this.catchUp();
      this.round = round;
      return this.mineOne();
    });
  }

  addValidator(): Promise<number> {
    return this.vote((current) => {
      if (current.length === MAX_VALIDATORS)
        throw new CrosschainError(`A Besu chain has 1 to ${MAX_VALIDATORS} validators.`);
      return { validator: ++this.lastKey, adds: true };
    });
  }

  removeValidator(address?: string): Promise<number> {
    return this.vote((current) => {
      const validator =
        address === undefined
          ? Math.min(...current)
          : current.find((it) => validatorAddress(it) === address.toLowerCase());
      if (validator === undefined) throw new CrosschainError("That address is not a validator.");
      if (current.length === 1) throw new CrosschainError("The last validator cannot be removed.");
      return { validator, adds: false };
    });
  }

  /** Gives the first block of the new set. */
  private vote(propose: (current: readonly number[]) => BesuSimulator["proposal"]): Promise<number> {
    return this.requests.take(async () => {
      this.proposal = propose((await this.catchUp()).at(-1)?.next ?? []);
      while (this.proposal) await this.mineOne();
      return this.mineOne();
    });
  }

  private async mineOne(): Promise<number> {
    await this.local.request({ method: "evm_mine" });
    return (await this.catchUp()).length - 1;
  }

  /** Each proposer casts one vote, and more than half of the validators decide. The next block has the new set. */
  private sealed(block: Json): BesuBlock {
    const { spec, proposal, round } = this;
    const parent = this.blocks.at(-1);
    const validators = parent?.next ?? Array.from({ length: spec.validators }, (_, i) => i);
    const listsValidators = spec.validatorMode === "header";
    const [proposer = 0] = fromProposer(validators, this.blocks.length, round);
    const voters = proposal ? [...new Set([...(parent?.voters ?? []), proposer])] : [];
    const vote =
      proposal && listsValidators ? { address: validatorAddress(proposal.validator), adds: proposal.adds } : null;
    const sealed = sealBlock(
      { ...block, parentHash: parent?.header.hash ?? ZeroHash },
      { consensus: spec.consensus, validators, listsValidators, round, vote },
    );
    this.round = 0;

    const evmHash = String(block.hash);
    if (!proposal || 2 * voters.length <= validators.length) return { ...sealed, evmHash, next: validators, voters };
    this.proposal = undefined;
    const next = proposal.adds
      ? [...validators, proposal.validator]
      : validators.filter((it) => it !== proposal.validator);
    return { ...sealed, evmHash, next, voters: [] };
  }

  private evmBlock(tag: string): Promise<Json | null> {
    return this.local.request({ method: "eth_getBlockByNumber", params: [tag, false] }) as Promise<Json | null>;
  }
}
