import { z } from "zod";
import { type Clock, systemClock } from "../../clock";
import { sha3 } from "../../codecs/icon/crypto";
import * as headers from "../../codecs/icon/header";
import type { Json } from "../../codecs/icon/transaction";
import { type ChainSettings, resolveSettings } from "../../config/chain-settings";
import type { Chain, Header } from "../chain";
import { count, quantity, toQuantity } from "../evm/replies";
import { addressesOf, httpEndpoint, type HttpTarget, type Provider, providerEndpoint } from "../rpc/endpoint";
import { Rpc } from "../rpc/rpc";
import { isRpcError, RpcError } from "../rpc/rpc-error";
import { classify } from "./classify";
import { type IconEndpoint, Monitors, type WatchOptions } from "./monitors";
import * as replies from "./replies";
import { openSocket } from "./socket";
import { debugAddressOf, type DebugEndpoint, statusOfTrial } from "./trial";

/** A node in this process. */
export type IconProvider = Provider & Pick<IconEndpoint, "open">;

export interface IconChainOptions {
  /** Names the chain in messages. */
  readonly name: string;
  /** In order of preference. A URL ends in `/api/v3/<channel>`. */
  readonly endpoints: readonly (string | HttpTarget | IconProvider)[];
  /** The nid. If given, an endpoint that answers with another is refused. */
  readonly chainId?: number;
  readonly settings?: Partial<ChainSettings>;
  readonly clock?: Clock;
}

export interface IconCall {
  readonly method: string;
  readonly params?: Readonly<Record<string, Json>>;
}

/** A header, and the bytes that its hash is of. */
export interface RawHeader extends headers.Header {
  readonly bytes: Uint8Array;
}

const SYSTEM_CONTRACT = `cx${"0".repeat(40)}`;

/** An ICON chain behind one or more goloop nodes. All that it returns is the node's word: see `LightClient`. */
export class IconChain implements Chain {
  readonly isDevelopment = false;
  readonly identity: string;
  private readonly monitors: Monitors;

  private constructor(
    readonly name: string,
    /** The nid. Zero if it was not given, and the node is too old to say. */
    readonly chainId: number,
    readonly settings: ChainSettings,
    private readonly rpc: Rpc<IconEndpoint>,
    readonly clock: Clock,
    private readonly debugEndpoints: readonly DebugEndpoint[],
  ) {
    this.identity = `icon:${chainId}`;
    this.monitors = new Monitors(rpc, clock);
  }

  static async connect({
    name,
    endpoints,
    chainId,
    settings: given = {},
    clock = systemClock,
  }: IconChainOptions): Promise<IconChain> {
    const settings = resolveSettings(given, "icon");
    const { requestTimeoutMs } = settings;
    const addresses = addressesOf(name, endpoints);
    const opened = addresses.map((it): IconEndpoint =>
      "request" in it
        ? { ...providerEndpoint(name, it, classify), open: (...args) => it.open(...args) }
        : {
            ...httpEndpoint(it, requestTimeoutMs, classify),
            open: (monitor, request, signal) => openSocket(it, monitor, request, requestTimeoutMs, signal),
          },
    );
    const shape = z.object({ nid: count }).transform(({ nid }) => nid);
    const rpc = new Rpc(opened, clock, { method: "icx_getNetworkInfo", shape, ifUnsupported: chainId ?? 0 }, chainId);
    const debug = addresses.map(
      (it): DebugEndpoint =>
        (classifier) =>
          "request" in it
            ? providerEndpoint(name, it, classifier)
            : httpEndpoint(debugAddressOf(it), requestTimeoutMs, classifier),
    );
    return new IconChain(name, await rpc.connect(), settings, rpc, clock, debug);
  }

  async lastHeight(): Promise<number> {
    // The one place where goloop writes an integer as a JSON number.
    return (await this.rpc.request("icx_getLastBlock", undefined, z.object({ height: z.int().nonnegative() }))).height;
  }

  async blockHeader(height: number): Promise<RawHeader> {
    const bytes = await this.rpc.request("icx_getBlockHeaderByHeight", { height: toQuantity(height) }, replies.base64);
    const header = headers.decode(bytes);
    if (header.height !== height)
      throw new RpcError("unknown", `${this.name} gave the header of height ${header.height}.`);
    return { ...header, bytes };
  }

  votes(height: number): Promise<Uint8Array> {
    return this.rpc.request("icx_getVotesByHeight", { height: toQuantity(height) }, replies.base64);
  }

  /** A header, a validator list or votes. The hash is checked. */
  async dataByHash(hash: string): Promise<Uint8Array> {
    const data = await this.rpc.request("icx_getDataByHash", { hash }, replies.base64);
    if (sha3(data) !== hash)
      throw new RpcError("unknown", `${this.name} gave data that does not have the hash ${hash}.`);
    return data;
  }

  /** @param hash Of the header that holds the receipt, which is the one after the transaction's block. */
  proofForResult(hash: string, index: number): Promise<Uint8Array[]> {
    return this.rpc.request("icx_getProofForResult", { hash, index: toQuantity(index) }, z.array(replies.base64));
  }

  /** The receipt's proof, and one for each of `events`, of which there must be at least one. */
  async proofForEvents(
    hash: string,
    index: number,
    events: readonly number[],
  ): Promise<{ receipt: Uint8Array[]; events: Uint8Array[][] }> {
    const params = { hash, index: toQuantity(index), events: events.map(toQuantity) };
    const shape = z.array(z.array(replies.base64)).length(events.length + 1);
    const [receipt = [], ...rest] = await this.rpc.request("icx_getProofForEvents", params, shape);
    return { receipt, events: rest };
  }

  /** One notice for each block from `from` on, for ever. */
  watchBlocks(options: WatchOptions): AsyncGenerator<replies.BlockNotice, void> {
    return this.monitors.blocks(options);
  }

  /** One notice for each receipt that matches a filter, and progress notices between them, for ever. */
  watchEvents(
    options: WatchOptions & { readonly progressInterval?: number },
  ): AsyncGenerator<replies.EventNotice, void> {
    return this.monitors.events(options, options.progressInterval ?? 2);
  }

  /** `icx_call` */
  call<T>(to: string, data: IconCall, shape: z.ZodType<T>): Promise<T> {
    return this.rpc.request("icx_call", { to, dataType: "call", data }, shape);
  }

  /** The status that a call from an empty wallet would have, 0 for a success. Undefined if no node serves `/api/v3d`. */
  tryOut({ to, data }: { readonly to: string; readonly data: IconCall }): Promise<number | undefined> {
    const stamps = { nid: toQuantity(this.chainId), timestamp: toQuantity(BigInt(this.clock.now()) * 1000n) };
    const transaction = { version: "0x3", from: `hx${"0".repeat(39)}1`, to, ...stamps, dataType: "call", data };
    return statusOfTrial(this.debugEndpoints, transaction, this.rpc.signal);
  }

  balance(address: string): Promise<bigint> {
    return this.rpc.request("icx_getBalance", { address }, quantity);
  }

  stepPrice(): Promise<bigint> {
    return this.call(SYSTEM_CONTRACT, { method: "getStepPrice" }, quantity);
  }

  /** One attempt only. A transaction that the node has already is no error. */
  async broadcast(transaction: object): Promise<void> {
    const endpoint = this.rpc.current;
    try {
      await this.rpc.call(endpoint, "icx_sendTransaction", transaction, z.unknown());
    } catch (error) {
      if (isRpcError(error, "already-known")) return;
      if (!isRpcError(error, "invalid-tx", "expired")) this.rpc.leave(endpoint);
      throw error;
    }
  }

  async result(txHash: string): Promise<replies.TransactionResult | "pending" | "not-found"> {
    try {
      return await this.rpc.request("icx_getTransactionResult", { txHash }, replies.transactionResult);
    } catch (error) {
      if (isRpcError(error) && (error.kind === "pending" || error.kind === "not-found")) return error.kind;
      throw error;
    }
  }

  async head(): Promise<Header> {
    return this.header(await this.lastHeight());
  }

  async header(number: number): Promise<Header> {
    const { hash, prevId } = await this.blockHeader(number);
    return { number, hash, parentHash: prevId ?? "" };
  }

  confirmed({ number }: Header): Promise<number> {
    const { confirmations } = this.settings;
    return Promise.resolve(typeof confirmations === "number" ? number - confirmations : number);
  }

  get rpcErrors(): ReadonlyMap<string, number> {
    return this.rpc.errors;
  }

  get rpcPause(): Chain["rpcPause"] {
    return this.rpc.pause;
  }

  span(): number {
    return this.settings.maxLogBlocks;
  }

  distrust(): void {
    this.rpc.leave(this.rpc.current);
  }

  /** Ends the requests and subscriptions under way. The chain cannot be used afterwards. */
  close(): void {
    this.rpc.close();
  }
}
