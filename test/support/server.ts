import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/**
 * A JSON-RPC server on loopback. `answer(call, request)` gives `{ result }`, `{ error }` or a raw `{ body }`, each with
 * an optional `status` and `headers`; or nothing, to leave the request hanging.
 */
export async function startServer(answer) {
  const server = createServer(async (request, response) => {
    try {
      const call = JSON.parse(await text(request));
      const reply = await answer(call, request);
      if (!reply) return;
      const { status = 200, headers, body, ...envelope } = reply;
      response.writeHead(status, headers).end(body ?? JSON.stringify({ jsonrpc: "2.0", id: call.id, ...envelope }));
    } catch {
      // The client went away, or the node behind a proxy did.
      response.destroy();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    async stop() {
      server.closeAllConnections();
      await new Promise((done) => server.close(done));
    },
  };
}

/** Stands between a client and the node at `url`. `interfere(call, forward)` answers as in `startServer`. */
export function startProxy(url, interfere) {
  const send = (call) =>
    fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(call) });
  return startServer((call) => interfere(call, async () => (await send(call)).json()));
}

/** A URL on which nothing listens. */
export async function deadUrl() {
  const server = await startServer(() => undefined);
  await server.stop();
  return server.url;
}
