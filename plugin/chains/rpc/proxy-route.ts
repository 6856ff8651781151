/** The way to one server through a proxy, whose failures are told apart from the server's. */
import { EventEmitter, once } from "node:events";
import type * as http from "node:http";
import * as net from "node:net";
import type { Duplex } from "node:stream";
import * as tls from "node:tls";
import { hostOf, portOf, type Proxy } from "./proxy-variables";
import { RpcError } from "./rpc-error";
import { basicAuthorization, redactor } from "./url-secrets";
import { type Wait, waitInHeaders } from "./wait";

/** Its message names the variable and nothing else, so it may be shown to anyone. */
export class ProxyError extends RpcError {}

class LoginError extends ProxyError {}

/** What a request adds to its options. Node cannot end a request that has no connection yet. */
export interface Opening {
  readonly cancelOpening?: AbortSignal;
}

type Connect = (options: Opening & { socket?: Duplex }, done?: (error: unknown, socket?: Duplex) => void) => unknown;

export class ProxyRoute {
  readonly #proxy: Proxy;
  readonly #target: URL;
  readonly #credentials: Record<string, string>;
  /** Connections that end at the proxy, which reads each request and passes it on. */
  readonly #forwarding = new WeakSet<Duplex>();

  constructor(proxy: Proxy, target: URL) {
    [this.#proxy, this.#target] = [proxy, target];
    const { authorization } = basicAuthorization(proxy.url);
    this.#credentials = authorization === undefined ? {} : { "proxy-authorization": authorization };
  }

  /** Has `agent` open its connections this way. */
  adopt(agent: http.Agent): void {
    const hooks = agent as unknown as { createConnection: Connect };
    const direct = hooks.createConnection.bind(agent);
    hooks.createConnection = (options, done) =>
      void this.open(options.cancelOpening)
        .then((socket) => (this.#target.protocol === "https:" ? (direct({ ...options, socket }) as Duplex) : socket))
        .then((socket) => done?.(null, socket), done);
  }

  /** Sends `request` once it has a connection, which decides its form. */
  send(request: http.ClientRequest, body?: string): void {
    request.once("socket", (socket) => {
      if (this.#forwarding.has(socket)) {
        request.path = `${this.#target.origin}${request.path}`;
        for (const [name, value] of Object.entries(this.#credentials)) request.setHeader(name, value);
      }
      request.end(body);
    });
  }

  /** Whether an answer on `socket` may be the proxy's own. */
  forwards(socket: Duplex | null): boolean {
    return socket !== null && this.#forwarding.has(socket);
  }

  /** An error page may be the proxy's, and those repeat the request's headers. */
  attributed(page: string): string {
    return `through the proxy in ${this.#proxy.variable}: ${redactor(this.#proxy.url, this.#credentials)(page)}`;
  }

  failure(what: string, wait?: Wait): ProxyError {
    const advice = "Check that variable, or list the server in NO_PROXY";
    return new ProxyError("unreachable", `the proxy in ${this.#proxy.variable} ${what}. ${advice}`, undefined, wait);
  }

  refusal(status: number, wait?: Wait): ProxyError {
    if (status !== 407) return this.failure(`did not connect to the server (HTTP ${status})`, wait);
    const what = "refuses the login (HTTP 407). Give it as http://user:password@host:port";
    return new LoginError("unreachable", `the proxy in ${this.#proxy.variable} ${what}`);
  }

  /** Of `cause` only the code is shown, since its text has the proxy's address. */
  breakdown(cause?: unknown): ProxyError {
    const code = (cause as NodeJS.ErrnoException | undefined)?.code;
    return this.failure(code ? `cannot be reached (${code})` : "has closed the connection, or is not an HTTP proxy");
  }

  /** A tunnel comes first, as for Hardhat: its refusal is plainly the proxy's, and nothing has been sent by then. */
  private async open(signal?: AbortSignal): Promise<Duplex> {
    try {
      return await this.tunnel(signal);
    } catch (error) {
      const isFinal = !(error instanceof ProxyError) || error instanceof LoginError || error.wait !== undefined;
      if (isFinal || this.#target.protocol === "https:") throw error;
      // Many proxies tunnel only to port 443.
      return this.dial(signal);
    }
  }

  private async tunnel(signal?: AbortSignal): Promise<Duplex> {
    const { HttpsProxyAgent } = await import("https-proxy-agent-9");
    signal?.throwIfAborted();
    // The library's debug log has its URL, so the credentials go as a header.
    const library = new HttpsProxyAgent(this.#proxy.url.origin, {
      headers: this.#credentials,
      keepAlive: true,
      signal,
    });
    // Given the real request, it would pass a refusal off as the server's answer.
    const standIn = new EventEmitter() as http.ClientRequest;
    let answer: Pick<http.IncomingMessage, "statusCode" | "headers"> = { headers: {} };
    standIn.once("proxyConnect", (it: typeof answer) => (answer = it));
    const socket = await library
      .connect(standIn, { host: hostOf(this.#target), port: portOf(this.#target), secureEndpoint: false })
      .catch((error: unknown) => Promise.reject(this.breakdown(error)));
    if (answer.statusCode === 200) return readied(socket);
    socket.destroy();
    throw answer.statusCode ? this.refusal(answer.statusCode, waitInHeaders(answer.headers)) : this.breakdown();
  }

  private async dial(signal?: AbortSignal): Promise<Duplex> {
    signal?.throwIfAborted();
    const { url } = this.#proxy;
    const [host, port, isSecure] = [hostOf(url), portOf(url), url.protocol === "https:"];
    const socket = readied(
      isSecure
        ? tls.connect({ host, port, servername: net.isIP(host) ? undefined : host })
        : net.connect({ host, port }),
    );
    try {
      await once(socket, isSecure ? "secureConnect" : "connect", { signal });
    } catch (error) {
      socket.destroy();
      throw this.breakdown(error);
    }
    this.#forwarding.add(socket);
    return socket;
  }
}

/** Whoever uses a socket hears of its errors. Between two users there is nobody to. */
function readied(socket: net.Socket): net.Socket {
  return socket.setNoDelay().on("error", () => undefined);
}
