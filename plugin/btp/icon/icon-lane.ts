import type { IconVerifier } from "../../../typechain-types/contracts/btp/verifiers/icon/IconVerifier";
import { IconVerifier__factory } from "../../../typechain-types/factories/contracts/btp/verifiers/icon/IconVerifier__factory";
import { Sha3__factory } from "../../../typechain-types/factories/contracts/libraries/sha3/Sha3__factory";
import { readerOf } from "../../chains/evm/contract-reader";
import type { EvmAccount } from "../../chains/evm/evm-account";
import type { Receipt } from "../../chains/evm/replies";
import { describeFailure } from "../../chains/evm/revert";
import type { IconChain } from "../../chains/icon/icon-chain";
import { isRpcError } from "../../chains/rpc/rpc-error";
import * as proofMessage from "../../codecs/icon/proof-message";
import { CrosschainError } from "../../errors";
import {
  type Batch,
  type BatchLimits,
  type BlockRange,
  Hold,
  type Item,
  type Lane,
  type Outcome,
} from "../../relay/lane";
import { bmcAbi } from "../deployment";
import type { EvmInbox } from "../evm-inbox";
import { laneIdOf, seqOf } from "../message-items";
import { missing, unbroken } from "../sequence";
import { HeaderProver } from "./header-prover";
import type { IconDeployment } from "./icon-deployment";
import { isChange } from "./icon-items";
import { IconReader } from "./icon-reader";
import { LargeNodes } from "./large-nodes";
import { ReceiptProver } from "./receipt-prover";

/** The share of a transaction's gas that proofs are planned to fill. The rest is for services and their reserve. */
const PROOF_SHARE = 0.85;

/** From an ICON chain to our BMC, with proofs. Only blocks with a message or a change of validators are sent. */
export class IconLane implements Lane {
  readonly id: string;
  readonly name: string;
  readonly ordered = true;
  readonly labels = { protocol: "btp" };
  readonly source: IconChain;
  readonly destination: EvmAccount;

  private readonly reader: IconReader;
  private readonly headers: HeaderProver;

  private constructor(
    from: IconDeployment,
    private readonly inbox: EvmInbox,
    private readonly verifier: IconVerifier,
    private readonly receipts: ReceiptProver,
  ) {
    this.source = from.chain;
    this.destination = inbox.account;
    this.id = `${laneIdOf(from, inbox)}/${verifier.target as string}`;
    this.name = `${from.chain.name} -> ${inbox.deployment.chain.name}`;
    this.reader = new IconReader(from.chain, from.record.bmc, inbox.record.btpAddress);
    this.headers = new HeaderProver(from.chain, verifier);
  }

  static async open(from: IconDeployment, inbox: EvmInbox): Promise<IconLane> {
    const { chain, bmc } = inbox.deployment;
    const address = (await bmc.getVerifiers()).find(({ name }) => name === from.network)?.addr ?? "";
    const verifier = IconVerifier__factory.connect(address, readerOf(chain));
    const hasher = await verifier.hasher().catch((error: unknown) => {
      if (!isRpcError(error, "reverted")) throw error;
      throw new CrosschainError(
        `The verifier for ${from.chain.name} on ${chain.name}, ${address}, is not an IconVerifier.`,
      );
    });
    const largeNodes = new LargeNodes(Sha3__factory.connect(hasher, readerOf(chain)));
    return new IconLane(from, inbox, verifier, new ReceiptProver(from.chain, largeNodes));
  }

  readonly explain = (error: unknown): string => describeFailure(error, [bmcAbi, this.verifier.interface]);

  /** The block of the last message, which may have more. The verifier's first block is trusted, not proven against. */
  async start(): Promise<number> {
    const { offset, lastHeight } = await this.verifier.getStatus();
    return Math.max(Number(offset) + 1, Number(lastHeight));
  }

  /** A message that the node has left out shows when the next one is due, in `build`. */
  read({ from, to }: BlockRange): Promise<Item[]> {
    return this.reader.read(from, to);
  }

  async settled(items: readonly Item[], block: number): Promise<boolean[]> {
    const [{ rxSeq }, { height }] = await Promise.all([
      this.inbox.status(block),
      this.verifier.getStatus({ blockTag: block }),
    ]);
    return items.map((item) => (isChange(item) ? item.block <= height : seqOf(item) <= rxSeq));
  }

  /** One block at a time, because what it needs depends on what the verifier has seen. */
  async build(items: readonly Item[], limits: BatchLimits): Promise<Batch | undefined> {
    const [first] = items;
    if (limits.followsPending || !first) return undefined;
    const messages = unbroken(items.filter((item) => item.block === first.block && !isChange(item)));
    await this.checkNext(
      items.find((item) => !isChange(item)),
      limits.block,
    );

    const header = await this.source.blockHeader(first.block);
    if (header.format !== "rlpn")
      throw new Hold(`${this.source.name} encodes its blocks in MsgPack, which the verifier cannot read.`);
    const proof = await this.headers.prove(header, limits);
    if ("first" in proof) return { count: 0, calls: [proof.first] };
    const bare = proofMessage.encode({ ...proof, receiptProofs: [] });
    if (proof.isDetour) return { count: 0, calls: await this.inbox.calls(bare, [], limits, proof.gasBound) };

    const bytes = this.inbox.capacity(limits.maxBytes) - bare.length - 8;
    const proven = await this.receipts.prove(header, messages, limits, {
      bytes,
      gas: PROOF_SHARE * limits.maxGas - proof.gasBound,
    });
    if ("first" in proven) return { count: 0, calls: proven.first };

    const encoded = proofMessage.encode({ ...proof, receiptProofs: proven.proofs });
    const calls = await this.inbox.calls(
      encoded,
      messages.slice(0, proven.count),
      limits,
      proof.gasBound + proven.gasBound,
    );
    return { count: Math.max(1, proven.count), calls };
  }

  outcomes(receipt: Receipt, items: readonly Item[]): ReadonlyMap<string, Outcome> {
    return this.inbox.outcomes(
      receipt,
      items.filter((item) => !isChange(item)),
    );
  }

  private async checkNext(message: Item | undefined, block: number): Promise<void> {
    const { rxSeq } = await this.inbox.status(block);
    if (message && seqOf(message) > rxSeq + 1n) throw missing(rxSeq + 1n, this.source.name, await this.start());
  }
}
