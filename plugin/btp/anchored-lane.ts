import { ZeroHash } from "ethers";
import { anchorGasBound, Tether, tetherKit } from "../anchoring/tether";
import { BesuReader } from "../chains/besu/besu-reader";
import { ifImplemented } from "../chains/evm/contract-reader";
import { describeFailure } from "../chains/evm/revert";
import { encodeArray, encodeBytes, encodeTuple } from "../codecs/abi";
import type { BesuHeader } from "../codecs/besu/header";
import type { Trie } from "../codecs/patricia";
import { type Batch, type BatchLimits, Hold, type Item } from "../relay/lane";
import { grouped } from "../words";
import { anchoredVerifierKit } from "./anchored-link";
import { bmcAbi, type EvmDeployment } from "./deployment";
import type { EvmInbox } from "./evm-inbox";
import { EvmLane } from "./evm-lane";
import { contentOf, seqOf } from "./message-items";
import { unbroken } from "./sequence";

interface ProvenBlock {
  readonly header: BesuHeader;
  readonly proofs: Trie["proofs"];
}

type ReceiptProof = readonly [header: Uint8Array, txIndex: bigint, nodes: readonly Uint8Array[]];

/** The ABI's words around the list, around each receipt, and around each string, padding included. */
const FRAMING = { message: 96, receipt: 160, bytes: 96 };
/** The most that a BMC joins from fragments. */
const MAX_FRAGMENTED_BYTES = 256 * 1024;

/** Decoding a header again, asking the tether, and for each receipt its proof and the logs that it may consist of. */
const GAS = { block: 120_000, receipt: 60_000, byte: 160 };

/** From a Besu chain to a BMC that believes only what is proven against a tether. */
export class AnchoredLane extends EvmLane<EvmInbox> {
  override readonly explain = (error: unknown): string =>
    describeFailure(error, [bmcAbi, anchoredVerifierKit.abi, tetherKit.abi]);

  private readonly reader: BesuReader;
  /** By hash, those of the last batch. A batch is often built again, smaller. */
  private blocks = new Map<string, ProvenBlock>();

  private constructor(
    from: EvmDeployment,
    inbox: EvmInbox,
    readonly tether: Tether,
  ) {
    super(from, inbox);
    this.reader = new BesuReader(from.chain);
  }

  /** Undefined if the link has another verifier. */
  static async open(from: EvmDeployment, inbox: EvmInbox): Promise<AnchoredLane | undefined> {
    const { bmc, chain } = inbox.deployment;
    const verifier = (await bmc.getVerifiers()).find(({ name }) => name === from.network)?.addr;
    const tether = verifier && (await ifImplemented(anchoredVerifierKit.at(chain, verifier).tether()));
    return tether ? new AnchoredLane(from, inbox, new Tether(chain, tether)) : undefined;
  }

  async build(items: readonly Item[], limits: BatchLimits): Promise<Batch | undefined> {
    await this.statusBefore(items, limits);
    const outage = await this.tether.outage(limits.block);
    if (outage) throw new Hold(outage);

    const [earlier, receipts, taken] = [this.blocks, [] as ReceiptProof[], [] as Item[]];
    this.blocks = new Map();
    let [size, gas] = [FRAMING.message, 0];
    for (const item of unbroken(items)) {
      const previous = taken.at(-1);
      if (item.txHash !== previous?.txHash) {
        const isNewBlock = item.block !== previous?.block;
        const { header, proofs } = await this.blockOf(item, earlier);
        const anchoring = isNewBlock ? await this.anchoringGas(header, limits.block) : 0;
        if (typeof anchoring === "string" && !previous && !limits.followsPending) throw new Hold(anchoring);
        if (typeof anchoring === "string") break;

        const { txIndex } = contentOf(item);
        const receipt = [
          isNewBlock ? header.encoded : new Uint8Array(),
          txIndex,
          proofs[Number(txIndex)] ?? [],
        ] as const;
        const bytes = [receipt[0], ...receipt[2]].reduce(
          (sum, { length }) => sum + FRAMING.bytes + length,
          FRAMING.receipt,
        );
        if (previous && size + bytes > this.inbox.capacity(limits.maxBytes)) break;
        receipts.push(receipt);
        size += bytes;
        gas += anchoring + (isNewBlock ? GAS.block : 0) + GAS.receipt + GAS.byte * bytes;
      }
      taken.push(item);
    }

    const last = taken.at(-1);
    if (!last) return undefined;
    const encoded = relayMessageOf(receipts, seqOf(last));
    if (encoded.length > Math.max(MAX_FRAGMENTED_BYTES, this.inbox.capacity(limits.maxBytes))) {
      throw new Hold(
        `Message ${items[0]?.id} cannot be proven: the logs of its transaction ${last.txHash} make a proof of ${grouped(encoded.length)} ` +
          "bytes, and a BMC takes 256 KiB. The BMC's owner must deliver it under a trusted verifier.",
      );
    }
    return { count: taken.length, calls: await this.inbox.calls(encoded, taken, limits, gas) };
  }

  private async blockOf({ block, blockHash }: Item, earlier: ReadonlyMap<string, ProvenBlock>): Promise<ProvenBlock> {
    let proven = this.blocks.get(blockHash) ?? earlier.get(blockHash);
    if (!proven) {
      const header = await this.reader.header(block);
      proven = { header, proofs: await this.reader.receiptProofs(header) };
    }
    this.blocks.set(blockHash, proven);
    return proven;
  }

  /** The most that anchoring the block on the way takes, or why the tether would not. */
  private async anchoringGas(header: BesuHeader, blockTag: number): Promise<number | string> {
    const { tether } = this;
    const [anchored] = await tether.contract.getBlockHashes([header.number], { blockTag });
    if (anchored !== ZeroHash)
      return anchored === header.hash ? 0 : tether.falseAnchor(header.number, this.source.name);
    if (await tether.contract.paused({ blockTag }))
      return `${tether.title} is paused, so block ${header.number} cannot be anchored.`;
    const { obstacle, changesSet } = await tether.judge(header, this.reader.signers(header), blockTag);
    return obstacle ?? anchorGasBound(header, changesSet);
  }
}

/** The ABI's `((bytes, uint256, bytes[])[], uint256)`. */
function relayMessageOf(receipts: readonly ReceiptProof[], lastSeq: bigint): Uint8Array {
  const proofs = receipts.map(([header, txIndex, nodes]) =>
    encodeTuple([encodeBytes(header), txIndex, encodeArray(nodes.map(encodeBytes))]),
  );
  return encodeTuple([encodeArray(proofs), lastSeq]);
}
