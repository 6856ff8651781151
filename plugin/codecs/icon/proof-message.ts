/** The relay message that carries proofs: `[[<BlockUpdate>, …], <BlockProof> or null, [<ReceiptProof>, …]]`. */
import * as rlpn from "../rlpn";
import { Fields } from "./fields";

export interface ProofMessage {
  readonly blockUpdates: readonly BlockUpdate[];
  readonly blockProof: BlockProof | null;
  readonly receiptProofs: readonly ReceiptProof[];
}

/** Each part is encoded, since hashes are of the bytes as they came. */
export interface BlockUpdate {
  readonly header: Uint8Array;
  readonly votes: Uint8Array;
  /** Needed when the header names new validators. */
  readonly validators: Uint8Array | null;
}

export interface BlockProof {
  readonly header: Uint8Array;
  /** For verifiers that keep an accumulator of block hashes. `IconVerifier` does not. */
  readonly witness: { readonly height: number; readonly hashes: readonly Uint8Array[] } | null;
}

export interface TrieProof {
  readonly index: number;
  readonly nodes: readonly Uint8Array[];
}

export interface ReceiptProof extends TrieProof {
  readonly eventProofs: readonly TrieProof[];
}

export function encode({ blockUpdates, blockProof, receiptProofs }: ProofMessage): Uint8Array {
  const proofOf = ({ index, nodes }: TrieProof): rlpn.Value[] => [BigInt(index), rlpn.encode(nodes)];
  const witness = blockProof?.witness ? [BigInt(blockProof.witness.height), blockProof.witness.hashes] : null;
  return rlpn.encode([
    blockUpdates.map(({ header, votes, validators }) => rlpn.encode([header, votes, validators])),
    blockProof && rlpn.encode([blockProof.header, witness]),
    receiptProofs.map((proof) => rlpn.encode([...proofOf(proof), proof.eventProofs.map(proofOf)])),
  ]);
}

export function decode(data: Uint8Array): ProofMessage {
  const fields = Fields.of(data, "relay message");
  const blockUpdates = each(fields, "blockUpdates", (list) => {
    const update = list.inside(list.bytes("a block update"), "block update");
    return { header: update.bytes("header"), votes: update.bytes("votes"), validators: optional(update, "validators") };
  });
  const blockProof = optional(fields, "blockProof");
  const receiptProofs = each(fields, "receiptProofs", (list) => {
    const proof = list.inside(list.bytes("a receipt proof"), "receipt proof");
    return {
      ...readProof(proof),
      eventProofs: each(proof, "eventProofs", (events) => readProof(events.list("an event proof"))),
    };
  });
  return {
    blockUpdates,
    blockProof: blockProof && readBlockProof(fields.inside(blockProof, "block proof")),
    receiptProofs,
  };
}

function readBlockProof(fields: Fields): BlockProof {
  const header = fields.bytes("header");
  const witness = fields.isDone ? null : fields.nullable(() => fields.list("witness"));
  return {
    header,
    witness: witness && {
      height: witness.count("height"),
      hashes: each(witness, "hashes", (list) => list.bytes("a hash")),
    },
  };
}

function readProof(fields: Fields): TrieProof {
  return {
    index: fields.count("index"),
    nodes: fields.inside(fields.bytes("nodes"), "proof").map((list) => list.bytes("a node")),
  };
}

function each<T>(fields: Fields, name: string, read: (list: Fields) => T): T[] {
  return fields.nullable(() => fields.list(name).map(read)) ?? [];
}

/** Relays write an absent part as null or as no bytes. */
function optional(fields: Fields, name: string): Uint8Array | null {
  const value = fields.isDone ? null : fields.nullable(() => fields.bytes(name));
  return value?.length ? value : null;
}
