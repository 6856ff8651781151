import { once } from "node:events";
import { expect } from "chai";
import { Wallet } from "ethers";
import hre from "hardhat";
import * as sdk from "icon-sdk-js";
import WebSocket from "ws";
import { IconAccount, IconChain, LightClient } from "../../plugin/chains/icon";
import { classify } from "../../plugin/chains/icon/classify";
import { serveIcon } from "../../plugin/testing/icon/icon-server";
import { IconSimulator } from "../../plugin/testing/icon/simulator";
import { startChain } from "../../tasks/hosts/hardhat2/local-chain";
import { until } from "../support/project";
import { recorded, replayNode } from "../support/recording";

async function post(url, path, body) {
  const response = await fetch(new URL(path, url), {
    method: "POST",
    body: typeof body === "string" ? body : JSON.stringify(body),
  });
  const text = await response.text();
  return { httpStatus: response.status, reply: /^[[{]/.test(text) ? JSON.parse(text) : text };
}

/** Keys and types, with the digits of hex blurred. */
function shapeOf(value) {
  if (Array.isArray(value)) return value.slice(0, 1).map(shapeOf);
  if (value && typeof value === "object")
    return Object.fromEntries(Object.entries(value).map(([key, it]) => [key, shapeOf(it)]));
  return typeof value === "string" ? (/^(0x|hx|cx)/.exec(value)?.[0] ?? "text") : typeof value;
}

describe("The simulated node's front, over the recorded blocks", () => {
  let server;
  before(async () => {
    server = await serveIcon(replayNode(), 0);
  });
  after(() => server.close());

  const needsState = /Transaction|icx_call|getBlockByHeight/;
  for (const { name, path, request, requestText, httpStatus, response, responseText } of [
    ...recorded("calls"),
    ...recorded("errors"),
  ]) {
    // The others are held against the running simulator below.
    if (needsState.test(request?.method ?? "")) continue;
    it(`answers ${name} as the node did`, async () => {
      expect(await post(server.url, path, request ?? requestText)).to.deep.equal({
        httpStatus,
        reply: response ?? responseText,
      });
    });
  }

  async function open(path) {
    const socket = new WebSocket(new URL(path, server.url.replace("http", "ws")));
    const seen = { frames: [] };
    socket
      .on("message", (frame) => seen.frames.push(JSON.parse(frame)))
      .on("close", (closeCode) => (seen.end ??= { by: "server", closeCode }));
    socket
      .on("unexpected-response", (_, { statusCode }) => (seen.end = { by: "http", httpStatus: statusCode }))
      .on("error", () => undefined);
    await until("an answer", () => socket.readyState === WebSocket.OPEN || seen.end);
    return { socket, seen };
  }

  for (const { name, path, request, requestText, frames, end } of recorded("websocket")) {
    it(`streams ${name} as the node did`, async () => {
      const others = await Promise.all(Array.from({ length: name.includes("eleventh") ? 10 : 0 }, () => open(path)));
      const { socket, seen } = await open(path);
      if (!seen.end) socket.send(requestText ?? JSON.stringify(request));
      await until("the frames", () => (end.by === "client" ? seen.frames.length >= frames.length : seen.end));
      // The server answers this only after all that it had to send at once.
      if (!seen.end) await (socket.ping(), once(socket, "pong"));
      expect(seen.frames).to.deep.equal(frames);
      expect(seen.end ?? { by: "client" }).to.deep.equal(
        end.by === "http" ? { by: "http", httpStatus: end.httpStatus } : end,
      );
      await Promise.all(
        [socket, ...others.map((other) => other.socket)]
          .filter(({ readyState }) => readyState === WebSocket.OPEN)
          .map((it) => (it.close(), once(it, "close"))),
      );
    });
  }
});

describe("The simulated ICON chain", () => {
  const { privateKey, address } = recorded("send-transaction");
  const PEER = "btp://0x1.eth/0x01";
  let simulator, server, chain, account, bmc, echo;
  before(async () => {
    simulator = await IconSimulator.start(await startChain(hre, "icon", 31338), 3, 4, [address]);
    server = await serveIcon(simulator.node, 0);
    chain = await IconChain.connect({ name: "icon", endpoints: [server.url] });
    account = new IconAccount(chain, privateKey);
    [bmc, echo] = [simulator.bmc, simulator.echo].map(({ target }) => simulator.contracts.addressOf(target));
    await account.transact({ to: bmc, stepLimit: 1e8, data: { method: "addLink", params: { _link: PEER } } });
  });
  after(() => server.close());

  const ask = async (method, params) => post(server.url, server.url, { jsonrpc: "2.0", id: 1, method, params });
  const exchange = (name) => [...recorded("calls"), ...recorded("errors")].find((it) => it.name === name);
  const send = (fields = {}, from = account) =>
    from.sign({
      to: echo,
      stepLimit: 1e8,
      nonce: Math.floor(Math.random() * 1e9),
      data: { method: "send", params: { toNetwork: "0x1.eth", payload: "0x01" } },
      ...fields,
    });

  it("gives results and blocks the recorded shapes", async () => {
    const calls = {
      "result-single-tx": send(),
      "result-reverted": send({ data: { method: "send", params: { toNetwork: "no.where", payload: "0x" } } }),
      "result-method-not-found": send({ data: { method: "nothing" } }),
      "result-transfer": send({ to: `hx${"12".repeat(20)}`, data: undefined, value: 5n }),
    };
    for (const [name, { params, hash }] of Object.entries(calls)) {
      expect((await ask("icx_sendTransaction", params)).reply.result).to.equal(hash);
      const { result } = (await ask("icx_getTransactionResult", { txHash: hash })).reply;
      expect([shapeOf(result), result.status], name).to.deep.equal([
        shapeOf(exchange(name).response.result),
        exchange(name).response.result.status,
      ]);
    }
    const { result: transaction } = (await ask("icx_getTransactionByHash", { txHash: calls["result-single-tx"].hash }))
      .reply;
    const { result: block } = (await ask("icx_getBlockByHeight", { height: transaction.blockHeight })).reply;
    const keysOf = (it) => Object.keys(it).sort();
    const wanted = exchange("block-single-tx").response.result;
    expect([transaction, block, block.confirmed_transaction_list[0]].map(keysOf)).to.deep.equal(
      [exchange("tx-single").response.result, wanted, wanted.confirmed_transaction_list[0]].map(keysOf),
    );
    expect(await chain.balance(`hx${"12".repeat(20)}`)).to.equal(5);
  });

  it("refuses transactions with the recorded errors, which the client tells apart", async () => {
    const at = (offsetMs, fields = {}) =>
      new IconAccount({ chainId: 3, clock: { now: () => Date.now() + offsetMs }, ...fields }, privateKey);
    const padded = (size) => ({
      data: { method: "x", params: { p: "p".repeat(size - '{"method":"x","params":{"p":""}}'.length) } },
    });
    const [committed, unfunded, cheap] = [
      send(padded(524_288)),
      send({}, new IconAccount(chain, Wallet.createRandom().privateKey)),
      send({ stepLimit: 1 }),
    ];
    for (const { params } of [committed, unfunded, cheap])
      expect((await ask("icx_sendTransaction", params)).httpStatus).to.equal(200);

    for (const [name, params, kind] of [
      ["send-already-committed", committed.params, "already-known"],
      ["send-duplicate-in-pool", unfunded.params, "already-known"],
      ["send-data-524289-bytes", send(padded(524_289)).params, "invalid-tx"],
      ["send-bad-signature", { ...send().params, nonce: "0x0" }, "invalid-tx"],
      ["send-wrong-nid", send({}, at(0, { chainId: 4 })).params, "invalid-tx"],
      ["send-old-timestamp", send({}, at(-3_600_000)).params, "expired"],
      ["send-future-timestamp", send({}, at(3_600_000)).params, "unknown"],
      ["result-no-balance-later", { txHash: unfunded.hash }, "pending"],
      ["result-step-limit-too-low-later", { txHash: cheap.hash }, "not-found"],
      ["wait-result-disabled", { txHash: cheap.hash }, "unsupported"],
    ]) {
      const {
        request: { method },
        httpStatus,
        response: { error },
      } = exchange(name);
      const answer = await ask(method, params);
      const gist = ({ code, message }) => [code, message.split(/[(=]/)[0]];
      expect([answer.httpStatus, gist(answer.reply.error), classify({ method, ...error })], name).to.deep.equal([
        httpStatus,
        gist(error),
        kind,
      ]);
    }
  });

  it("is read, written and watched by icon-sdk-js", async () => {
    const service = new sdk.IconService(new sdk.HttpProvider(server.url));
    const { height } = await service.getLastBlock().execute();
    const notices = [];
    const filter = new sdk.EventFilter("Message(str,int,bytes)", bmc, [PEER]);
    const monitor = service.monitorEvent(
      new sdk.EventMonitorSpec(sdk.BigNumber(height + 1), filter, true),
      (notice) => notices.push(notice),
      () => undefined,
    );

    const transaction = new sdk.Builder.CallTransactionBuilder()
      .from(address)
      .to(echo)
      .stepLimit(1e8)
      .nid(3)
      .version(3)
      .timestamp(Date.now() * 1000)
      .method("send")
      .params({ toNetwork: "0x1.eth", payload: "0xc0ffee" })
      .build();
    const txHash = await service
      .sendTransaction(new sdk.SignedTransaction(transaction, sdk.Wallet.loadPrivateKey(privateKey.slice(2))))
      .execute();
    const { status, eventLogs } = await service.getTransactionResult(txHash).execute();
    expect([Number(status), eventLogs[0].data[0].slice(-6)]).to.deep.equal([1, "c0ffee"]);

    const call = new sdk.Builder.CallBuilder().to(bmc).method("getStatus").params({ _link: PEER }).build();
    expect(await service.call(call).execute()).to.include({ rx_seq: "0x0", tx_seq: eventLogs[0].indexed[2] });
    expect((await service.getBalance(address).execute()).gt(0)).to.be.true;
    expect((await until("the notice", () => notices[0])).logs[0].data).to.deep.equal(eventLogs[0].data);
    monitor.close();
  });

  it("satisfies the light client across changes of validators", async () => {
    await simulator.setValidators(7);
    await simulator.setValidators([20, 21]);
    await simulator.echo.send("0x1.eth", "0x02");
    await simulator.mine(2);
    const seqs = [];
    const client = await LightClient.start(chain, { height: 0 });
    for await (const { events } of client.follow(await chain.lastHeight(), [
      { addr: bmc, event: "Message(str,int,bytes)" },
    ]))
      seqs.push(...events.map(({ indexed }) => indexed[2][0]));
    expect(seqs).to.deep.equal(
      Array.from({ length: Number((await simulator.bmc.getStatus(PEER)).txSeq) }, (_, i) => i + 1),
    );
    await expect(simulator.setValidators(0)).to.be.rejectedWith("from 1 to 256 validators");
  });
});
