import type { IconChain, RawHeader } from "../../chains/icon/icon-chain";
import { MAX_MESSAGE_BYTES } from "../../codecs/bmc-message";
import { toHex } from "../../codecs/bytes";
import type { ReceiptProof, TrieProof } from "../../codecs/icon/proof-message";
import * as receipts from "../../codecs/icon/receipt";
import * as trie from "../../codecs/icon/trie";
import type { BatchLimits, Call, Item } from "../../relay/lane";
import { contentOf } from "../message-items";
import { indexesOf } from "./icon-items";
import type { LargeNodes } from "./large-nodes";
import { likelyNodeGas, nodeBound } from "./proof-gas";

/** Proofs for the first `count` messages, or else the calls that must come first. */
export type ReceiptProofs =
  | { readonly first: readonly Call[] }
  | { readonly count: number; readonly proofs: ReceiptProof[]; readonly gasBound: number };

interface Fetched {
  readonly receipt: readonly Uint8Array[];
  readonly event: readonly Uint8Array[];
}

/** The most distinct nodes that the verifier takes at once. */
const MAX_NODES = 384;
/** Events asked for in one request. */
const FETCH_SIZE = 128;
/** What the BMC and a plain service are likely to take for a message, and RLPn for framing a proof and a node. */
const [MESSAGE_GAS, PROOF_BYTES, NODE_BYTES] = [40_000, 32, 4];

/** Proves as many of one block's messages as fit a transaction. A receipt may be split over several. */
export class ReceiptProver {
  /** Of one block, by position: a batch that turns out too dear is built again and again. */
  private cache = { hash: "", proofs: new Map<number, Fetched>() };

  constructor(
    private readonly chain: IconChain,
    private readonly largeNodes: LargeNodes,
  ) {}

  /** @param room What the header's proof has left of the transaction. */
  async prove(
    header: RawHeader,
    items: readonly Item[],
    limits: BatchLimits,
    room: { bytes: number; gas: number },
  ): Promise<ReceiptProofs> {
    const proofs: (ReceiptProof & { eventProofs: TrieProof[] })[] = [];
    const hashed = new Set<string>();
    let { bytes, gas } = room;
    let [count, gasBound] = [0, 0];

    for (const item of items) {
      const indexes = indexesOf(item);
      const { receipt, event } = await this.fetch(header, items.slice(count));
      const isNewReceipt = proofs.at(-1)?.index !== indexes.receipt;
      const leaf = event.at(-1) ?? new Uint8Array();
      const isAbridged = contentOf(item).message.length > MAX_MESSAGE_BYTES;
      const isLarge = isAbridged || this.largeNodes.isLarge(leaf, limits);
      const first = isLarge ? await this.largeNodes.prepare(leaf, isAbridged, limits) : [];
      if (first.length > 0 && count === 0) return { first };

      const eventNodes = isAbridged ? [...event.slice(0, -1), this.largeNodes.headOf(leaf)] : event;
      let bound = 0;
      for (const node of [...(isNewReceipt ? receipt : []), ...eventNodes]) {
        const isHashed = hashed.has(toHex(node)) || (isLarge && node === eventNodes.at(-1));
        hashed.add(toHex(node));
        bytes -= NODE_BYTES + node.length;
        gas -= likelyNodeGas(node, isHashed);
        bound += nodeBound(node, isHashed);
      }
      bytes -= PROOF_BYTES;
      gas -= MESSAGE_GAS;
      if (count > 0 && (first.length > 0 || bytes < 0 || gas < 0 || hashed.size > MAX_NODES)) break;

      if (isNewReceipt) proofs.push({ index: indexes.receipt, nodes: receipt, eventProofs: [] });
      proofs.at(-1)?.eventProofs.push({ index: indexes.event, nodes: eventNodes });
      [count, gasBound] = [count + 1, gasBound + bound];
    }
    return { count, proofs, gasBound };
  }

  /** The proof of the first of `items`. Those of its neighbours come along, and all are checked before gas is spent. */
  private async fetch(header: RawHeader, items: readonly Item[]): Promise<Fetched> {
    if (this.cache.hash !== header.hash) this.cache = { hash: header.hash, proofs: new Map() };
    const { proofs } = this.cache;
    const position = items[0]?.position ?? 0;
    const index = indexesOf({ position }).receipt;
    if (!proofs.has(position)) {
      const wanted = items.filter((item) => indexesOf(item).receipt === index).slice(0, FETCH_SIZE);
      const { receipt, events } = await this.chain.proofForEvents(
        header.hash,
        index,
        wanted.map((item) => indexesOf(item).event),
      );
      const { eventLogsHash } = receipts.decode(trie.verify(header.result?.normalReceiptHash ?? null, index, receipt));
      for (const [i, item] of wanted.entries()) {
        const event = events[i] ?? [];
        trie.verify(eventLogsHash, indexesOf(item).event, event);
        proofs.set(item.position, { receipt, event });
      }
    }
    return proofs.get(position) ?? { receipt: [], event: [] };
  }
}
