import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { z } from "zod";
import { messageOf } from "../../errors";
import type { Served } from "../../host";
import type { EvmChain } from "./evm-chain";
import { toQuantity } from "./replies";

/** All that a fork reads. */
const READS = new Set([
  ...["eth_chainId", "eth_getBlockByNumber", "eth_getBlockByHash", "eth_getLogs"],
  ...["eth_getBalance", "eth_getCode", "eth_getStorageAt", "eth_getTransactionCount"],
  ...["eth_getTransactionByHash", "eth_getTransactionReceipt"],
]);

/** Hardhat keeps what it has read only of a block that is deep enough, and else asks a hundred times as often. */
const FEIGNED_DEPTH = 10_000;

const call = z.object({ id: z.unknown(), method: z.string(), params: z.array(z.unknown()).nullish() });

/**
 * Serves a chain on loopback for a fork to be made of `block`. So the fork cannot write to the chain, gets its retries and
 * fallback endpoints, and never learns a URL that it might print.
 */
export async function serveForForking(chain: EvmChain, block: number): Promise<Served> {
  const path = `/${randomUUID()}`;
  const server = createServer((request, response) => {
    if (request.url !== path) return void response.writeHead(404).end();
    json(request)
      .then((body) =>
        Array.isArray(body) ? Promise.all(body.map((it) => answer(chain, block, it))) : answer(chain, block, body),
      )
      .then((reply) => response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(reply)))
      .catch(() => response.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`,
    async close() {
      server.closeAllConnections();
      await new Promise((done) => server.close(done));
    },
  };
}

async function answer(chain: EvmChain, block: number, body: unknown): Promise<object> {
  const { id, method, params } = call.parse(body);
  const envelope = { jsonrpc: "2.0", id };
  // Many providers do not serve this one.
  if (method === "net_version") return { ...envelope, result: `${chain.chainId}` };
  if (method === "eth_blockNumber") return { ...envelope, result: toQuantity(block + FEIGNED_DEPTH) };
  if (!READS.has(method)) return { ...envelope, error: { code: -32601, message: `${method} is not for a fork.` } };
  try {
    const result = await chain.request(method, params ?? [], z.unknown());
    // A fork needs no old transaction, and would refuse a block with one of a type that it does not know.
    return {
      ...envelope,
      result: result && method.startsWith("eth_getBlockBy") ? { ...result, transactions: [] } : result,
    };
  } catch (error) {
    return { ...envelope, error: { code: -32000, message: messageOf(error) } };
  }
}
