/** Nodes with quirks, over HTTP on loopback. */
import { revertDataOf } from "../../plugin/chains/rpc/endpoint";
import { disguised } from "../../plugin/testing/faults/quirks/disguise";
import { QuirkyNode } from "../../plugin/testing/faults/quirks/quirky-node";
import { startServer } from "./server";

/** Serves `node`. A wait that it asks for is told by `Retry-After` alone: in seconds, or given a clock as a date. */
export function startFront(node, { datedBy } = {}) {
  const refusalOf = (error) => {
    const seconds = error.data?.rate?.backoff_seconds;
    const reply = { error: { code: error.code ?? -32603, message: error.message, data: revertDataOf(error) } };
    if (seconds === undefined) return reply;
    const date = (later) => new Date(datedBy.now() + 1000 * later).toUTCString();
    const headers = datedBy ? { date: date(0), "retry-after": date(seconds) } : { "retry-after": `${seconds}` };
    return { ...reply, status: 429, headers };
  };
  return startServer(({ method, params }) =>
    node.request({ method, params }).then((result) => ({ result: result ?? null }), refusalOf),
  );
}

/** A front that has the quirks `names`, and does not tell that the node at `url` is for development. */
export async function startQuirkyFront(url, names) {
  const node = new QuirkyNode({
    async request({ method, params }) {
      const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
      const response = await fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body });
      const { result, error } = await response.json();
      if (error) throw Object.assign(new Error(error.message), error);
      return result;
    },
  });
  for (const name of names) await node.begin(name);
  return { ...(await startFront(disguised(node))), node };
}
