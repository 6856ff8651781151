import { z } from "zod";
import { type Clock, systemClock } from "../../clock";
import type { Json } from "../../codecs/json";
import { type ChainSettings, resolveSettings } from "../../config/chain-settings";
import type { Chain, FinalityTrouble, Header, RpcPause } from "../chain";
import { addressesOf, httpEndpoint, type HttpTarget, type Provider, providerEndpoint } from "../rpc/endpoint";
import { Rpc } from "../rpc/rpc";
import { isRpcError, optional } from "../rpc/rpc-error";
import { FALLBACK_CONFIRMATIONS, Finality } from "./answers/finality";
import { LogWindows } from "./answers/log-windows";
import { logsFromReceipts } from "./answers/logs";
import { ASKS, Nodes } from "./answers/nodes";
import { rawReceiptsIn, receiptOf, receiptsIn } from "./answers/receipts";
import { callOutput, minedCount, pendingCount, readState } from "./answers/state";
import { classify } from "./classify";
import type { Quote } from "./fees";
import { type CallData, GasMeter } from "./gas-meter";
import type { LogFilter } from "./log-filter";
import { Prices } from "./prices";
import * as replies from "./replies";
import type { EvmHeader, Log, Receipt } from "./replies";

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

export type { CallData };

const MAX_REMARKS = 10;

/** An EVM chain behind one or more JSON-RPC endpoints. What they say is checked in `answers/` before it is passed on. */
export class EvmChain implements Chain {
  readonly ceilingSetting: string;
  /** Whether `maxTxGas` is the user's, and so holds even where the chain takes more. */
  readonly hasOwnGasLimit: boolean;
  readonly prices: Prices;
  readonly gas: GasMeter;
  private readonly rpc: Rpc;
  private readonly logWindows: LogWindows;
  private readonly finality?: Finality;
  private readonly remarks: string[] = [];

  private constructor(
    readonly name: string,
    readonly chainId: number,
    readonly identity: string,
    readonly isDevelopment: boolean,
    /** Whether its blocks are sealed by a quorum, and so final at once. */
    readonly isBft: boolean,
    private readonly resolved: ChainSettings,
    private readonly nodes: Nodes,
    { settings: given = {}, ceilingSetting, clock = systemClock }: EvmChainOptions,
  ) {
    this.ceilingSetting = ceilingSetting ?? `crosschain.networks.${name}.maxFeeGwei`;
    this.hasOwnGasLimit = given.maxTxGas !== undefined;
    this.prices = new Prices(nodes, clock);
    this.gas = new GasMeter(nodes, clock, isDevelopment);
    this.rpc = nodes.rpc;
    this.logWindows = new LogWindows(nodes, resolved.maxLogBlocks);
    const { confirmations: tag } = resolved;
    const terms = {
      ...resolved,
      chain: name,
      mayFallBack: given.confirmations === undefined,
      mayShrink: isDevelopment,
    };
    if (typeof tag !== "number") this.finality = new Finality(nodes, clock, { ...terms, tag });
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
    let settings = resolveSettings(given, isDevelopment ? "development" : "evm");
    const nodes = new Nodes(rpc, clock, settings.pollIntervalMs);
    const head = await nodes.sample();
    const sample = isDevelopment ? await nodes.block(0, replies.header).catch(unlessBehind) : head;
    const isBft = sample?.mixHash === replies.BFT_MIX_HASH;
    if (isBft && given.confirmations === undefined) settings = { ...settings, confirmations: 0 };

    const identity = isDevelopment ? `${chainId}@${sample?.hash}` : `${chainId}`;
    const chain = new EvmChain(name, chainId, identity, isDevelopment, isBft, settings, nodes, options);
    if (chain.finality?.isFallingBack) await chain.finality.refresh();
    return chain;
  }

  /** With the confirmations that are waited for now. */
  get settings(): ChainSettings {
    return this.finality?.isFallingBack ? { ...this.resolved, confirmations: FALLBACK_CONFIRMATIONS } : this.resolved;
  }

  get finalityTrouble(): FinalityTrouble | undefined {
    return this.finality?.trouble;
  }

  get rpcErrors(): ReadonlyMap<string, number> {
    return this.rpc.errors;
  }

  get rpcPause(): RpcPause | undefined {
    return this.rpc.pause;
  }

  /** Only the latest are kept, since nobody may be asking. */
  remark(text: string): void {
    if (this.remarks.push(text) > MAX_REMARKS) this.remarks.shift();
  }

  takeRemarks(): string[] {
    return this.remarks.splice(0);
  }

  head(): Promise<EvmHeader> {
    return this.nodes.head();
  }

  header(number: number): Promise<EvmHeader> {
    return this.nodes.block(number, replies.header);
  }

  /** That very block, with the fields of `shape`. @param isFull With whole transactions in place of their hashes. */
  block<T extends { number: number }>(at: number | "latest", shape: z.ZodType<T>, isFull = false): Promise<T> {
    return this.nodes.block(at, shape, isFull);
  }

  async confirmed(head: Header): Promise<number> {
    return this.finality ? this.finality.confirmed(head) : head.number - Number(this.resolved.confirmations);
  }

  span(): number {
    return this.logWindows.span();
  }

  distrust(): void {
    this.logWindows.shrink();
    this.rpc.leave(this.rpc.current);
  }

  /**
   * All matching logs of the chain's own blocks `from` to `to`, each once and in order.
   * @param options.bounded For a lane's `read`: fails at a range with very many, and the engine then asks for less.
   */
  logs(filter: LogFilter, from: number, to: number, { bounded = false } = {}): Promise<Log[]> {
    return this.logWindows.read(filter, from, to, bounded);
  }

  /** The same for one block, without the node's index of logs. */
  logsFromReceipts(filter: LogFilter, block: number): Promise<Log[]> {
    return logsFromReceipts(this.nodes, filter, block);
  }

  /** `eth_call`, at the latest block unless another is given. */
  call(call: Omit<CallData, "value"> & { readonly from?: string }, block?: number): Promise<string> {
    return readState(this.nodes, { method: "eth_call", subject: call, shape: replies.hex }, block);
  }

  /** The same for a function that returns something. Undefined if there is no contract. */
  output(call: { readonly to: string; readonly data: string }, block?: number): Promise<string | undefined> {
    return callOutput(this.nodes, call, block);
  }

  /** Any request that is safe to repeat. Its answer is the node's word. */
  request<T>(method: string, params: unknown[], shape: z.ZodType<T>): Promise<T> {
    return this.rpc.request(method, params, shape);
  }

  code(address: string): Promise<string> {
    return readState(this.nodes, { method: "eth_getCode", subject: address, shape: replies.hex });
  }

  balance(address: string, block?: number): Promise<bigint> {
    return readState(
      this.nodes,
      { method: "eth_getBalance", subject: address, shape: replies.quantity, needsOutput: true },
      block,
    );
  }

  /** The accounts that the node itself can sign for. */
  async unlockedAccounts(): Promise<string[]> {
    return (await optional(this.rpc.request("eth_accounts", [], z.array(replies.hex)))) ?? [];
  }

  /** @param head The latest block, if it is known. */
  transactionCount(address: string, tag: "latest" | "pending", head?: number): Promise<number> {
    return (tag === "latest" ? minedCount : pendingCount)(this.nodes, address, head);
  }

  /** Null unless the transaction is in one of the chain's blocks. */
  receipt(hash: string): Promise<Receipt | null> {
    return receiptOf(this.nodes, hash);
  }

  receiptsIn(block: number): Promise<Receipt[]> {
    return receiptsIn(this.nodes, block);
  }

  /** With all the fields that the node gives, as a block's receipts root needs them. */
  rawReceiptsIn(block: number): Promise<Json[]> {
    return rawReceiptsIn(this.nodes, block);
  }

  /** The hash of the transaction that used a nonce, if it is in a block from `fromBlock` on. */
  async findByNonce(address: string, nonce: number, fromBlock: number): Promise<string | undefined> {
    return (await this.locate(address, nonce, fromBlock))?.hash;
  }

  /** The same with its block. */
  async locate(
    address: string,
    nonce: number,
    fromBlock: number,
  ): Promise<{ hash: string; block: number } | undefined> {
    for (let block = (await this.head()).number; block >= fromBlock; block--) {
      const { transactions } = await this.block(block, replies.fullBlock, true);
      const found = transactions.find((it) => it.from === address.toLowerCase() && it.nonce === nonce);
      if (found) return { hash: found.hash, block };
    }
    return undefined;
  }

  /**
   * Gas with which `call` succeeds, and not much more. Fails as the call does with `maxGas`.
   * @param roughFrom A call that needs at least this may be given any figure that suffices, up to `maxGas`.
   */
  estimateGas(from: string, call: CallData, maxGas: number, roughFrom = maxGas): Promise<number> {
    return this.gas.estimate(from, call, maxGas, { roughFrom });
  }

  /** @param head The latest block, if it is known. */
  async quote(head?: EvmHeader): Promise<Quote> {
    return this.prices.quote((head ?? (await this.head())).baseFeePerGas);
  }

  /** Whether a send that has failed may be repeated is for its owner to know. */
  async broadcast(raw: string): Promise<void> {
    const endpoint = this.rpc.current;
    const send = (): Promise<unknown> => this.rpc.call(endpoint, "eth_sendRawTransaction", [raw], z.unknown());
    // A node that lags keeps a transaction to itself, or refuses it by the nonce and balance of its own time.
    let refusal: unknown;
    let isTaken = false;
    for (let asks = this.nodes.isUneven ? ASKS : 1; asks > 0; asks--) {
      try {
        await send();
        isTaken = true;
      } catch (error) {
        refusal = error;
        if (!isRpcError(error, "nonce-too-high", "insufficient-funds")) break;
      }
    }
    if (isTaken) return;
    const mayBeTheNode = isRpcError(refusal, "unreachable", "timeout", "rate-limited", "unsupported", "unknown");
    if (mayBeTheNode || !isRpcError(refusal)) this.rpc.leave(endpoint);
    throw refusal;
  }

  /** Ends the requests under way. The chain cannot be used afterwards. */
  close(): void {
    this.rpc.close();
  }
}

function unlessBehind(error: unknown): undefined {
  if (isRpcError(error, "node-behind")) return undefined;
  throw error;
}
