/** Decodes ICON's structures all the way down, for people to read. */
import * as bloom from "../../codecs/icon/bloom";
import { sha3 } from "../../codecs/icon/crypto";
import * as eventLog from "../../codecs/icon/event-log";
import * as header from "../../codecs/icon/header";
import { messageEventOf } from "../../codecs/icon/message-event";
import * as partSetId from "../../codecs/icon/part-set-id";
import * as proofMessage from "../../codecs/icon/proof-message";
import * as receipt from "../../codecs/icon/receipt";
import * as result from "../../codecs/icon/result";
import * as trie from "../../codecs/icon/trie";
import * as validators from "../../codecs/icon/validators";
import * as voteMessage from "../../codecs/icon/vote-message";
import * as votes from "../../codecs/icon/votes";
import * as rlpn from "../../codecs/rlpn";

export const ICON_DESCRIBERS: Readonly<Record<string, (data: Uint8Array) => unknown>> = {
  header: describeHeader,
  result: result.decode,
  validators: describeValidators,
  votes: votes.decode,
  "vote-message": (data) => ({ hash: sha3(data), ...voteMessage.decode(data) }),
  "part-set-id": partSetId.decode,
  receipt: describeReceipt,
  "event-log": (data) => describeEvent(eventLog.decode(data)),
  bloom: (data) => ({ logsBloom: bloom.decompress(data) }),
  "trie-node": (data) => ({ hash: sha3(data), ...trie.decodeNode(rlpn.decode(data)) }),
  "proof-message": describeProofMessage,
};

function describeHeader(data: Uint8Array): object {
  const decoded = header.decode(data);
  return { ...decoded, logsBloom: bloom.decompress(decoded.logsBloom), logsBloomCompressed: decoded.logsBloom };
}

function describeValidators(data: Uint8Array): object {
  return { hash: sha3(data), addresses: validators.decode(data) };
}

function describeReceipt(data: Uint8Array): object {
  const decoded = receipt.decode(data);
  return { ...decoded, eventLogs: decoded.eventLogs?.map(describeEvent) ?? null };
}

function describeEvent(log: eventLog.EventLog): object {
  return { signature: eventLog.signatureOf(log), ...log, message: messageEventOf(log) };
}

/** Receipts and events are proven against the message's own header on the way. Its votes are not judged. */
function describeProofMessage(data: Uint8Array): object {
  const { blockUpdates, blockProof, receiptProofs } = proofMessage.decode(data);
  const last = blockUpdates.at(-1) ?? blockProof;
  const root = (last && header.decode(last.header).result?.normalReceiptHash) ?? null;
  return {
    blockUpdates: blockUpdates.map((update) => {
      const block = header.decode(update.header);
      const signers = votes.signersOf(votes.decode(update.votes), block).map((signer) => signer?.address ?? null);
      return {
        height: block.height,
        hash: block.hash,
        signers,
        validators: update.validators && describeValidators(update.validators),
      };
    }),
    blockProof: blockProof && { header: describeHeader(blockProof.header), witness: blockProof.witness },
    receiptProofs: receiptProofs.map(({ index, nodes, eventProofs }) => {
      const value = trie.verify(root, index, nodes);
      const { eventLogsHash } = receipt.decode(value);
      const eventOf = (proof: proofMessage.TrieProof): object =>
        describeEvent(eventLog.decode(trie.verify(eventLogsHash, proof.index, proof.nodes)));
      return {
        index,
        receipt: describeReceipt(value),
        eventProofs: eventProofs.map((proof) => ({ index: proof.index, event: eventOf(proof) })),
      };
    }),
  };
}
