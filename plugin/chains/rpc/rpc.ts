import { setMaxListeners } from "node:events";
import type { z } from "zod";
import { backoff, type Clock } from "../../clock";
import { CrosschainError } from "../../errors";
import type { Endpoint } from "./endpoint";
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

const ANSWERS = [...FINAL_KINDS, "already-known"] as const;

/** Every endpoint is tried this often before a request fails. */
const ROUNDS = 4;

/** One chain's endpoints. It stays with one until that fails, and never uses one that has not shown the chain's id. */
export class Rpc<E extends Endpoint = Endpoint> {
  /** How many requests have failed, by kind. An answer about the request itself, such as a revert, is no failure. */
  readonly errors = new Map<string, number>();
  private index = 0;
  private readonly checked = new Set<E>();
  private readonly closed = new AbortController();

  constructor(
    private readonly endpoints: readonly E[],
    private readonly clock: Clock,
    private readonly identity: Identity,
    private chainId?: number,
  ) {
    setMaxListeners(0, this.closed.signal);
  }

  get signal(): AbortSignal {
    return this.closed.signal;
  }

  get size(): number {
    return this.endpoints.length;
  }

  get current(): E {
    const endpoint = this.endpoints[this.index];
    if (!endpoint) throw new CrosschainError("A chain needs at least one RPC URL.");
    return endpoint;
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
        // An endpoint that was down at the start and turns out to be another chain's is passed over like a dead one.
        const passOver = error instanceof WrongChainError && this.checked.size > 0;
        if (!passOver && (!isRpcError(error) || isRpcError(error, ...FINAL_KINDS))) throw error;
        this.leave(endpoint);
        if (tries >= ROUNDS * this.size || this.closed.signal.aborted) throw error;
        if (tries % this.size === 0) {
          const firstMs = isRpcError(error, "rate-limited") ? 250 : 50;
          await this.clock.sleep(backoff(this.clock, tries / this.size, firstMs, 5000), this.closed.signal);
        }
      }
    }
  }

  /** One attempt on one endpoint. */
  async call<T>(endpoint: E, method: string, params: unknown, shape: z.ZodType<T>): Promise<T> {
    await this.check(endpoint);
    return this.ask(endpoint, method, params, shape);
  }

  /** Moves on from `endpoint`, unless a concurrent request already has. */
  leave(endpoint: E): void {
    if (endpoint === this.current) this.index = (this.index + 1) % this.size;
  }

  /** Ends the requests under way, and fails all later ones. */
  close(): void {
    this.closed.abort(new RpcError("unreachable", "the connection was closed"));
  }

  /** Fails unless `endpoint` is of this chain. */
  async check(endpoint: E): Promise<number> {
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

  private async ask<T>(endpoint: E, method: string, params: unknown, shape: z.ZodType<T>): Promise<T> {
    try {
      const reply = shape.safeParse(await endpoint.call(method, params, this.closed.signal));
      if (reply.success) return reply.data;
      throw new RpcError("unreachable", `${endpoint.label} gave a malformed answer to ${method}.`);
    } catch (error) {
      if (isRpcError(error) && !(ANSWERS as readonly string[]).includes(error.kind))
        this.errors.set(error.kind, (this.errors.get(error.kind) ?? 0) + 1);
      throw error;
    }
  }
}
