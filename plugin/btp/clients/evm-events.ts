/** The services' events on an EVM chain: found by the node, proven against their block's receipts root, and decoded. */
import { AbiCoder, dataSlice, getAddress } from "ethers";
import { z } from "zod";
import { BesuReader } from "../../chains/besu/besu-reader";
import type { EvmChain } from "../../chains/evm/evm-chain";
import * as replies from "../../chains/evm/replies";
import { receiptTrie, unknownTypeAmong } from "../../codecs/besu/receipts";
import { fromHex, toText } from "../../codecs/bytes";
import { CrosschainError } from "../../errors";
import { bmcAbi, type EvmDeployment } from "../deployment";
import type { Asset, ServiceEvent, Subscription } from "./client";
import { btsKit, echoKit } from "./contracts";

type Decoder = (values: <T>(...types: string[]) => T, topics: readonly string[]) => ServiceEvent;

// Strings are read as bytes, since some are another chain's and need not be UTF-8.
const text = (hex: string): string => toText(fromHex(hex));
const accountIn = (topic = ""): string => getAddress(dataSlice(topic, 12));
const assetsOf = (assets: [string, bigint][]): Asset[] =>
  [...assets].map(([coin, value]) => ({ coin: text(coin), value }));

const DECODERS: Readonly<Record<"bts" | "echo" | "bmc", ReadonlyMap<string, Decoder>>> = {
  bts: new Map<string, Decoder>([
    [
      btsKit.abi.getEvent("TransferStart").topicHash,
      (values, topics) => {
        const [to, sn, assets] = values<[string, bigint, [string, bigint][]]>(
          "bytes",
          "uint256",
          "(bytes,uint256,uint256)[]",
        );
        return { name: "TransferStart", sn, from: accountIn(topics[1]), to: text(to), assets: assetsOf(assets) };
      },
    ],
    [
      btsKit.abi.getEvent("TransferReceived").topicHash,
      (values, topics) => {
        const [sn, assets] = values<[bigint, [string, bigint][]]>("uint256", "(bytes,uint256)[]");
        return {
          name: "TransferReceived",
          sn,
          fromNetworkHash: topics[1] ?? "",
          to: accountIn(topics[2]),
          assets: assetsOf(assets),
        };
      },
    ],
    [
      btsKit.abi.getEvent("TransferEnd").topicHash,
      (values, topics) => {
        const [sn, code, response] = values<[bigint, bigint, string]>("uint256", "uint256", "bytes");
        return { name: "TransferEnd", sn, from: accountIn(topics[1]), code: Number(code), response: text(response) };
      },
    ],
  ]),
  echo: new Map<string, Decoder>([
    [
      echoKit.abi.getEvent("Received").topicHash,
      (values) => {
        const [network, sn, payload] = values<[string, bigint, string]>("bytes", "uint256", "bytes");
        return { name: "Received", sn, fromNetwork: text(network), payload };
      },
    ],
  ]),
  bmc: new Map<string, Decoder>([
    [
      bmcAbi.getEvent("FragmentReceived").topicHash,
      (values) => ({ name: "FragmentReceived", index: values<[bigint]>("int256")[0] }),
    ],
  ]),
};

export async function subscribeToEvm({ chain, record }: EvmDeployment): Promise<Subscription> {
  const sources = (["bts", "echo", "bmc"] as const).flatMap((name) => {
    const address = record[name]?.toLowerCase();
    return address === undefined ? [] : [{ address, decoders: DECODERS[name] }];
  });
  const decode = ({ address, topics, data }: replies.Log): ServiceEvent[] => {
    const decoder = sources.find((it) => it.address === address)?.decoders.get(topics[0] ?? "");
    const values = <T>(...types: string[]): T => AbiCoder.defaultAbiCoder().decode(types, data) as T;
    return decoder ? [decoder(values, topics)] : [];
  };

  let next = (await chain.head()).number + 1;
  return async () => {
    const last = await chain.confirmed(await chain.head());
    if (last < next) return [];
    const hints = (await Promise.all(sources.map(({ address }) => chain.logs({ address }, next, last)))).flat();
    const events: ServiceEvent[] = [];
    for (const block of [...new Set(hints.map(({ blockNumber }) => blockNumber))].sort((a, b) => a - b))
      events.push(...(await provenLogs(chain, block)).flatMap(decode));
    next = last + 1;
    return events;
  };
}

async function provenLogs(chain: EvmChain, block: number): Promise<replies.Log[]> {
  const [root, receipts] = await Promise.all([receiptsRootOf(chain, block), chain.rawReceiptsIn(block)]);
  if (receiptTrie(receipts).root === root) return receipts.flatMap(({ logs }) => replies.logs.parse(logs));
  const type = unknownTypeAmong(receipts);
  const fact = type
    ? `cannot be checked against its receiptsRoot, since this release cannot encode one of type ${type}`
    : "do not match its receiptsRoot";
  throw new CrosschainError(`The receipts of block ${block} of ${chain.name} ${fact}, so its events are not trusted.`);
}

/** A BFT chain's header is held against its seals. Any other is the node's word. */
async function receiptsRootOf(chain: EvmChain, block: number): Promise<string> {
  if (!chain.isBft) {
    return (await chain.block(block, z.object({ number: replies.count, receiptsRoot: replies.hash }))).receiptsRoot;
  }
  const reader = new BesuReader(chain);
  const header = await reader.header(block);
  reader.signers(header);
  return header.receiptsRoot;
}
