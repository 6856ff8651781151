import * as http from "node:http";
import * as https from "node:https";
import { ProxyRoute } from "./proxy-route";
import { proxyFor } from "./proxy-variables";

/** As Node's own agent. An idle connection keeps no process alive. */
const KEEP_ALIVE = { keepAlive: true, scheduling: "lifo", timeout: 5000 } as const;

/** The kept-alive connections to one server, through the proxy that the environment names for it. */
export class Connections {
  readonly proxy?: ProxyRoute;
  private readonly isSecure: boolean;
  // Private to the language, since an agent knows the host, which may hold a token.
  #agent?: http.Agent;

  /** Fails if that proxy is of no use. */
  constructor(url: URL) {
    const proxy = proxyFor(url);
    this.proxy = proxy && new ProxyRoute(proxy, url);
    this.isSecure = url.protocol === "https:";
  }

  get agent(): http.Agent {
    if (!this.#agent) {
      this.#agent = new (this.isSecure ? https : http).Agent(KEEP_ALIVE);
      this.proxy?.adopt(this.#agent);
    }
    return this.#agent;
  }

  /** Closes the idle ones now, and the others once they have their answer. The next request opens a new one. */
  release(): void {
    const agent = this.#agent;
    if (!agent) return;
    this.#agent = undefined;
    agent.maxFreeSockets = 0;
    for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
  }
}
