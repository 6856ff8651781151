import { setMaxListeners } from "node:events";
import type { z } from "zod";
import { backoff, type Clock } from "../../clock";
import { CrosschainError } from "../../errors";
import type { Endpoint } from "./endpoint";
import { Pauses } from "./pauses";
import { isRpcError, RpcError } from "./rpc-error";

/** A URL leads to another chain than it should. */
export class WrongChainError extends CrosschainError {}

/** How to ask an endpoint for its chain's id. */
export interface Identity {
  readonly method: string;
  readonly params?: unknown;
  readonly shape: z.ZodType<number>;
  /** Stands in for the answer of a node that lacks the method. */
  readonly ifUnsupported?: number;
}

/** These are answers about the request, which another node would repeat. */
const FINAL_KINDS = ["reverted", "invalid-tx", "unsupported", "not-found", "pending"] as const;

const ANSWERS = [...FINAL_KINDS, "already-known", "no-state"] as const;

/** Every endpoint is tried this often before a request fails. */
const ROUNDS = 4;

/** One chain's endpoints. It stays with one until that fails, and never uses one that has not shown the chain's id. */
export class Rpc<E extends Endpoint = Endpoint> {
  /** How many requests have failed, by kind. An answer about the request itself, such as a revert, is no failure. */
  readonly errors = new Map<string, number>();
  private index = 0;
  private readonly checked = new Set<E>();
  private readonly closed = new AbortController();
  private readonly pauses: Pauses<E>;

  constructor(
    readonly endpoints: readonly E[],
    private readonly clock: Clock,
    private readonly identity: Identity,
    private chainId?: number,
  ) {
    setMaxListeners(0, this.closed.signal);
    this.pauses = new Pauses(endpoints, clock, this.closed.signal);
    for (const endpoint of endpoints) endpoint.onWait?.((wait) => this.pauses.add(endpoint, wait));
  }

  get signal(): AbortSignal {
    return this.closed.signal;
  }

  get size(): number {
    return this.endpoints.length;
  }

  /** Not one that has asked for a wait, unless all have: then the one that is free first. */
  get current(): E {
    const endpoint = this.endpoints[this.index];
    if (!endpoint) throw new CrosschainError("A chain needs at least one RPC URL.");
    if (!this.pauses.has(endpoint)) return endpoint;
    const next = this.pauses.total?.endpoint ?? this.freeAfter(endpoint)[0] ?? endpoint;
    this.index = this.endpoints.indexOf(next);
    return next;
  }

  /** While every endpoint has asked for a wait: the one that ends first, in the clock's milliseconds. */
  get pause(): { label: string; until: number } | undefined {
    const { total } = this.pauses;
    return total && { label: total.endpoint.label, until: total.until };
  }

  /** Gives the chain id, and checks it on every endpoint that is up. The others are checked before their first use. */
  async connect(): Promise<number> {
    const chainId = await this.retry((endpoint) => this.check(endpoint));
    const patience = new AbortController();
    const others = this.endpoints.map((endpoint) =>
      this.check(endpoint).catch((error: unknown) => {
        if (error instanceof WrongChainError) throw error;
      }),
    );
    const timeout = this.size > 1 ? [this.clock.sleep(2000, patience.signal)] : [];
    await Promise.race([Promise.all(others), ...timeout]).finally(() => patience.abort());
    return chainId;
  }

  /** A request that is safe to repeat. */
  request<T>(method: string, params: unknown, shape: z.ZodType<T>): Promise<T> {
    return this.retry((endpoint) => this.call(endpoint, method, params, shape));
  }

  /** Runs `action` on one endpoint after another, until it succeeds or fails for a reason that is not the node's. */
  async retry<T>(action: (endpoint: E) => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      const endpoint = this.current;
      try {
        return await action(endpoint);
      } catch (error) {
        if (isRpcError(error, "no-state")) return this.findState(endpoint, action, error);
        // An endpoint that was down at the start and turns out to be another chain's is passed over like a dead one.
        const passOver = error instanceof WrongChainError && this.checked.size > 0;
        if (!passOver && (!isRpcError(error) || isRpcError(error, ...FINAL_KINDS))) throw error;
        this.leave(endpoint);
        if (this.closed.signal.aborted) throw error;
        if (this.pauses.isLong) throw this.pauses.refusal(this.current);
        if (tries >= ROUNDS * this.size) throw error;
        // A server that names its wait is given that, by the next attempt.
        if (tries % this.size === 0 && !this.pauses.total) {
          const firstMs = isRpcError(error, "rate-limited") ? 250 : 50;
          await this.clock.sleep(backoff(this.clock, tries / this.size, firstMs, 5000), this.closed.signal);
        }
      }
    }
  }

  /** One attempt on one endpoint. If that has asked for a wait, it fails unsent, or sleeps when no other is free. */
  async call<T>(endpoint: E, method: string, params: unknown, shape: z.ZodType<T>): Promise<T> {
    await this.check(endpoint);
    return this.ask(endpoint, method, params, shape);
  }

  /**
   * Moves on from `endpoint`, unless a concurrent request already has. It also gives up its connections, since a
   * balancer may lead a new one to another node.
   */
  leave(endpoint: E): void {
    endpoint.release?.();
    if (endpoint === this.endpoints[this.index]) this.index = (this.index + 1) % this.size;
  }

  /** Ends the requests under way, and fails all later ones. */
  close(): void {
    this.closed.abort(new RpcError("unreachable", "the connection was closed"));
    for (const endpoint of this.endpoints) endpoint.release?.();
  }

  /** Fails unless `endpoint` is of this chain and may be called now. */
  async check(endpoint: E): Promise<number> {
    while (this.pauses.has(endpoint)) await this.pauses.sitOut(endpoint);
    if (this.chainId !== undefined && this.checked.has(endpoint)) return this.chainId;
    const { method, params, shape, ifUnsupported } = this.identity;
    const actual = await this.ask(endpoint, method, params, shape).catch((error: unknown) => {
      if (ifUnsupported !== undefined && isRpcError(error, "unsupported")) return ifUnsupported;
      throw error;
    });
    this.chainId ??= actual;
    if (actual !== this.chainId) {
      throw new WrongChainError(
        `${endpoint.label} answers with chain id ${actual}, but ${this.chainId} was expected. Check that URL.`,
      );
    }
    this.checked.add(endpoint);
    return actual;
  }

  /** Another endpoint may keep more history. That is no reason to stay with it, or to wait for it. */
  private async findState<T>(first: E, action: (endpoint: E) => Promise<T>, lack: RpcError): Promise<T> {
    for (const endpoint of this.freeAfter(first)) {
      try {
        return await action(endpoint);
      } catch (error) {
        const isTheNode = error instanceof WrongChainError || (isRpcError(error) && !isRpcError(error, ...FINAL_KINDS));
        if (!isTheNode || this.closed.signal.aborted) throw error;
      }
    }
    throw lack;
  }

  /** The other endpoints that may be called now, in their turn. */
  private freeAfter(endpoint: E): E[] {
    const at = this.endpoints.indexOf(endpoint);
    return [...this.endpoints.slice(at + 1), ...this.endpoints.slice(0, at)].filter((it) => !this.pauses.has(it));
  }

  private async ask<T>(endpoint: E, method: string, params: unknown, shape: z.ZodType<T>): Promise<T> {
    while (this.pauses.has(endpoint)) await this.pauses.sitOut(endpoint);
    try {
      const reply = shape.safeParse(await endpoint.call(method, params, this.closed.signal));
      if (reply.success) return reply.data;
      throw new RpcError("unreachable", `${endpoint.label} gave a malformed answer to ${method}.`);
    } catch (error) {
      if (isRpcError(error) && error.wait) this.pauses.add(endpoint, error.wait);
      if (isRpcError(error) && !(ANSWERS as readonly string[]).includes(error.kind))
        this.errors.set(error.kind, (this.errors.get(error.kind) ?? 0) + 1);
      throw error;
    }
  }
}
