import type { MainnetTether } from "../../typechain-types/contracts/anchoring/MainnetTether";
import { MainnetTether__factory } from "../../typechain-types/factories/contracts/anchoring/MainnetTether__factory";
import { kitOf } from "../chains/evm/contract-kit";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import type { BesuHeader } from "../codecs/besu/header";
import { checkSigners, overlap, SealError } from "../codecs/besu/seals";
import { CrosschainError } from "../errors";
import { stepsWith } from "../relay/sending/steps";

export const tetherKit = kitOf(MainnetTether__factory);
export const { explain, explained, transact, create } = stepsWith([tetherKit.abi]);

export const ANCHORED = tetherKit.abi.getEvent("StateProofAnchored").topicHash;

/** For `getEpoch`, a block of the last epoch. */
export const BEYOND_ALL_BLOCKS = 2n ** 64n;

/** What a tether would make of a header. */
export interface Judgement {
  /** Whether the header names another set than the trusted one. */
  readonly changesSet: boolean;
  /** Why it would be refused, and what to do. */
  readonly obstacle?: string;
}

/** A `MainnetTether` on its chain, for reading. */
export class Tether {
  readonly contract: MainnetTether;
  /** Such as "The tether on mainnet". */
  readonly title: string;

  constructor(
    readonly chain: EvmChain,
    readonly address: string,
  ) {
    this.contract = tetherKit.at(chain, address);
    this.title = `The tether on ${chain.name}`;
  }

  /** @param origin Where the address is from, such as "TETHER_ADDRESS in .env". */
  static async checked(
    chain: EvmChain,
    address: string,
    origin: string,
    advice = "`npx hardhat anchor:deploy` deploys one.",
  ): Promise<Tether> {
    const tether = new Tether(chain, address);
    if (await tether.exists()) return tether;
    const what = (await chain.code(address)) === "0x" ? "has no code" : "is not this package's MainnetTether";
    throw new CrosschainError(`${origin} is ${address}, which ${what} on ${chain.name}. ${advice}`);
  }

  async exists(): Promise<boolean> {
    const answers = await Promise.all([
      ifImplemented(this.contract.generation()),
      ifImplemented(this.contract.trustingPeriod()),
    ]);
    return answers.every(Boolean);
  }

  /** Undefined while nothing is anchored. */
  async latest(): Promise<number | undefined> {
    return (await this.contract.anchorCount()) > 0n
      ? Number((await this.contract.latestAnchor()).blockNumber)
      : undefined;
  }

  /** Why the tether takes and proves nothing at all. */
  async outage(blockTag?: number): Promise<string | undefined> {
    if (!(await this.contract.frozen({ blockTag }))) return undefined;
    return `${this.title} is frozen, by its admin or by two conflicting headers. Find out why, and then run \`npx hardhat anchor:deploy\` with --recover.`;
  }

  /** The first block that it has validators for. */
  async firstBlock(): Promise<number> {
    return Number((await this.contract.getEpoch(0)).fromBlock);
  }

  /** The same rules as the contract's, so that no gas is spent on a header that it would refuse. */
  async judge(header: BesuHeader, signers: readonly string[], blockTag?: number): Promise<Judgement> {
    const { number } = header;
    const { changesSet, problem } = judgeBy(await this.contract.getEpoch(number, { blockTag }), header, signers);
    // An anchored child vouches for its parent.
    if (!problem || (header.validators.length > 0 && (await this.contract.isAnchored(number + 1, { blockTag }))))
      return { changesSet };
    // The block's own validators may have retired since, so they are named only if today's do not help.
    const isLapsed = (await this.contract.getEpoch(BEYOND_ALL_BLOCKS, { blockTag })).isExpired;
    const flags = `--renew${isLapsed ? "" : ` --block ${number}`}${header.validators.length > 0 ? "" : " --validators <addresses>"}`;
    return {
      changesSet,
      obstacle: `${this.title} would refuse block ${number}: ${problem}. If ${isLapsed ? "today's" : "that block's"} validators are honest, its admin can run \`npx hardhat anchor:deploy\` with ${flags}.`,
    };
  }

  /** A call of `proveConflict` with this header, if a set that is still trusted would believe it. */
  async conflictCall(header: BesuHeader, signers: readonly string[], blockTag: number): Promise<string | undefined> {
    for (let asOf = header.number; asOf >= 0;) {
      const epoch = await this.contract.getEpoch(asOf, { blockTag });
      if (asOf < epoch.fromBlock) break;
      if (!judgeBy(epoch, header, signers).problem)
        return tetherKit.abi.encodeFunctionData("proveConflict", [header.encoded, asOf]);
      asOf = Number(epoch.fromBlock) - 1;
    }
    return undefined;
  }

  /** For a height at which the source has another block than the tether. */
  falseAnchor(number: number, source: string): string {
    return `${this.title} has an anchor at block ${number} that is not ${source}'s. Unless that is the wrong chain, the anchor is forged, and the tether's admin must call freeze() at once.`;
  }
}

function judgeBy(
  { fromBlock, validators, isPinned, expiresAt, isExpired }: Awaited<ReturnType<MainnetTether["getEpoch"]>>,
  header: BesuHeader,
  signers: readonly string[],
): { changesSet: boolean; problem?: string } {
  const trusted = [...validators].map((address) => address.toLowerCase());
  const changesSet = header.validators.length > 0 && header.validators.join() !== trusted.join();
  let problem: string | undefined;
  if (header.number < fromBlock) problem = `it trusts validators only from block ${fromBlock} on`;
  else if (isExpired) problem = `its trust in the validators expired at ${dateOf(expiresAt)}`;
  else if (changesSet && isPinned) problem = "the block names other validators than those that its admin has pinned";
  else if (changesSet) problem = tooFewOf(trusted, signers);
  else problem = sealProblem(trusted, signers);
  return { changesSet, problem };
}

export function dateOf(seconds: bigint): string {
  return new Date(1000 * Number(seconds)).toISOString();
}

export function anchorCall({ number, hash, stateRoot, parentHash, timestamp, encoded, seals }: BesuHeader): string {
  return tetherKit.abi.encodeFunctionData("anchorStateProof", [
    number,
    hash,
    stateRoot,
    parentHash,
    timestamp,
    encoded,
    seals.length,
  ]);
}

/** Gas that anchors a header, also if a new set has to be stored. Tests hold it against the contract. */
export function anchorGasBound({ encoded, seals, validators }: BesuHeader, changesSet: boolean): number {
  // A chain that lists no validators has at most half as many again as it has seals.
  const size = validators.length > 0 ? validators.length : 2 * seals.length;
  const storing = changesSet ? 150_000 + 28_000 * size : 0;
  return 240_000 + 50 * encoded.length + (8000 + 300 * size) * seals.length + 4000 * size + storing;
}

function tooFewOf(trusted: readonly string[], signers: readonly string[]): string | undefined {
  const known = signers.filter((signer) => trusted.includes(signer)).length;
  const required = overlap(trusted.length);
  return known < required
    ? `only ${known} of the ${trusted.length} validators that it trusts have sealed it, and it needs ${required}`
    : undefined;
}

export function sealProblem(trusted: readonly string[], signers: readonly string[]): string | undefined {
  try {
    checkSigners(signers, trusted);
    return undefined;
  } catch (error) {
    if (error instanceof SealError)
      return `its seals are not those of the trusted validators (${error.message.slice(0, -1)})`;
    throw error;
  }
}
