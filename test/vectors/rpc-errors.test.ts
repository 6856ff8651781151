import { expect } from "chai";
import { classify } from "../../plugin/chains/evm/classify";
import { addressOf, httpEndpoint } from "../../plugin/chains/rpc/endpoint";
import { startServer } from "../support/server";
import { readVectors } from "../support/vectors";

describe("Recorded RPC errors, served over HTTP", () => {
  let server, reply;
  before(async () => {
    server = await startServer(() => reply);
  });
  after(() => server.stop());

  for (const { source, method, httpStatus, code, message, kind } of readVectors("rpc-errors.json")) {
    it(`${source}: "${message.slice(0, 50)}" is ${kind}`, async () => {
      const endpoint = httpEndpoint(addressOf("node", { url: server.url }), 10_000, classify);
      const methods = method === "*" ? ["eth_getLogs", "eth_sendRawTransaction", "eth_call"] : [method];
      const status = httpStatus ?? 200;
      for (reply of [
        { error: { code, message } },
        { error: { code, message: message.toUpperCase() } },
        { body: JSON.stringify({ code, message }) },
      ]) {
        reply.status = status;
        for (const name of methods)
          expect((await endpoint.call(name, [], new AbortController().signal).catch((error) => error)).kind).to.equal(
            kind,
          );
      }
    });
  }
});
