import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import * as http from "node:http";
import * as https from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inspect, promisify } from "node:util";
import { expect } from "chai";
import { WebSocketServer } from "ws";
import { classify } from "../../../plugin/chains/evm/classify";
import { openSocket } from "../../../plugin/chains/icon/socket";
import { addressOf, httpEndpoint } from "../../../plugin/chains/rpc/endpoint";
import { proxyFor } from "../../../plugin/chains/rpc/proxy-variables";
import { Upstream } from "../../../plugin/status/upstream";
import { Webhook } from "../../../plugin/status/webhook";
import { BEHIND, listen, makeCertificate, startForwardProxy } from "../../support/forward-proxy";
import { deadUrl } from "../../support/server";

describe("The proxy variables", () => {
  const chosen = (url, env) => proxyFor(new URL(url), env)?.variable;

  it("are taken in their order, and an empty one is passed over", () => {
    const order = ["https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"];
    for (const [i, name] of order.entries()) {
      const env = Object.fromEntries(order.map((it, j) => [it, j < i ? "" : "proxy.invalid:3128"]));
      expect(chosen("https://a.invalid", env)).to.equal(name);
      expect(chosen("http://a.invalid", env)).to.equal(order[Math.max(2, i)]);
    }
    expect(chosen("http://a.invalid", { HTTPS_PROXY: "proxy.invalid" })).to.be.undefined;
  });

  for (const [list, direct, proxied] of [
    ["", ["localhost:1", "a.localhost.", "127.0.0.1", "127.0.1.1", "0.0.0.0"], ["localhost.invalid", "192.0.2.1"]],
    [",", ["[::1]", "[::]", "[::ffff:127.0.0.1]"], ["[2001:db8::1]", "[::ffff:192.0.2.1]", "a.invalid."]],
    ["*", ["a.invalid", "192.0.2.1"], []],
    ["x.invalid, A.invalid", ["a.invalid", "b.a.invalid", "a.invalid."], ["ba.invalid"]],
    [".a.invalid *.b.invalid", ["a.invalid", "c.a.invalid", "c.b.invalid"], ["c.invalid"]],
    ["a.invalid:80,192.0.2.1:8545", ["a.invalid", "192.0.2.1:8545"], ["a.invalid:81", "192.0.2.1"]],
    ["192.0.2.0/25,2.200,192.0.2.0/99", ["192.0.2.127"], ["192.0.2.200"]],
    ["2001:db8:0::1,[2001:db8::2]:81", ["[2001:db8::1]", "[2001:db8::2]:81"], ["[2001:db8::2]"]],
  ]) {
    it(`leave out what "${list}" names`, () => {
      for (const name of ["no_proxy", "NO_PROXY"]) {
        const isDirect = (host) => !chosen(`http://${host}`, { http_proxy: "proxy.invalid", [name]: list });
        expect([...direct, ...proxied].filter(isDirect)).to.deep.equal(direct);
      }
    });
  }

  it("are refused by name, and not by value", () => {
    for (const value of ["socks5://u:SECRET@proxy.invalid", "http://", "u:SECRET@:x"])
      expect(() => chosen("http://a.invalid", { ALL_PROXY: value })).to.throw(/^ALL_PROXY is not the URL(?!.*SECRET)/);
  });
});

describe("Traffic through a proxy", () => {
  const CREDENTIALS = "SECRETuser:SECRET@pw";
  const USER = "SECRETuser:SECRET%40pw@";
  const { signal } = new AbortController();
  const isOurs = (name) => /^(https?|all|no)_proxy$/i.test(name);
  const stops = [];
  let folder, tls, saved, heard;
  const started = async (starting) => {
    const it = await starting;
    stops.push(it.stop);
    return it;
  };
  const setVariables = (values) => {
    for (const name of Object.keys(process.env).filter(isOurs)) delete process.env[name];
    Object.assign(process.env, values);
  };
  before(() => {
    tls = makeCertificate((folder = mkdtempSync(join(tmpdir(), "proxy-"))));
    saved = Object.fromEntries(Object.entries(process.env).filter(([name]) => isOurs(name)));
  });
  after(() => rmSync(folder, { recursive: true }));
  afterEach(() => (setVariables(saved), Promise.all(stops.splice(0).map((stop) => stop()))));

  async function origin(scheme = "http") {
    heard = [];
    const server = { http, https }[scheme].createServer({ ...tls }, (request, response) => {
      heard.push(request.headers);
      response.end(JSON.stringify({ result: request.url }));
    });
    new WebSocketServer({ server }).on("connection", (socket, { url }) => socket.send(JSON.stringify(url)));
    return `${scheme}://${BEHIND}:${(await started(listen(server))).port}/path?key`;
  }
  const endpointAt = (url, timeoutMs = 60_000) => httpEndpoint(addressOf("node", { url }), timeoutMs, classify);
  const USES = {
    rpc: async (url) => endpointAt(url).call("eth_call", [], signal),
    upstream: async (url) => (await new Upstream("The relay", url, 60_000, signal).get()).body.result,
    async webhook(url) {
      let warning;
      const webhook = new Webhook(url, (line) => (warning = line));
      webhook.post({ text: "" });
      await webhook.close();
      if (warning) throw new Error(warning);
      return "/path?key";
    },
    async websocket(url) {
      for await (const frame of openSocket(addressOf("icon", { url }), "block", {}, 60_000, signal))
        return frame.replace("/block", "");
    },
  };

  for (const [name, use] of Object.entries(USES)) {
    it(`is tunnelled for the ${name}, and the server never sees the proxy's password`, async () => {
      const proxy = await started(startForwardProxy({ forward: 405, credentials: CREDENTIALS }));
      setVariables({ HTTP_PROXY: `${USER}${proxy.host}` });
      const url = await origin();
      expect([await use(url), proxy.seen]).to.deep.equal(["/path?key", [`CONNECT ${new URL(url).host}`]]);
      expect(heard.filter((headers) => "proxy-authorization" in headers)).to.be.empty;
    });

    it(`fails for the ${name} with the variable's name, and no secret`, async () => {
      const strict = await started(startForwardProxy({ credentials: "other:one" }));
      const forwarding = await started(startForwardProxy({ tunnel: 403, forward: 407 }));
      const mute = await started(startForwardProxy({ tunnel: "close" }));
      const closed = await started(startForwardProxy({ tunnel: 403 }));
      for (const [value, scheme, words] of [
        [`http://${USER}${strict.host}`, "http", "HTTP 407"],
        [`http://${USER}${forwarding.host}`, "http", "HTTP 407"],
        [`http://${USER}${closed.host}`, "https", "HTTP 403"],
        [`http://${USER}${mute.host}`, "https", "has closed the connection"],
        [(await deadUrl()).replace("//", `//${USER}`), "http", "ECONNREFUSED"],
        [`socks5://${USER}${strict.host}`, "http", "is not the URL"],
      ]) {
        setVariables({ http_proxy: value });
        const error = await use(await origin(scheme)).catch((it) => it);
        expect(error.message).to.include("http_proxy").and.include(words);
        expect(inspect(error)).not.to.include("SECRET");
      }
    });
  }

  for (const tunnel of [403, 501, "close"]) {
    it(`is in absolute form if the answer to a tunnel is ${tunnel}`, async () => {
      const proxy = await started(startForwardProxy({ tunnel, credentials: CREDENTIALS }));
      setVariables({ http_proxy: `http://${USER}${proxy.host}` });
      const url = await origin();
      for (const use of [USES.rpc, USES.upstream, USES.webhook]) expect(await use(url)).to.equal("/path?key");
      expect(proxy.seen.filter((it) => it.endsWith(url))).to.deep.equal([`POST ${url}`, `GET ${url}`, `POST ${url}`]);
    });
  }

  for (const tunnel of [200, 403]) {
    it(`keeps its connection until it is released, after a ${tunnel} to a tunnel`, async () => {
      const proxy = await started(startForwardProxy({ tunnel, credentials: CREDENTIALS }));
      setVariables({ http_proxy: `${USER}${proxy.host}` });
      const endpoint = endpointAt(await origin());
      for (let i = 0; i < 4; i++) {
        await endpoint.call("eth_call", [], signal);
        if (i === 2) endpoint.release();
      }
      expect(proxy.seen.filter((it) => it.startsWith("CONNECT"))).to.have.length(2);
    });
  }

  it("names the proxy with an error page, without the password that this repeats", async () => {
    const proxy = await started(startForwardProxy({ tunnel: 403, forward: 403, credentials: CREDENTIALS }));
    setVariables({ http_proxy: `${USER}${proxy.host}` });
    await expect(USES.rpc(await origin())).to.be.rejectedWith(/in http_proxy: <p>Denied: Basic \*\*\* \*\*\*:\*\*\*$/);
  });

  it("gives up on a proxy that hangs, and closes the connection", async () => {
    const proxy = await started(startForwardProxy({ tunnel: "hang" }));
    setVariables({ http_proxy: proxy.host });
    const url = await origin();
    await expect(endpointAt(url, 200).call("eth_call", [], signal)).to.be.rejectedWith(
      "http_proxy did not connect within",
    );
    await expect(openSocket(addressOf("icon", { url }), "block", {}, 200, signal).next()).to.be.rejectedWith("200 ms");
    await Promise.all([...proxy.sockets].map((it) => it.readableEnded || it.destroyed || once(it, "end")));
  });

  it("checks the certificate of the server behind it", async () => {
    setVariables({ https_proxy: (await started(startForwardProxy())).host });
    await expect(USES.rpc(await origin("https"))).to.be.rejectedWith(/self.signed/);
  });

  // Only a new process can be made to trust a certificate.
  for (const scheme of ["http", "https"]) {
    it(`reaches a TLS server through an ${scheme} proxy, holds no process open, and logs no password`, async () => {
      const proxy = await started(startForwardProxy({ credentials: CREDENTIALS, tls: scheme === "https" && tls }));
      setVariables({ HTTPS_PROXY: `${scheme}://${USER}${proxy.host}` });
      const script = `
        const { addressOf, httpEndpoint } = require("./plugin/chains/rpc/endpoint");
        const { openSocket } = require("./plugin/chains/icon/socket");
        const address = addressOf("node", { url: process.argv[1] });
        const [endpoint, { signal }] = [httpEndpoint(address, 60000), new AbortController()];
        (async () => {
          const said = [await endpoint.call("a", [], signal), await endpoint.call("b", [], signal)];
          await new Promise(setImmediate);
          said.push(process.getActiveResourcesInfo().filter((it) => /TCP/.test(it)));
          for await (const frame of openSocket(address, "block", {}, 60000, signal))
            return console.log(JSON.stringify([...said, frame]));
        })();`;
      const { stdout, stderr } = await promisify(execFile)(
        process.execPath,
        ["-r", "ts-node/register/transpile-only", "-e", script, await origin("https")],
        { env: { ...process.env, NODE_EXTRA_CA_CERTS: tls.path, DEBUG: "*" } },
      );
      expect(JSON.parse(stdout)).to.deep.equal(["/path?key", "/path?key", [], "/path/block?key"]);
      expect(proxy.seen).to.have.length(2);
      expect(stderr).to.include("https-proxy-agent").and.not.include("SECRET").and.not.include(btoa(CREDENTIALS));
    });
  }
});
