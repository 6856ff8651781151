/** Nodes with quirks, over HTTP on loopback. */
import { type Provider, revertDataOf } from "../../plugin/chains/rpc/endpoint";
import type { Clock } from "../../plugin/clock";
import { disguised } from "../../plugin/testing/faults/quirks/disguise";
import { QuirkyNode } from "../../plugin/testing/faults/quirks/quirky-node";
import type { QuirkName } from "../../plugin/testing/faults/quirks/table";
import { type Call, type Reply, type Server, startServer } from "./server";

interface Refusal extends Error {
  readonly code?: unknown;
  readonly data?: { readonly rate?: { readonly backoff_seconds: number } };
}

/** EIP-1193, over something that gives JSON-RPC replies. */
export function providerOf(send: (call: Call) => Promise<Reply>): Provider {
  return {
    async request({ method, params = [] }) {
      const { result, error } = await send({ id: 1, method, params: params as unknown[] });
      if (error) throw Object.assign(new Error(error.message), error);
      return result;
    },
  };
}

export function providerAt(url: string): Provider {
  return providerOf(async (call) => {
    const body = JSON.stringify({ jsonrpc: "2.0", ...call });
    const response = await fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body });
    return (await response.json()) as Reply;
  });
}

/** A provider's answer as a reply. A wait that the node asks for is told by `Retry-After` alone: in seconds, or given a clock as a date. */
export async function replyOf(answer: () => unknown, datedBy?: Clock): Promise<Reply> {
  try {
    return { result: (await answer()) ?? null };
  } catch (thrown) {
    const { code, message, data } = thrown as Refusal;
    // Without a code it is no answer of a node, but a fault of the front.
    if (typeof code !== "number") throw thrown;
    const error = { code, message, data: revertDataOf(thrown) };
    const seconds = data?.rate?.backoff_seconds;
    if (seconds === undefined) return { error };
    if (!datedBy) return { error, status: 429, headers: { "retry-after": `${seconds}` } };
    const date = (later: number): string => new Date(datedBy.now() + 1000 * later).toUTCString();
    return { error, status: 429, headers: { date: date(0), "retry-after": date(seconds) } };
  }
}

export function startFront(node: Provider, { datedBy }: { datedBy?: Clock } = {}): Promise<Server> {
  // Hardhat's own provider gives a revert no code.
  const coded = (error: Refusal): never => {
    throw Object.assign(error, { code: error.code ?? -32603 });
  };
  return startServer(({ method, params }) => replyOf(() => node.request({ method, params }).catch(coded), datedBy));
}

/** A front that has the quirks `names`, and does not tell that the node at `url` is for development. */
export async function startQuirkyFront(
  url: string,
  names: readonly QuirkName[],
): Promise<Server & { node: QuirkyNode }> {
  const node = new QuirkyNode(providerAt(url));
  for (const name of names) await node.begin(name);
  return { ...(await startFront(disguised(node))), node };
}
