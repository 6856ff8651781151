import { once } from "node:events";
import { createServer } from "node:http";
import { setImmediate } from "node:timers/promises";
import { expect } from "chai";
import { z } from "zod";
import { classify } from "../../../plugin/chains/evm/classify";
import { openSocket } from "../../../plugin/chains/icon/socket";
import { addressesOf, addressOf, httpEndpoint } from "../../../plugin/chains/rpc/endpoint";
import { Rpc } from "../../../plugin/chains/rpc/rpc";
import { rpcCallsDuring } from "../../../scripts/bench/rpc-calls";
import { deadUrl, startServer } from "../../support/server";

describe("A chain's endpoints", () => {
  const START = Date.parse("2030-01-01T00:00:00Z");
  const IDENTITY = { method: "eth_chainId", shape: z.number() };
  const OK = { result: "ok" };
  const stops = [];
  let now, clock;
  beforeEach(() => {
    now = START;
    clock = { now: () => now, random: () => 0, sleep: (ms) => setImmediate().then(() => void (now += ms)) };
  });
  afterEach(() => Promise.all(stops.splice(0).map((stop) => stop())));

  /** Gives `answers` in turn, and then "ok". `times` has the clock's time of each call, and `sockets` its connection. */
  async function node(...answers) {
    const [times, sockets] = [[], []];
    const server = await startServer((call, { socket }) => {
      if (call.method === "eth_chainId") return { result: 5 };
      times.push(now - START);
      sockets.push(socket);
      const answer = answers.shift() ?? OK;
      return typeof answer === "function" ? answer(call) : answer;
    });
    stops.push(server.stop);
    return { url: server.url, times, sockets };
  }
  function open(...nodes) {
    const sort = (failure) => (failure.message === "pruned" ? "no-state" : classify(failure));
    const endpoints = addressesOf("net", nodes).map((it) => httpEndpoint(it, 60_000, sort));
    const rpc = new Rpc(endpoints, clock, IDENTITY);
    stops.push(() => rpc.close());
    return rpc;
  }
  const read = (rpc) => rpc.request("eth_call", [], z.unknown());
  const send = (rpc, endpoint = rpc.current) => rpc.call(endpoint, "eth_sendRawTransaction", [], z.unknown());
  const refusal = (after, status = 429, more = {}) => ({
    status,
    body: "",
    headers: { "retry-after": after, ...more },
  });
  const limited = (message, data) => ({ error: { code: -32005, message, data } });

  describe("asked to wait", () => {
    const date = "Sun, 06 Nov 1994 08:49:00 GMT";
    for (const [title, answer, ms] of [
      ["seconds on a 429", refusal("30"), 30_000],
      ["seconds on a 503", refusal("30", 503), 30_000],
      ["seconds on a 403", refusal("1.5", 403), 1500],
      ["five minutes", refusal("300"), 300_000],
      ["seconds on a JSON-RPC error", { ...limited("busy"), headers: { "retry-after": "9" } }, 9000],
      ["seconds on a broken body", { ...refusal("9", 429, { "content-encoding": "gzip" }), body: "plain" }, 9000],
      ["seconds under another id", { ...refusal("9"), body: '{"id":0,"error":{"message":"no"}}' }, 9000],
      ["a date, by the server's clock", refusal("Sun, 06 Nov 1994 08:49:37 GMT", 429, { date }), 37_000],
      ["a date of RFC 850", refusal("Sunday, 06-Nov-94 08:49:37 GMT", 429, { date }), 37_000],
      ["a date of asctime", refusal("Sun Nov  6 08:49:37 1994", 429, { date }), 37_000],
      ["a date, by our clock", refusal("Tue, 01 Jan 2030 00:00:20 GMT", 429, { date: "" }), 20_000],
      ["Infura's backoff", limited("request rate exceeded", { rate: { backoff_seconds: 24 } }), 24_000],
      ["a duration in the data", limited("RPS exceeded", { try_again_in: "1200.5ms" }), 1201],
      ["a duration in the text", limited("Too many requests, retry in 1m10s"), 70_000],
      ["words in the text", limited("Rate limit reached. Try again in 2 minutes."), 120_000],
      ...["", "0", "-5", "soon 1", "1e9", "99:99:99", date].map((it) => [`"${it}" by backing off`, refusal(it), 250]),
    ]) {
      it(`heed ${title}`, async () => {
        const only = await node(answer);
        expect([await read(open(only)), only.times]).to.deep.equal(["ok", [0, ms]]);
      });
    }

    it("heed neither a contract's words nor a header on a success", async () => {
      const revert = { error: { code: 3, message: "rate limit, retry in 10s", data: { retry_after: 10 } } };
      const rpc = open(await node(revert, { ...OK, headers: { "retry-after": "10" } }));
      await expect(read(rpc)).to.be.rejectedWith("rate limit");
      expect([await read(rpc), rpc.pause, now]).to.deep.equal(["ok", undefined, START]);
    });

    it("hold back requests of every kind, which share one sleep", async () => {
      const only = await node(refusal("30"));
      const rpc = open(only);
      await expect(send(rpc)).to.be.rejectedWith("HTTP 429");
      expect(rpc.pause).to.deep.equal({ label: rpc.current.label, until: START + 30_000 });
      const checked = rpc.check(rpc.current).then(() => now - START);
      await Promise.all([read(rpc), read(rpc), send(rpc)]);
      expect([only.times, await checked, rpc.pause]).to.deep.equal([[0, 30_000, 30_000, 30_000], 30_000, undefined]);
      expect([...rpc.errors]).to.deep.equal([["rate-limited", 1]]);
    });

    it("use another meanwhile, even after leaving that", async () => {
      const [first, second] = [await node(refusal("30")), await node()];
      const rpc = open(first, second);
      await read(rpc);
      rpc.leave(rpc.current);
      await send(rpc);
      await expect(send(rpc, rpc.endpoints[0])).to.be.rejectedWith("until 2030-01-01T00:00:30");
      expect([first.times, second.times, rpc.pause]).to.deep.equal([[0], [0, 0], undefined]);
    });

    it("sleep for the one that is free first", async () => {
      const nodes = [await node(refusal("60")), await node(refusal("20")), await node(refusal("9999"))];
      await read(open(...nodes));
      expect(nodes.map(({ times }) => times)).to.deep.equal([[0], [0, 20_000], [0]]);
    });

    it("fail at once in a long wait, which lasts an hour at most", async () => {
      const only = await node(refusal("86400"));
      const rpc = open(only);
      for (const ask of [read, read, send]) {
        const { kind, message } = await ask(rpc).catch((error) => error);
        expect([kind, message.includes("until 2030-01-01T01:00:00")]).to.deep.equal(["rate-limited", true]);
      }
      now += 3_600_000;
      expect([await read(rpc), only.times]).to.deep.equal(["ok", [0, 3_600_000]]);
    });

    it("stop sleeping when they are closed", async () => {
      const only = await node(refusal("30"));
      const rpc = open(only);
      clock.sleep = (_, signal) => (setImmediate().then(() => rpc.close()), once(signal, "abort"));
      await expect(read(rpc)).to.be.rejectedWith("closed");
      expect(only.times).to.deep.equal([0]);
    });

    for (const status of [429, 503]) {
      it(`heed the refusal of a websocket with ${status}`, async () => {
        const server = createServer((_, response) => response.writeHead(status, { "retry-after": "30" }).end());
        await once(server.listen(0, "127.0.0.1"), "listening");
        stops.push(() => server.close());
        const address = addressOf("icon", { url: `http://127.0.0.1:${server.address().port}` });
        const rpc = new Rpc([httpEndpoint(address, 60_000, classify)], clock, IDENTITY);
        const opening = openSocket(address, "block", {}, 60_000, rpc.signal).next();
        const error = await expect(opening).to.be.rejectedWith(`HTTP ${status}`);
        expect(error.kind).to.equal("rate-limited");
        expect(rpc.pause.until).to.equal(START + 30_000);
      });
    }
  });

  describe("and their connections", () => {
    it("keep one until they are left, with one HTTP request a call", async () => {
      const only = await node();
      const rpc = open(only);
      await read(rpc);
      expect(await rpcCallsDuring(() => read(rpc))).to.equal(1);
      rpc.leave(rpc.current);
      await Promise.all([once(only.sockets[0], "close"), read(rpc)]);
      expect(only.sockets.map((it) => only.sockets.indexOf(it))).to.deep.equal([0, 0, 2]);
      rpc.close();
      await once(only.sockets[2], "close");
    });

    it("let a request under way finish, and do not use its connection again", async () => {
      const only = await node(() => (rpc.leave(rpc.current), OK));
      const rpc = open(only);
      expect([await send(rpc), await send(rpc), new Set(only.sockets).size]).to.deep.equal(["ok", "ok", 2]);
    });

    it("repeat a request that crosses the closing of an idle one", async () => {
      const only = await node();
      const rpc = open(only);
      await read(rpc);
      only.sockets[0].destroy();
      expect(await read(rpc)).to.equal("ok");
    });
  });

  describe("and the envelope of an answer", () => {
    const raw =
      (make, status) =>
      ({ id }) => ({ status, body: JSON.stringify(make(id)) });
    for (const [title, make, expected] of [
      ["no result", (id) => ({ jsonrpc: "2.0", id }), null],
      ["no id", () => ({ result: 7 }), 7],
      ["a null id", () => ({ id: null, result: 7 }), 7],
      ["the id as text", (id) => ({ id: `${id}`, result: 7 }), 7],
      ["an array of one", (id) => [{ id, result: 7 }], 7],
    ]) {
      it(`accept ${title}`, async () => expect(await send(open(await node(raw(make))))).to.equal(expected));
    }

    for (const [title, answer, kind] of [
      ["another request's result", raw((id) => ({ id: id - 1, result: "rate limit" })), "unreachable"],
      ["another's error", raw((id) => ({ id: id + 1, error: { message: "nonce too low" } })), "unreachable"],
      ["no result with a failing status", raw((id) => ({ jsonrpc: "2.0", id }), 503), "unreachable"],
      ["other JSON", raw(() => ({ status: "up" })), "unknown"],
      ["an array of two", raw((id) => [1, 2].map((result) => ({ id, result }))), "unknown"],
    ]) {
      it(`refuse ${title}`, async () => {
        expect((await send(open(await node(answer))).catch((error) => error)).kind).to.equal(kind);
      });
    }
  });

  describe("without a block's state", () => {
    const PRUNED = { error: { code: -32000, message: "pruned" } };

    it("ask the others, and stay where they were", async () => {
      const rpc = open(await node(PRUNED), await node(PRUNED), await node());
      expect([await read(rpc), rpc.endpoints.indexOf(rpc.current), rpc.errors.size]).to.deep.equal(["ok", 0, 0]);
    });

    it("ask each once, with no pause, and report the lack", async () => {
      const [first, last] = [await node(PRUNED), await node(PRUNED)];
      const error = await read(open(first, { url: await deadUrl() }, last)).catch((it) => it);
      expect([error.kind, first.times, last.times, now]).to.deep.equal(["no-state", [0], [0], START]);
    });
  });
});
