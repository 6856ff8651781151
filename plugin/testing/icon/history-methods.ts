import { toQuantity } from "../../chains/evm/replies";
import type { Block, History } from "./ledger";
import { STEP_PRICE } from "./ledger";
import { notFound, Params } from "./rpc-params";

export type Methods = Record<string, (params: unknown) => unknown>;

export const CHANNEL = "icon_dex";

/** The JSON-RPC methods that need nothing but the blocks. */
export function historyMethods(
  history: History,
  nid: number,
  transactionsIn: (height: number) => readonly object[],
): Methods {
  const { blocks, data } = history;
  const base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString("base64");
  const atHeight = (params: unknown, complaint = "no block for "): Block => {
    const height = new Params(params, ["height"]).integer("height");
    return blocks[height] ?? raise(notFound(`E1005:${complaint}${height}`));
  };
  const withHash = (hash: string): Block =>
    blocks.findLast(({ header }) => header.hash === hash) ?? raise(notFound(`E1005:block not found ${hash.slice(2)}`));
  // Unlike everywhere else, the height is a number here and the hashes have no 0x.
  const inJson = ({ header }: Block): object => ({
    block_hash: header.hash.slice(2),
    confirmed_transaction_list: transactionsIn(header.height),
    height: header.height,
    merkle_tree_root_hash: header.normalTransactionsHash?.slice(2) ?? "",
    peer_id: header.proposer ?? "",
    prev_block_hash: header.prevId?.slice(2) ?? "",
    signature: "",
    time_stamp: Number(header.timestamp),
    version: "2.0",
  });

  return {
    icx_getNetworkInfo: () => ({
      platform: "basic",
      nid: toQuantity(nid),
      channel: CHANNEL,
      earliest: "0x0",
      latest: toQuantity(blocks.length - 1),
      stepPrice: toQuantity(STEP_PRICE),
    }),
    icx_getLastBlock: () => inJson(atHeight({ height: toQuantity(blocks.length - 1) })),
    icx_getBlockByHeight: (params) => inJson(atHeight(params)),
    icx_getBlockByHash: (params) => inJson(withHash(new Params(params, ["hash"]).text("hash", "t_hash"))),
    icx_getBlockHeaderByHeight: (params) => base64(atHeight(params).bytes),
    icx_getVotesByHeight: (params) => base64(atHeight(params, "not found commit height=").votes),
    icx_getDataByHash: (params) =>
      base64(data.get(new Params(params, ["hash"]).text("hash", "t_hash")) ?? raise(notFound("Fail to find data"))),
    icx_getProofForResult(given) {
      const params = new Params(given, ["hash", "index"]);
      const [hash, index] = [params.text("hash", "t_hash"), params.integer("index")];
      return (withHash(hash).receipts.get(index) ?? raise(notFound("E1005:NotFound"))).proof.map(base64);
    },
    icx_getProofForEvents(given) {
      const params = new Params(given, ["hash", "index", "events"]);
      const [hash, index, events] = [params.text("hash", "t_hash"), params.integer("index"), params.integers("events")];
      const { proof, eventProofs } =
        withHash(hash).receipts.get(index) ?? raise(notFound(`E1005:fail to get a receipt for index=${index}`));
      const ofEvents = events.map(
        (event) => eventProofs[event] ?? raise(notFound(`no proof for receipt index=${index}, event index=${event}`)),
      );
      return [proof, ...ofEvents].map((nodes) => nodes.map(base64));
    },
  };
}

export function raise(error: Error): never {
  throw error;
}
