/** Reads of a chain's state. Each names its block, since a lagging node answers for "latest" with its own. */
import { z } from "zod";
import { isRpcError, RpcError } from "../../rpc/rpc-error";
import * as replies from "../replies";
import { toQuantity } from "../replies";
import type { Nodes } from "./nodes";

export interface StateQuery<T> {
  readonly method: string;
  /** The address or the call. */
  readonly subject: unknown;
  readonly shape: z.ZodType<T>;
  /** Whether `0x` is no answer to it. */
  readonly needsOutput?: boolean;
}

/** A node has answered `0x`, as it does for an address without code, and as some do for state that they have pruned. */
class EmptyAnswer extends RpcError {}
class NullAnswer extends RpcError {}

/** As of `block`, or else of the head. Fails with "no-state" however the node says that it does not know. */
export async function readState<T>(nodes: Nodes, query: StateQuery<T>, block?: number): Promise<T> {
  const { method, subject, shape, needsOutput = false } = query;
  const at = block ?? (await nodes.head()).number;
  const nothing = z.literal(needsOutput ? [null, "", "0x"] : [null, ""]);
  const answer = z.union([nothing.transform((said) => ({ said })), shape.transform((value) => ({ value }))]);
  try {
    return await nodes.insist(async (endpoint) => {
      const reply = await nodes.rpc.call(endpoint, method, [subject, toQuantity(at)], answer);
      if ("value" in reply) return reply.value;
      const message = `${endpoint.label} has no answer to ${method} as of block ${at}.`;
      if (reply.said === "0x") throw new EmptyAnswer("no-state", message);
      // A node without the state of its head is of no use, and is left for the next.
      throw new NullAnswer(block === undefined ? "unreachable" : "no-state", message);
    });
  } catch (error) {
    // A node that keeps the state of its head alone may have moved on.
    const hasMoved =
      block === undefined && (error instanceof NullAnswer || isRpcError(error, "no-state", "node-behind"));
    const head = hasMoved ? (await nodes.head()).number : at;
    if (head === at) throw error;
    return readState(nodes, query, head);
  }
}

/**
 * Undefined if there is no contract. Every node has the state of its head, so an older block's `0x` is believed only if
 * the head's is the same.
 */
export async function callOutput(nodes: Nodes, call: object, block?: number): Promise<string | undefined> {
  try {
    return await readState(nodes, { method: "eth_call", subject: call, shape: replies.hex, needsOutput: true }, block);
  } catch (error) {
    if (!(error instanceof EmptyAnswer)) throw error;
    if (block !== undefined && (await callOutput(nodes, call).catch(() => "")) !== undefined) throw error;
    return undefined;
  }
}

/** How many of an account's transactions are mined. */
export function minedCount(nodes: Nodes, address: string, block?: number): Promise<number> {
  return readState(
    nodes,
    { method: "eth_getTransactionCount", subject: address, shape: replies.count, needsOutput: true },
    block,
  );
}

/** The same with those in the pool. Some nodes count fewer here than are mined, and some refuse the tag. */
export async function pendingCount(nodes: Nodes, address: string, block?: number): Promise<number> {
  const pooled = nodes.rpc
    .request("eth_getTransactionCount", [address, "pending"], replies.orNothing(replies.count))
    .catch((error: unknown) => {
      if (isRpcError(error, "unsupported", "unknown", "node-behind", "no-state")) return null;
      throw error;
    });
  const [mined, pending] = await Promise.all([minedCount(nodes, address, block), pooled]);
  return Math.max(mined, pending ?? 0);
}
