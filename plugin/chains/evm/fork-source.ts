import { randomUUID } from "node:crypto";
import { json } from "node:stream/consumers";
import { z } from "zod";
import { CrosschainError, messageOf } from "../../errors";
import type { ForkSource } from "../../host";
import { listen } from "../../http-server";
import { exemptLoopback } from "../rpc/proxy-variables";
import type { EvmChain } from "./evm-chain";
import { toQuantity } from "./replies";

/** Hardhat aborts the process if one of these fails. So it gets this in place of the answer, and the fork is given up. */
const STATE_READS = new Map([
  ["eth_getBalance", "0x0"],
  ["eth_getCode", "0x"],
  ["eth_getStorageAt", `0x${"00".repeat(32)}`],
  ["eth_getTransactionCount", "0x0"],
]);
const OTHER_READS = /^eth_(chainId|getBlockBy(Number|Hash)|getLogs|getTransaction(ByHash|Receipt))$/;

/** Hardhat keeps what it has read only of a block that is deep enough, and else asks a hundred times as often. */
const FEIGNED_DEPTH = 10_000;

const call = z.object({ id: z.unknown(), method: z.string(), params: z.array(z.unknown()).nullish() });

/**
 * Serves a chain on loopback for a fork to be made of `block`. So the fork cannot write to the chain, gets its retries and
 * fallback endpoints, and never learns a URL that it might print. The server keeps no process alive.
 * @param blanked An account whose storage the fork is to find empty.
 */
export async function serveForForking(
  chain: EvmChain,
  block: number,
  blanked?: string,
): Promise<ForkSource & { close(): void }> {
  let failure: CrosschainError | undefined;
  const answer = async (body: unknown): Promise<object> => {
    const { id, method, params } = call.parse(body);
    const envelope = { jsonrpc: "2.0", id };
    if (method === "eth_getStorageAt" && String(params?.[0]).toLowerCase() === blanked?.toLowerCase())
      return { ...envelope, result: STATE_READS.get(method) };
    try {
      return { ...envelope, result: await read(chain, block, method, params ?? []) };
    } catch (error) {
      if (!STATE_READS.has(method)) return { ...envelope, error: { code: -32000, message: messageOf(error) } };
      failure ??= new CrosschainError(
        `The fork cannot go on, since it could not read the state of block ${block}. ${messageOf(error)}`,
      );
      return { ...envelope, result: STATE_READS.get(method) };
    }
  };

  exemptLoopback();
  const path = `/${randomUUID()}`;
  // A connection that is closed for being idle may be in the middle of a new request.
  const { server, url, close } = await listen({ port: 0, keepAliveTimeout: 0 }, (request, response) => {
    if (request.url !== path) return void response.writeHead(404).end();
    json(request)
      .then((body) => (Array.isArray(body) ? Promise.all(body.map(answer)) : answer(body)))
      .then((reply) => response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(reply)))
      .catch(() => response.destroy());
  });
  server.on("connection", (socket) => socket.unref()).unref();
  return {
    url: url + path,
    chainId: chain.chainId,
    block,
    check() {
      if (failure) throw failure;
    },
    close: () => void close(),
  };
}

async function read(chain: EvmChain, block: number, method: string, params: unknown[]): Promise<unknown> {
  // Many providers do not serve this one.
  if (method === "net_version") return `${chain.chainId}`;
  if (method === "eth_blockNumber") return toQuantity(block + FEIGNED_DEPTH);
  if (STATE_READS.has(method)) return chain.request(method, params, z.string());
  if (!OTHER_READS.test(method)) throw new CrosschainError(`${method} is not supported on a fork.`);
  const result = await chain.request(method, params, z.unknown());
  // A fork needs no old transaction, and would refuse a block with one of a type that it does not know.
  return result && method.startsWith("eth_getBlockBy") ? { ...result, transactions: [] } : result;
}
