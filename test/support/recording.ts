/** The recorded goloop node, served again. GOLOOP_DIR names another recording of the same layout. */
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { getBytes } from "ethers";
import { historyMethods } from "../../plugin/testing/icon/history-methods";
import { IconNode } from "../../plugin/testing/icon/icon-node";

export function recorded(name) {
  return JSON.parse(
    readFileSync(resolve(process.env.GOLOOP_DIR ?? resolve(__dirname, "../fixtures/goloop"), `${name}.json`), "utf8"),
  );
}

export const chain = recorded("chain");
export const expected = recorded("expected");

export function fromBase64(text) {
  return new Uint8Array(Buffer.from(text, "base64"));
}

/** Built from the node's bytes and the separate decoder's values, with none of our codecs. */
export function recordedHistory() {
  const blocks = recorded("blocks").map(({ height, header, votes }) => ({
    header: expected.blocks[height],
    bytes: fromBase64(header),
    votes: fromBase64(votes),
    receipts: new Map(),
  }));
  const values = (list) => list?.map((value) => value && getBytes(value)) ?? null;
  for (const [i, { height, index, proofForResult, proofForEvents = [] }] of recorded("proofs").entries()) {
    blocks[height].receipts.set(Number(index), {
      proof: proofForResult.map(fromBase64),
      eventProofs: proofForEvents.slice(1).map((nodes) => nodes.map(fromBase64)),
      events: expected.receipts[i].events.map(({ address, signature, indexed, data }) => ({
        address,
        indexed: [new TextEncoder().encode(signature), ...values(indexed)],
        data: values(data),
      })),
    });
  }
  const data = new Map(Object.entries(recorded("data-by-hash")).map(([hash, text]) => [hash, fromBase64(text)]));
  for (const { header, bytes } of blocks) data.set(header.hash, bytes);
  return { blocks, data };
}

export function replayNode(history = recordedHistory()) {
  return new IconNode(
    history,
    historyMethods(history, Number(chain.nid), () => []),
  );
}
