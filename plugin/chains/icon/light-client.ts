import * as eventLog from "../../codecs/icon/event-log";
import type { Header } from "../../codecs/icon/header";
import * as receipts from "../../codecs/icon/receipt";
import * as trie from "../../codecs/icon/trie";
import * as validatorLists from "../../codecs/icon/validators";
import * as voteLists from "../../codecs/icon/votes";
import { CrosschainError, messageOf } from "../../errors";
import { matcherOf } from "./filters";
import type { IconChain, RawHeader } from "./icon-chain";
import type { EventFilter } from "./monitors";
import type { Match } from "./replies";

/** A block could not be verified. The client stays at the one before. */
export class VerificationError extends CrosschainError {
  constructor(
    readonly height: number,
    cause: string,
  ) {
    super(`Height ${height}: ${cause}`);
  }
}

export interface ProvenEvent extends eventLog.EventLog {
  /** The receipt's place under the header, and the event's in the receipt. */
  readonly receiptIndex: number;
  readonly eventIndex: number;
}

export interface VerifiedBlock {
  readonly header: Header;
  /** Every one is real. Nothing can prove that the node has left none out. */
  readonly events: readonly ProvenEvent[];
}

/** Headers and votes are fetched this far ahead of their turn. */
const LOOKAHEAD = 8;
/** A block that is known to exist is waited for over this many connections. */
export const MAX_SOCKET_FAILURES = 5;

/** Follows an ICON chain, trusting one header and nothing that a node says. */
export class LightClient {
  private constructor(
    private readonly chain: IconChain,
    private trusted: Header,
    private validators: readonly string[],
  ) {}

  /** @param start.hash Without it, the node's own header at that height is what is trusted. */
  static start(chain: IconChain, start: { readonly height: number; readonly hash?: string }): Promise<LightClient> {
    return at(start.height, async () => {
      const header = await chain.blockHeader(start.height);
      if (header.hash !== (start.hash?.toLowerCase() ?? header.hash)) {
        throw new CrosschainError(`the node's header has the hash ${header.hash}, not the trusted ${start.hash}.`);
      }
      return new LightClient(chain, header, await validatorsAfter(chain, header));
    });
  }

  /** The highest header that is verified. */
  get header(): Header {
    return this.trusted;
  }

  /** Verifies each block after `header` up to `to`, with the events that match one of `filters`. */
  async *follow(to: number, filters: readonly EventFilter[] = []): AsyncGenerator<VerifiedBlock, void> {
    const { chain } = this;
    const from = this.trusted.height + 1;
    const notices =
      filters.length > 0 ? chain.watchBlocks({ from, filters, maxFailures: MAX_SOCKET_FAILURES }) : undefined;
    const fetching = new Map<number, Promise<[RawHeader, Uint8Array]>>();
    const fetch = (height: number): Promise<[RawHeader, Uint8Array]> => {
      const both = fetching.get(height) ?? Promise.all([chain.blockHeader(height), chain.votes(height)]);
      // A failure is reported when that height's turn comes, if it does.
      both.catch(() => undefined);
      fetching.set(height, both);
      return both;
    };
    try {
      for (let height = from; height <= to; height++) {
        for (let ahead = height; ahead <= Math.min(to, height + LOOKAHEAD); ahead++) void fetch(ahead);
        yield await at(height, async () => {
          const [header, votes] = await fetch(height);
          fetching.delete(height);
          if (header.prevId !== this.trusted.hash)
            throw new CrosschainError(`the header does not follow block ${height - 1}.`);
          checkVotes(header, voteLists.decode(votes), this.validators);

          const notice = (await notices?.next())?.value;
          if (notice && notice.hash !== header.hash)
            throw new CrosschainError(`the node announced another block, ${notice.hash}.`);
          const events = await provenEvents(chain, header, notice?.matches.flat() ?? [], filters);
          if (header.nextValidatorsHash !== this.trusted.nextValidatorsHash)
            this.validators = await validatorsAfter(chain, header);
          this.trusted = header;
          return { header, events };
        });
      }
    } finally {
      await notices?.return();
    }
  }
}

/** Throws unless more than two thirds of `validators` have precommitted `header`, and nobody else is among the votes. */
export function checkVotes(header: Header, votes: voteLists.Votes, validators: readonly string[]): void {
  const needed = validatorLists.quorumOf(validators.length);
  if (votes.items.length < needed || votes.items.length > 2 * validators.length) {
    throw new CrosschainError(
      `it has ${votes.items.length} votes, and needs ${needed} of ${validators.length} validators.`,
    );
  }
  const seen = new Set<string>();
  for (const [i, signer] of voteLists.signersOf(votes, header).entries()) {
    if (!signer) throw new CrosschainError(`vote ${i} has a malformed signature.`);
    if (!validators.includes(signer.address))
      throw new CrosschainError(`vote ${i} is not a validator's signature for this header.`);
    if (seen.has(signer.address)) throw new CrosschainError(`validator ${signer.address} has voted twice.`);
    seen.add(signer.address);
  }
}

/** Proves the events that a node has pointed to against `header`, in order, and keeps those that do match a filter. */
export async function provenEvents(
  chain: IconChain,
  header: Header,
  matches: readonly Match[],
  filters: readonly EventFilter[],
): Promise<ProvenEvent[]> {
  const wanted = new Map<number, Set<number>>();
  for (const { index, events } of matches) wanted.set(index, new Set([...(wanted.get(index) ?? []), ...events]));

  const matchers = filters.map(matcherOf);
  const proven: ProvenEvent[] = [];
  for (const [receiptIndex, set] of [...wanted].sort(([a], [b]) => a - b)) {
    const indexes = [...set].sort((a, b) => a - b);
    const logs = await proveReceipt(chain, header, receiptIndex, indexes);
    proven.push(...logs.map((log, i) => ({ ...log, receiptIndex, eventIndex: indexes[i] ?? 0 })));
  }
  return proven.filter((event) => matchers.some((isMatch) => isMatch(event)));
}

async function proveReceipt(
  chain: IconChain,
  header: Header,
  index: number,
  events: readonly number[],
): Promise<eventLog.EventLog[]> {
  const receiptOf = (nodes: readonly Uint8Array[]): receipts.Receipt =>
    receipts.decode(trie.verify(header.result?.normalReceiptHash ?? null, index, nodes, header.format));

  const proofs = await chain.proofForEvents(header.hash, index, events).catch(async (error: unknown) => {
    // The oldest receipts hold their events themselves, and a node has no proofs for those.
    const receipt = await chain.proofForResult(header.hash, index);
    if (receiptOf(receipt).version !== 1) throw error;
    return { receipt, events: [] };
  });
  const { version, eventLogs, eventLogsHash } = receiptOf(proofs.receipt);
  return events.map((event, i) => {
    const log =
      version === 1
        ? eventLogs?.[event]
        : eventLog.decode(trie.verify(eventLogsHash, event, proofs.events[i] ?? [], header.format));
    if (!log) throw new CrosschainError(`receipt ${index} has no event ${event}.`);
    return log;
  });
}

async function validatorsAfter(chain: IconChain, { nextValidatorsHash }: Header): Promise<string[]> {
  if (nextValidatorsHash === null) throw new CrosschainError("the header names no validators.");
  return validatorLists.decode(await chain.dataByHash(nextValidatorsHash));
}

async function at<T>(height: number, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw error instanceof CrosschainError ? new VerificationError(height, messageOf(error)) : error;
  }
}
