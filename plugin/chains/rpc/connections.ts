import * as http from "node:http";
import * as https from "node:https";

/** As Node's own agent. An idle connection keeps no process alive. */
const KEEP_ALIVE = { keepAlive: true, scheduling: "lifo", timeout: 5000 } as const;

/** The kept-alive connections to one server. */
export class Connections {
  // Private to the language, since an agent knows the host, which may hold a token.
  readonly #url: URL;
  #agent?: http.Agent;

  constructor(url: URL) {
    this.#url = url;
  }

  get agent(): http.Agent {
    return (this.#agent ??= new (this.#url.protocol === "https:" ? https : http).Agent(KEEP_ALIVE));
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
