import { getAddress, keccak256 } from "ethers";
import type { IconVerifier } from "../../../typechain-types/contracts/btp/verifiers/icon/IconVerifier";
import type { IconChain, RawHeader } from "../../chains/icon/icon-chain";
import type { ProofMessage } from "../../codecs/icon/proof-message";
import * as validatorLists from "../../codecs/icon/validators";
import * as voteLists from "../../codecs/icon/votes";
import { type BatchLimits, type Call, Hold } from "../../relay/lane";
import { BLOCK_GAS, blocksOf, headerBound, TRANSACTION_GAS } from "./proof-gas";

interface Proven extends Omit<ProofMessage, "receiptProofs"> {
  readonly gasBound: number;
  /** It is of a later header, which has to be verified first and proves none of the wanted receipts. */
  readonly isDetour?: true;
}

/** A header made ready for a relay message, or else the call that must come first. */
export type HeaderProof = Proven | { readonly first: Call };

/** A block's votes, and those among them that trusted validators have cast. */
interface Tally {
  readonly votes: voteLists.Votes;
  readonly valid: readonly { readonly vote: voteLists.Votes["items"][number]; readonly key: Uint8Array }[];
  readonly validators: number;
}

/** The call data of one key, and of one header beyond its own bytes. */
const [KEY_BYTES, ENTRY_BYTES] = [128, 96];
const KEY_GAS = 80_000;

/** Works out what the verifier needs in order to believe a header. */
export class HeaderProver {
  /** The lowest header known to be verified on the way back from a change of validators. */
  private reached?: RawHeader;

  constructor(
    private readonly chain: IconChain,
    private readonly verifier: IconVerifier,
  ) {}

  async prove(header: RawHeader, limits: BatchLimits): Promise<HeaderProof> {
    const { chain, verifier } = this;
    const at = { blockTag: limits.block };
    if (await this.isVerified(header, limits.block)) {
      return { blockUpdates: [], blockProof: { header: header.bytes, witness: null }, gasBound: TRANSACTION_GAS };
    }
    const status = await verifier.getStatus(at);
    const height = Number(status.height);
    if (header.height > height + 1 || status.height === status.offset) return this.update(header, limits);

    const top = await chain.blockHeader(height);
    if (!(await this.isVerified(top, limits.block))) {
      // The verifier's last header is a proposal that ICON dropped. It refuses the true one, and that one's child.
      const proof = await this.update(await chain.blockHeader(height + 2), limits);
      return "first" in proof ? proof : { ...proof, isDetour: true };
    }
    const since = Number(await verifier.validatorsSince(at));
    if (header.height <= since) {
      const change = await chain.blockHeader(since);
      return this.stepBack((await this.isVerified(change, limits.block)) ? change : top, header.height, limits);
    }
    const tally = await this.tally(header, limits.block);
    // Another relay has skipped a set that came and went, and this header is of its time.
    if (header.height < height && !isQuorum(tally)) return this.stepBack(top, header.height, limits);
    return this.update(header, limits, tally);
  }

  private isVerified({ bytes }: RawHeader, blockTag: number): Promise<boolean> {
    return this.verifier.isVerified(keccak256(bytes), { blockTag });
  }

  /** Proves a header by its votes. */
  private async update(header: RawHeader, limits: BatchLimits, known?: Tally): Promise<HeaderProof> {
    const { verifier } = this;
    const tally = known ?? (await this.tally(header, limits.block));
    const { votes, unbound } = await this.quorumFor(header, tally, limits.block);
    if (unbound.length > 0) {
      const keys = unbound.slice(
        0,
        Math.max(1, Math.min((limits.maxBytes - 100) / KEY_BYTES, (limits.maxGas - TRANSACTION_GAS) / KEY_GAS)),
      );
      return { first: this.call(verifier.interface.encodeFunctionData("bindKeys", [keys]), KEY_GAS * keys.length) };
    }
    const isChange = header.nextValidatorsHash !== (await verifier.validatorsHash({ blockTag: limits.block }));
    const validators = isChange ? await this.chain.dataByHash(header.nextValidatorsHash ?? "") : null;
    const count = Math.max(tally.validators, validators ? validatorLists.decode(validators).length : 0);
    return {
      blockUpdates: [{ header: header.bytes, votes: voteLists.encode(votes), validators }],
      blockProof: null,
      gasBound: headerBound(header.bytes, votes.items.length, count, isChange),
    };
  }

  private async tally(header: RawHeader, blockTag: number): Promise<Tally> {
    const trusted = (await this.verifier.getValidators({ blockTag })).map((id) => `hx${id.slice(2)}`);
    const votes = voteLists.decode(await this.chain.votes(header.height));
    const signers = voteLists.signersOf(votes, header);
    const valid = votes.items.flatMap((vote, i) => {
      const signer = signers[i];
      const isFirst = signers.findIndex((other) => other?.address === signer?.address) === i;
      return signer && isFirst && trusted.includes(signer.address) ? [{ vote, key: signer.key }] : [];
    });
    return { votes, valid, validators: trusted.length };
  }

  /** No more votes than it takes, since each costs gas, and those whose keys are bound before others. */
  private async quorumFor(
    header: RawHeader,
    tally: Tally,
    blockTag: number,
  ): Promise<{ votes: voteLists.Votes; unbound: Uint8Array[] }> {
    const { votes, valid } = tally;
    const needed = validatorLists.quorumOf(tally.validators);
    if (!isQuorum(tally)) {
      this.chain.distrust();
      throw new Hold(
        `Block ${header.height} of ${this.chain.name} has the votes of ${valid.length} trusted validators, and needs ${needed}. ` +
          "The node may be on a different chain from the one that the verifier was set up for.",
      );
    }
    const known = await Promise.all(
      valid.map(async (it) => ({
        ...it,
        isBound: BigInt(await this.verifier.iconIdOf(getAddress(keccak256(it.key).slice(-40)), { blockTag })) !== 0n,
      })),
    );
    const chosen = known.sort((a, b) => Number(b.isBound) - Number(a.isBound)).slice(0, needed);
    return {
      votes: { ...votes, items: chosen.map(({ vote }) => vote), extensions: [] },
      unbound: chosen.filter(({ isBound }) => !isBound).map(({ key }) => key),
    };
  }

  /** Goes from the verified header `start` towards `target`, parent by parent, where votes are of no use. */
  private async stepBack(
    start: RawHeader,
    target: number,
    { block, maxBytes, maxGas }: BatchLimits,
  ): Promise<{ first: Call }> {
    const { chain, verifier, reached } = this;
    const isUsable = reached && reached.height > target && (await this.isVerified(reached, block));
    let header = isUsable ? reached : start;
    const headers = [header.bytes];
    let [size, gas] = [100 + ENTRY_BYTES + header.bytes.length, BLOCK_GAS * blocksOf(header.bytes)];
    while (header.height > target) {
      const parent = await chain.blockHeader(header.height - 1);
      size += ENTRY_BYTES + parent.bytes.length;
      if (headers.length > 1 && (size > maxBytes || gas > maxGas / 2)) break;
      gas += BLOCK_GAS * (blocksOf(parent.bytes) + 1);
      headers.push((header = parent).bytes);
    }
    this.reached = header;
    return { first: this.call(verifier.interface.encodeFunctionData("verifyAncestors", [headers]), gas) };
  }

  private call(data: string, gas: number): Call {
    return { to: this.verifier.target as string, data, gasBound: TRANSACTION_GAS + gas };
  }
}

function isQuorum({ valid, validators }: Tally): boolean {
  return valid.length >= validatorLists.quorumOf(validators);
}
