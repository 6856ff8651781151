import { z } from "zod";
import { type Clock, systemClock } from "../../clock";
import { type ChainSettings, resolveSettings } from "../../config/chain-settings";
import type { Chain, Header } from "../chain";
import { classify } from "./classify";
import { addressesOf, httpEndpoint, type HttpTarget, type Provider, providerEndpoint } from "../rpc/endpoint";
import type { Quote } from "./fees";
import { type LogFilter, LogReader } from "./log-reader";
import * as replies from "./replies";
import { type EvmHeader, type Log, type Receipt, toQuantity } from "./replies";
import { Rpc } from "../rpc/rpc";
import { isRpcError, RpcError } from "../rpc/rpc-error";

export interface EvmChainOptions {
  /** Names the chain in messages. */
  readonly name: string;
  /** In order of preference: URLs, with headers if need be, or EIP-1193 providers. */
  readonly endpoints: readonly (string | HttpTarget | Provider)[];
  /** If given, an endpoint that answers with another id is refused. */
  readonly chainId?: number;
  readonly settings?: Partial<ChainSettings>;
  /** Where users set `maxFeeGwei`, for the message that advises raising it. */
  readonly ceilingSetting?: string;
  readonly clock?: Clock;
}

/** A contract call, or without `to` a deployment. */
export interface CallData {
  readonly to?: string;
  readonly data: string;
  /** In wei. */
  readonly value?: bigint;
}

/** Stands in for `finalized` on a node that does not know the tag, unless the user asked for it by name. */
const FALLBACK_CONFIRMATIONS = 12;

/** With several endpoints, one whose head stands still for this many polls is left for the next. */
const STALE_POLLS = 30;

/** An EVM chain behind one or more JSON-RPC endpoints. */
export class EvmChain implements Chain {
  private readonly logReader: LogReader;
  private lastHead = { number: -1, since: 0 };

  private constructor(
    readonly name: string,
    readonly chainId: number,
    readonly identity: string,
    readonly isDevelopment: boolean,
    /** Whether its blocks are sealed by a quorum, and so final at once. */
    readonly isBft: boolean,
    readonly settings: ChainSettings,
    readonly ceilingSetting: string,
    private readonly rpc: Rpc,
    private readonly clock: Clock,
  ) {
    this.logReader = new LogReader(rpc, settings.maxLogBlocks);
  }

  static async connect(options: EvmChainOptions): Promise<EvmChain> {
    const { name, settings: given = {}, clock = systemClock } = options;
    const { requestTimeoutMs } = resolveSettings(given, "evm");
    const endpoints = addressesOf(name, options.endpoints).map((it) =>
      "request" in it ? providerEndpoint(name, it, classify) : httpEndpoint(it, requestTimeoutMs, classify),
    );
    const rpc = new Rpc(endpoints, clock, { method: "eth_chainId", params: [], shape: replies.count }, options.chainId);
    const chainId = await rpc.connect();

    const client = await optional(rpc.request("web3_clientVersion", [], z.string()));
    const isDevelopment = /^(anvil|hardhat|besu\/simulated)/i.test(client ?? "");
    const block = (tag: string): Promise<EvmHeader | null> =>
      rpc.request("eth_getBlockByNumber", [tag, false], replies.header.nullable());

    let settings = resolveSettings(given, isDevelopment ? "development" : "evm");
    const sample = await block(isDevelopment ? "0x0" : "latest");
    const isBft = sample?.mixHash === replies.BFT_MIX_HASH;
    if (!isDevelopment && given.confirmations === undefined) {
      if (isBft) settings = { ...settings, confirmations: 0 };
      else if (!(await block("finalized").catch(unlessUnknownTag)))
        settings = { ...settings, confirmations: FALLBACK_CONFIRMATIONS };
    }
    const identity = isDevelopment ? `${chainId}@${sample?.hash}` : `${chainId}`;
    const { ceilingSetting = `crosschain.networks.${name}.maxFeeGwei` } = options;
    return new EvmChain(name, chainId, identity, isDevelopment, isBft, settings, ceilingSetting, rpc, clock);
  }

  async head(): Promise<EvmHeader> {
    const head = await this.block("latest");
    const now = this.clock.now();
    const stale = now - this.lastHead.since > STALE_POLLS * this.settings.pollIntervalMs;
    if (head.number <= this.lastHead.number && stale) this.rpc.leave(this.rpc.current);
    if (head.number > this.lastHead.number || stale) this.lastHead = { number: head.number, since: now };
    return head;
  }

  header(number: number): Promise<EvmHeader> {
    return this.block(toQuantity(number));
  }

  async confirmed(head: Header): Promise<number> {
    const { confirmations } = this.settings;
    if (typeof confirmations === "number") return head.number - confirmations;
    return Math.min(head.number, (await this.block(confirmations)).number);
  }

  get rpcErrors(): ReadonlyMap<string, number> {
    return this.rpc.errors;
  }

  span(): number {
    return this.logReader.span();
  }

  distrust(): void {
    this.logReader.shrink();
    this.rpc.leave(this.rpc.current);
  }

  /**
   * All matching logs from block `from` to block `to`, in order.
   * @param options.bounded For a lane's `read`: fails at a range with very many, and the engine then asks for less.
   */
  logs(filter: LogFilter, from: number, to: number, { bounded = false } = {}): Promise<Log[]> {
    return this.logReader.read(filter, from, to, bounded);
  }

  /** `eth_call`, at the latest block unless another is given. */
  call(call: Omit<CallData, "value"> & { readonly from?: string }, block?: number): Promise<string> {
    return this.rpc.request("eth_call", [call, block === undefined ? "latest" : toQuantity(block)], replies.hex);
  }

  /** Any request that is safe to repeat. */
  request<T>(method: string, params: unknown[], shape: z.ZodType<T>): Promise<T> {
    return this.rpc.request(method, params, shape);
  }

  code(address: string): Promise<string> {
    return this.rpc.request("eth_getCode", [address, "latest"], replies.hex);
  }

  balance(address: string): Promise<bigint> {
    return this.rpc.request("eth_getBalance", [address, "latest"], replies.quantity);
  }

  /** The accounts that the node itself can sign for. */
  async unlockedAccounts(): Promise<string[]> {
    return (await optional(this.rpc.request("eth_accounts", [], z.array(replies.hex)))) ?? [];
  }

  transactionCount(address: string, tag: "latest" | "pending"): Promise<number> {
    return this.rpc.request("eth_getTransactionCount", [address, tag], replies.count);
  }

  receipt(hash: string): Promise<Receipt | null> {
    return this.rpc.request("eth_getTransactionReceipt", [hash], replies.receipt.nullable());
  }

  /** The hash of the transaction that used a nonce, if it is in a block from `fromBlock` on. */
  async findByNonce(address: string, nonce: number, fromBlock: number): Promise<string | undefined> {
    for (let number = (await this.head()).number; number >= fromBlock; number--) {
      const { transactions } = await this.rpc.request(
        "eth_getBlockByNumber",
        [toQuantity(number), true],
        replies.fullBlock,
      );
      const found = transactions.find((it) => it.from === address.toLowerCase() && it.nonce === nonce);
      if (found) return found.hash;
    }
    return undefined;
  }

  /**
   * Gas with which `call` succeeds, and not much more. Fails as the call does with `maxGas`.
   * @param roughFrom A call that needs at least this may be given any figure that suffices, up to `maxGas`.
   */
  async estimateGas(from: string, { to, data, value }: CallData, maxGas: number, roughFrom = maxGas): Promise<number> {
    const params = (gas: number): unknown[] => [
      { from, to, data, ...(value ? { value: toQuantity(value) } : {}), gas: toQuantity(gas) },
      "latest",
    ];
    try {
      if (!this.isDevelopment) return await this.rpc.request("eth_estimateGas", params(maxGas), replies.count);
    } catch (error) {
      if (!isRpcError(error, "invalid-tx", "unsupported", "unknown")) throw error;
    }
    // Development nodes search to the last unit of gas, which takes three times as long as this. Hardhat 2 also
    // searches up to its block gas limit, and then refuses its own probes for exceeding EIP-7825's cap.
    const run = (gas: number): Promise<string> => this.rpc.request("eth_call", params(gas), replies.hex);
    await run(maxGas);
    let [low, high] = [21_000, maxGas];
    while (high > 1.1 * low && low < roughFrom) {
      const middle = Math.ceil(Math.sqrt(low * high));
      if (await run(middle).then(Boolean, () => false)) high = middle;
      else low = middle;
    }
    return high;
  }

  async quote(): Promise<Quote> {
    const { baseFeePerGas: base } = await this.head();
    const gasPrice = (): Promise<bigint> => this.rpc.request("eth_gasPrice", [], replies.quantity);
    // Chains without a fee market (BSC, free-gas Besu) report a base fee of zero, and price by `eth_gasPrice`.
    if (!base) {
      const price = await gasPrice();
      return { floor: price, fees: { max: price } };
    }
    const offered = await optional(this.rpc.request("eth_maxPriorityFeePerGas", [], replies.quantity));
    const price = offered === undefined ? await gasPrice() : base + offered;
    const tip = price > base ? price - base : 0n;
    return { floor: base, fees: { max: 2n * base + tip, tip } };
  }

  /** One attempt only: whether a send may be repeated is for its owner to know. */
  async broadcast(raw: string): Promise<void> {
    const endpoint = this.rpc.current;
    try {
      await this.rpc.call(endpoint, "eth_sendRawTransaction", [raw], z.unknown());
    } catch (error) {
      const mayBeTheNode = isRpcError(error, "unreachable", "timeout", "rate-limited", "unsupported", "unknown");
      if (mayBeTheNode || !isRpcError(error)) this.rpc.leave(endpoint);
      throw error;
    }
  }

  /** Ends the requests under way. The chain cannot be used afterwards. */
  close(): void {
    this.rpc.close();
  }

  private block(tag: string): Promise<EvmHeader> {
    return this.rpc.retry(async (endpoint) => {
      const header = await this.rpc.call(endpoint, "eth_getBlockByNumber", [tag, false], replies.header.nullable());
      if (header) return header;
      throw new RpcError(
        "node-behind",
        `${endpoint.label} does not have block ${/^0x/.test(tag) ? Number(tag) : tag}.`,
      );
    });
  }
}

/** Undefined if the node refuses the request. An outage is still an error, or it would pass for an answer. */
async function optional<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isRpcError(error, "unsupported", "unknown", "node-behind")) return undefined;
    throw error;
  }
}

/** A passing fault must not be taken for a node without finality, which would leave the relay with less. */
function unlessUnknownTag(error: unknown): null {
  if (isRpcError(error, "unsupported", "node-behind")) return null;
  if (
    isRpcError(error, "unknown") &&
    /finalized|\btag\b|invalid|param|argument|not (found|supported)/i.test(error.message)
  )
    return null;
  throw error;
}
