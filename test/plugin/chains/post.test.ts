import { once } from "node:events";
import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import { expect } from "chai";
import { post } from "../../../plugin/chains/rpc/post";

describe("A request to a node", () => {
  let server, answer, connections;
  const GZIP = { "content-encoding": "gzip" };
  const ask = ({ signal = new AbortController().signal, timeoutMs = 60_000, headers = {} } = {}) =>
    post(new URL(`http://127.0.0.1:${server.address().port}`), headers, "é", { timeoutMs, maxBytes: 1000 }, signal);

  beforeEach(async () => {
    connections = 0;
    server = createServer((request, response) => answer(response, request)).on("connection", () => connections++);
    await once(server.listen(0, "127.0.0.1"), "listening");
  });
  afterEach(() => (server.closeAllConnections(), server.close()));

  it("states its length in bytes, and uses its connection again", async () => {
    answer = (response, { headers }) => response.writeHead(201).end(headers["content-length"]);
    expect([await ask(), await ask(), connections]).to.deep.equal([
      { status: 201, body: "2" },
      { status: 201, body: "2" },
      1,
    ]);
  });

  it("unpacks an answer, up to the limit", async () => {
    answer = (response) => response.writeHead(200, GZIP).end(gzipSync("x".repeat(1000)));
    expect((await ask()).body).to.equal("x".repeat(1000));
    answer = (response) => response.writeHead(200, GZIP).end(gzipSync("x".repeat(10_000_000)));
    await expect(ask()).to.be.rejectedWith("exceeds 1000 bytes");
    answer = (response) => response.writeHead(200, GZIP).end("not packed");
    await expect(ask()).to.be.rejectedWith("incorrect header check");
  });

  it("gives the status of a packed answer that is empty", async () => {
    answer = (response) => response.writeHead(429, GZIP).end();
    expect(await ask()).to.deep.equal({ status: 429, body: "" });
  });

  it("asks for no packing that it cannot undo", async () => {
    answer = (response, { headers }) => response.end(headers["accept-encoding"]);
    expect((await ask({ headers: { "Accept-Encoding": "gzip, deflate" } })).body).to.equal("gzip");
  });

  it("fails when the server switches protocols", async () => {
    answer = (response) => response.writeHead(101, { connection: "upgrade", upgrade: "websocket" }).flushHeaders();
    await expect(ask()).to.be.rejectedWith("the connection was closed");
  });

  for (const [title, headers] of [
    ["a plain answer", {}],
    ["a packed one", GZIP],
  ]) {
    it(`fails when ${title} stalls, is cut off or is no longer wanted`, async () => {
      const start = (then) => (response) =>
        response.writeHead(200, headers).write(gzipSync("x").subarray(0, 12), () => then(response));
      answer = start(() => undefined);
      await expect(ask({ timeoutMs: 100 })).to.be.rejectedWith("no answer in 100 ms");
      answer = start((response) => response.destroy());
      await expect(ask()).to.be.rejectedWith(/aborted|hang up|ECONNRESET/);
      const stop = new AbortController();
      answer = start(() => stop.abort(new Error("enough")));
      await expect(ask({ signal: stop.signal })).to.be.rejectedWith("enough");
    });
  }
});
