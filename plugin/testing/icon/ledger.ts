import { fromHex, toHex } from "../../codecs/bytes";
import * as bloom from "../../codecs/icon/bloom";
import { addressOfKey, publicKeyOf, sha3, sign } from "../../codecs/icon/crypto";
import * as eventLogs from "../../codecs/icon/event-log";
import * as headers from "../../codecs/icon/header";
import * as receipts from "../../codecs/icon/receipt";
import * as trie from "../../codecs/icon/trie";
import * as validatorLists from "../../codecs/icon/validators";
import * as voteMessage from "../../codecs/icon/vote-message";
import * as votes from "../../codecs/icon/votes";

export const STEP_PRICE = 12_500_000_000n;

export interface Executed {
  readonly txHash: string;
  readonly to: string;
  /** 0 for success. */
  readonly status: number;
  readonly stepUsed: bigint;
  readonly events: readonly eventLogs.EventLog[];
}

export interface ProvenReceipt {
  readonly proof: readonly Uint8Array[];
  readonly events: readonly eventLogs.EventLog[];
  readonly eventProofs: readonly (readonly Uint8Array[])[];
}

export interface Block {
  readonly header: headers.Header;
  readonly bytes: Uint8Array;
  readonly votes: Uint8Array;
  /** Of the transactions in the block before, by index. */
  readonly receipts: ReadonlyMap<number, ProvenReceipt>;
}

/** What an ICON node serves proofs from. */
export interface History {
  readonly blocks: readonly Block[];
  /** Headers, validator lists and votes, by hash. */
  readonly data: ReadonlyMap<string, Uint8Array>;
}

/** The private key of test validator number `index`. Anybody can work it out. */
export function validatorKey(index: number): Uint8Array {
  return fromHex(sha3(Buffer.from(`hardhat-crosschain validator ${index}`)));
}

export function validatorAddress(index: number): string {
  return addressOfKey(publicKeyOf(validatorKey(index)) ?? new Uint8Array());
}

/** A chain of true ICON blocks, signed with test keys. As on ICON, a block's receipts are under the next header. */
export class Ledger implements History {
  readonly blocks: Block[] = [];
  readonly data = new Map<string, Uint8Array>();
  /** Of the last block. */
  private transactions: readonly Executed[] = [];
  private signers: readonly number[] = [];

  /** @param validators By number, for `validatorKey`. Changing it makes the next header name them. */
  constructor(public validators: readonly number[]) {
    this.add([]);
  }

  add(transactions: readonly Executed[]): Block {
    const parent = this.blocks.at(-1);
    const { root, proven } = provenReceipts(this.transactions);
    const now = BigInt(Date.now()) * 1000n;
    const [proposer] = this.signers;
    const bytes = headers.encode({
      version: 2,
      height: this.blocks.length,
      timestamp: parent ? (now > parent.header.timestamp ? now : parent.header.timestamp + 1n) : 0n,
      proposer: proposer === undefined ? null : validatorAddress(proposer),
      prevId: parent?.header.hash ?? null,
      votesHash: parent ? this.keep(parent.votes) : null,
      nextValidatorsHash: this.keep(validatorLists.encode(this.validators.map(validatorAddress))),
      patchTransactionsHash: null,
      normalTransactionsHash: trie.build(transactions.map(({ txHash }) => fromHex(txHash))).root,
      logsBloom: bloom.compress(bloom.of(this.transactions.flatMap(({ events }) => events))),
      // The state is the EVM chain's, so there is no true root of it to give.
      result: parent
        ? { stateHash: sha3(parent.bytes), patchReceiptHash: null, normalReceiptHash: root, extensions: [] }
        : null,
      extensions: [],
    });
    this.keep(bytes);
    const header = headers.decode(bytes);
    const block = {
      header,
      bytes,
      votes: votes.encode(votesFor(header, this.signers)),
      receipts: new Map(proven.entries()),
    };
    this.blocks.push(block);
    [this.transactions, this.signers] = [transactions, this.validators];
    return block;
  }

  /** Gives the function that goes back to now. */
  snapshot(): () => void {
    const [blocks, { transactions, signers, validators }] = [[...this.blocks], this];
    return () => {
      this.blocks.splice(0, Infinity, ...blocks);
      Object.assign(this, { transactions, signers, validators });
    };
  }

  private keep(data: Uint8Array): string {
    this.data.set(sha3(data), data);
    return sha3(data);
  }
}

export function votesFor(
  header: headers.Header,
  signers: readonly number[],
  type = voteMessage.PRECOMMIT,
): votes.Votes {
  const partSetId = signers.length === 0 ? null : { countWord: 1n, hash: sha3(fromHex(header.hash)) };
  const items = signers.map((signer) => {
    const timestamp = header.timestamp + BigInt(signer);
    const message = voteMessage.encode({
      height: header.height,
      round: 0,
      type,
      blockId: header.hash,
      partSetId,
      timestamp,
    });
    return { timestamp, signature: sign(message, validatorKey(signer)) };
  });
  return { round: 0, partSetId, items, extensions: [] };
}

/** As JSON-RPC shows it: all 256 bytes. */
export function bloomInJson(events: readonly eventLogs.EventLog[]): string {
  return `0x${toHex(bloom.of(events)).slice(2).padStart(512, "0")}`;
}

function provenReceipts(transactions: readonly Executed[]): { root: string | null; proven: ProvenReceipt[] } {
  let cumulativeStepUsed = 0n;
  const parts = transactions.map(({ to, status, stepUsed, events }) => {
    const { root: eventLogsHash, proofs } = trie.build(events.map((event) => eventLogs.encode(event)));
    cumulativeStepUsed += stepUsed;
    const amounts = { cumulativeStepUsed, stepUsed, stepPrice: STEP_PRICE };
    const logs = { logsBloom: bloom.of(events), eventLogs: null, eventLogsHash };
    return {
      events,
      eventProofs: proofs,
      value: receipts.encode({ version: 2, status, to, ...amounts, ...logs, scoreAddress: null, extensions: [] }),
    };
  });
  const { root, proofs } = trie.build(parts.map(({ value }) => value));
  return { root, proven: parts.map(({ events, eventProofs }, i) => ({ events, eventProofs, proof: proofs[i] ?? [] })) };
}
