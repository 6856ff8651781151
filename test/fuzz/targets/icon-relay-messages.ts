/** The envelope around headers, votes and proofs, through a whole `IconVerifier`. Their insides have their own targets. */
import { checkVotes } from "../../../plugin/chains/icon/light-client";
import { icon, rlpn } from "../../../plugin/codecs";
import { encodeFields } from "../../../plugin/codecs/icon/fields";
import { chain, expected, fromBase64, recorded } from "../../support/recording";
import { bytes, contentOf, each, fields, itemsOf, kept, list, NULL, withItem, wrapped } from "../framing";
import { mutated } from "../mutations";
import { from } from "../samples";
import { refuse, type Target } from "../target";
import { isCanonical, keysOf, onlyRlpn, recordedBlocks, withoutVoteExtensions } from "./icon-blocks";
import { linkMessageIn } from "./icon-receipts";

/** The verifier has seen the first of these heights, which has message 1. The second has message 2. */
const [VERIFIED, NEXT] = [4, 7];

const blocks = recordedBlocks();
const updateAt = (height: number) => ({ ...blocks[height - 1], validators: null });

function receiptProofsAt(wanted: number): icon.proofMessage.ReceiptProof[] {
  const { index, proofForResult, events, proofForEvents } = recorded("proofs").find(({ height }) => height === wanted);
  const eventProofs = events.map((event, i) => ({
    index: Number(event),
    nodes: proofForEvents[i + 1].map(fromBase64),
  }));
  return [{ index: Number(index), nodes: proofForResult.map(fromBase64), eventProofs }];
}

export const withUpdates = (...heights: number[]): Uint8Array =>
  icon.proofMessage.encode({
    blockUpdates: heights.map(updateAt),
    blockProof: null,
    receiptProofs: heights.at(-1) === NEXT ? receiptProofsAt(NEXT) : [],
  });

const withBlockProof = (): Uint8Array =>
  icon.proofMessage.encode({
    blockUpdates: [],
    blockProof: { header: updateAt(VERIFIED).header, witness: { height: 9, hashes: [new Uint8Array(32)] } },
    receiptProofs: receiptProofsAt(VERIFIED),
  });

/** The number of the last message that the link has had. */
const receivedBefore = (data: Uint8Array): bigint => (itemsOf(itemsOf(data, 1)?.[0], 1)?.length ? 1n : 0n);

const votesIn = (data: Uint8Array): Uint8Array[] =>
  (itemsOf(itemsOf(data, 1)?.[0]) ?? []).flatMap((update) => contentOf(itemsOf(contentOf(update), 2)?.[1]) ?? []);

export const iconRelayMessages: Target<Uint8Array> = {
  name: "ICON relay messages",
  cost: 3,
  maxSolidityBytes: 8000,
  inputs: () => mutated(from([withUpdates(NEXT), withUpdates(NEXT - 1, NEXT), withBlockProof()])),
  /** The decoders and the light client's checks, with the verifier's rules on heights and numbers. */
  typescript(data) {
    const { blockUpdates, blockProof, receiptProofs } = icon.proofMessage.decode(data);
    const validators = icon.validators.decode(blocks[VERIFIED].validators);
    const verified = new Set([expected.blocks[VERIFIED].hash]);
    let header = blockUpdates.length === 0 ? icon.header.decode(blockProof?.header ?? refuse("no header")) : undefined;
    for (const update of blockUpdates) {
      header = icon.header.decode(update.header);
      if (verified.has(header.hash)) refuse("verified already");
      checkVotes(header, icon.votes.decode(update.votes), validators);
      verified.add(header.hash);
    }
    if (!verified.has(header.hash)) refuse("not verified");

    const messages = [];
    for (const { index, nodes, eventProofs } of receiptProofs) {
      const { eventLogsHash } = icon.receipt.decode(icon.trie.verify(header.result.normalReceiptHash, index, nodes));
      for (const event of eventProofs) {
        const [seq, message] = linkMessageIn(icon.trie.verify(eventLogsHash, event.index, event.nodes));
        messages.push(seq === receivedBefore(data) + 1n + BigInt(messages.length) ? message : refuse("out of turn"));
      }
    }
    return messages;
  },
  async solidity(evm) {
    const { address: hasher } = await evm.deploy("Sha3");
    const [network, emitter] = [chain.src.split("/")[2], `0x${chain.bmc.slice(2)}`];
    const trusted = [VERIFIED - 1, expected.blocks[VERIFIED - 1].hash, blocks[VERIFIED].validators];
    const verifier = await evm.deploy("IconVerifier", evm.caller, hasher, network, emitter, ...trusted);
    const link = [chain.dst, chain.src].map((it) => Buffer.from(it));
    await verifier.send("bindKeys", blocks.slice(VERIFIED - 1, NEXT).flatMap(keysOf));
    await verifier.send("handleRelayMessage", ...link, 0, withUpdates(VERIFIED));
    return async (data) => (await verifier.call("handleRelayMessage", ...link, receivedBefore(data), data))[0];
  },
  stricter: [
    onlyRlpn(kept, () => encodeFields([[], encodeFields([updateAt(VERIFIED).header], "msgpack"), []], "msgpack")),
    {
      side: "Solidity",
      refuses: "votes that were signed in canonical form and come in another",
      applies: (data) => !votesIn(data).every(isCanonical),
      example() {
        const { header, votes } = updateAt(NEXT);
        return rlpn.encode([[rlpn.encode([header, withItem(votes, 0, bytes([0, 0]))])], null, []]);
      },
    },
  ],
  unread: {
    parts: "extension fields, a witness, and a block proof beside updates",
    mend: (data) =>
      fields(
        each(wrapped(fields(kept, wrapped(withoutVoteExtensions), kept))),
        receivedBefore(data) === 0n ? wrapped(fields(kept)) : () => NULL,
        each(wrapped(fields(kept, kept, each(fields(kept, kept))))),
      )(data),
    example: () => withItem(withUpdates(NEXT), 1, list()),
  },
};
