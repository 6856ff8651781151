import { setTimeout } from "node:timers/promises";
import type { z } from "zod";
import type { Clock } from "../../../clock";
import type { Endpoint } from "../../rpc/endpoint";
import type { Rpc } from "../../rpc/rpc";
import { isRpcError, RpcError } from "../../rpc/rpc-error";
import * as replies from "../replies";
import { type EvmHeader, toQuantity } from "../replies";

/** How often in a row a URL is asked, where the next answer may come from another node behind it. */
export const ASKS = 3;
/** A head below the known one is believed after this many answers: the chain has been reset, or all nodes lag. */
const HEAD_ASKS = 8;

/** Healthy nodes are this many blocks apart all the time. */
const USUAL_SPREAD = 2;
const SURVEY_MS = 2000;
const UNEVEN_FOR_MS = 600_000;

/** With several endpoints, one whose head stands still for this many polls is left for the next. */
const STALE_POLLS = 30;

interface Numbered {
  readonly number: number;
}

/**
 * A chain's nodes, as if they were one that is as far as the furthest. One URL may lead to several, of which some lag.
 * So the highest block that any has shown is remembered, and an answer from below it is asked for again.
 */
export class Nodes {
  private height = -1;
  private grewAt = 0;
  private unevenUntil = 0;

  constructor(
    readonly rpc: Rpc,
    private readonly clock: Clock,
    private readonly pollIntervalMs: number,
  ) {}

  /** Whether nodes of different heights have answered lately. If so, "nothing" may be a lagging node's word. */
  get isUneven(): boolean {
    return this.clock.now() < this.unevenUntil;
  }

  /** Finds out how far the chain is, so that a lagging node which answers first is not taken for all. */
  async sample(): Promise<EvmHeader> {
    const latest = (): Promise<EvmHeader> => this.fetch("latest", replies.header);
    // At once, for a balancer that routes by connection.
    const heads = await Promise.all(Array.from({ length: ASKS + 1 }, latest));
    const best = heads.reduce((a, b) => (b.number > a.number ? b : a));
    if (heads.some(({ number }) => number < best.number)) this.noteUneven();
    const others = await this.survey((endpoint) => this.fetchFrom(endpoint, "latest", replies.header));
    const ahead = [...others.values()].filter(({ number }) => number > best.number + USUAL_SPREAD);
    this.raise(Math.max(best.number, ...ahead.map(({ number }) => number)));
    return best;
  }

  head(): Promise<EvmHeader> {
    return this.block("latest", replies.header);
  }

  /** Fails unless it is that very block. @param isFull With whole transactions in place of their hashes. */
  async block<T extends Numbered>(at: number | "latest", shape: z.ZodType<T>, isFull = false): Promise<T> {
    if (at !== "latest") return this.fetch(at, shape, isFull);
    const known = this.height;
    let best = await this.fetch(at, shape, isFull);
    for (let asks = 1; best.number < known && asks < HEAD_ASKS; asks++) {
      this.rpc.leave(this.rpc.current);
      const next = await this.fetch(at, shape, isFull);
      if (next.number >= known) this.noteUneven();
      if (next.number > best.number) best = next;
    }
    if (best.number < known) this.height = best.number;
    else if (best.number > this.height) this.raise(best.number);
    else this.leaveIfStill();
    return best;
  }

  /** Says that the chain has this block. */
  raise(number: number): void {
    if (number > this.height) [this.height, this.grewAt] = [number, this.clock.now()];
  }

  /** As `Rpc.retry`, but a node that lacks a block or its state is asked again at once. */
  insist<T>(action: (endpoint: Endpoint) => Promise<T>): Promise<T> {
    return this.rpc.retry(async (endpoint) => {
      for (let asks = 1; ; asks++) {
        try {
          const answer = await action(endpoint);
          if (asks > 1) this.noteUneven();
          return answer;
        } catch (error) {
          if (asks === ASKS || !isRpcError(error, "node-behind", "no-state")) throw error;
        }
      }
    });
  }

  /** What the endpoints other than the current one answer. Those that fail or take long are left out. */
  async survey<T>(ask: (endpoint: Endpoint) => Promise<T>): Promise<Map<Endpoint, T>> {
    const answers = new Map<Endpoint, T>();
    const others = this.rpc.endpoints.filter((endpoint) => endpoint !== this.rpc.current);
    if (others.length === 0) return answers;
    const done = new AbortController();
    await Promise.race([
      Promise.allSettled(others.map(async (endpoint) => answers.set(endpoint, await ask(endpoint)))),
      setTimeout(SURVEY_MS, undefined, { signal: done.signal }).catch(() => undefined),
    ]);
    done.abort();
    return new Map(answers);
  }

  moveTo(endpoint: Endpoint): void {
    while (this.rpc.current !== endpoint) this.rpc.leave(this.rpc.current);
  }

  private fetch<T extends Numbered>(at: number | "latest", shape: z.ZodType<T>, isFull = false): Promise<T> {
    return this.insist((endpoint) => this.fetchFrom(endpoint, at, shape, isFull));
  }

  private async fetchFrom<T extends Numbered>(
    endpoint: Endpoint,
    at: number | "latest",
    shape: z.ZodType<T>,
    isFull = false,
  ): Promise<T> {
    const tag = at === "latest" ? at : toQuantity(at);
    const block = await this.rpc.call(endpoint, "eth_getBlockByNumber", [tag, isFull], shape.nullable());
    // Some nodes give their latest block in place of one that they lack.
    if (block && (at === "latest" || block.number === at)) return block;
    throw new RpcError("node-behind", `${endpoint.label} does not have block ${at}.`);
  }

  private leaveIfStill(): void {
    const now = this.clock.now();
    if (now - this.grewAt <= STALE_POLLS * this.pollIntervalMs) return;
    this.rpc.leave(this.rpc.current);
    this.grewAt = now;
  }

  private noteUneven(): void {
    this.unevenUntil = this.clock.now() + UNEVEN_FOR_MS;
  }
}
