import { Connections } from "../chains/rpc/connections";
import { type Address, addressOf } from "../chains/rpc/endpoint";
import { post } from "../chains/rpc/post";
import { ProxyError } from "../chains/rpc/proxy-route";
import { endOf, type Wait } from "../chains/rpc/wait";
import { backoff, type Clock, systemClock } from "../clock";
import { Turns } from "../relay/sending/turns";
import type { Alert } from "./alerts";

const TIMEOUT_MS = 5000;
const ATTEMPTS = 4;

/** Posts alerts as JSON, in order. The relay neither waits for it nor fails with it. */
export class Webhook {
  private readonly turns = new Turns();
  private readonly closing = new AbortController();
  /** The end of the wait that the server has asked for, which holds for later alerts too. */
  private quietUntil = 0;
  private readonly address: Address;
  private readonly connections: Connections;

  /** Fails if the proxy for `url` is of no use, which an operator must learn before the first alert. */
  constructor(
    url: string,
    private readonly warn: (line: string) => void,
    private readonly clock: Clock = systemClock,
  ) {
    this.address = addressOf("The alert webhook", { url });
    this.connections = new Connections(this.address.url);
  }

  post(alert: Alert): void {
    void this.turns.take(() => this.deliver(alert));
  }

  /** Gives what is left one last attempt, unless the server has asked for a wait. */
  close(): Promise<void> {
    this.closing.abort();
    return this.turns.take(() => Promise.resolve());
  }

  private async deliver(alert: Alert): Promise<void> {
    // A reason may quote a contract, and chat services read markup and mentions in `text`.
    const body = JSON.stringify({
      ...alert,
      text: alert.text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("@", "@\u200b"),
    });
    const { address, clock, closing } = this;
    const giveUp = (problem: string): void => this.warn(`${address.label} did not accept an alert: ${problem}.`);
    for (let attempt = 1; ; attempt++) {
      if (this.quietUntil > clock.now()) {
        await clock.sleep(this.quietUntil - clock.now(), closing.signal);
        if (closing.signal.aborted && this.quietUntil > clock.now())
          return giveUp(`it has asked for no requests until ${new Date(this.quietUntil).toISOString()}`);
      }
      const problem = await this.attempt(body);
      if (problem === undefined) return;
      if (attempt === ATTEMPTS || closing.signal.aborted) return giveUp(problem);
      if (this.quietUntil <= clock.now()) await clock.sleep(backoff(clock, attempt, 1000, 30_000), closing.signal);
    }
  }

  /** Gives what went wrong. Neither the answer nor an error's text is shown, since they may repeat the URL. */
  private async attempt(body: string): Promise<string | undefined> {
    const { url, headers } = this.address;
    const limits = { timeoutMs: TIMEOUT_MS, maxBytes: 0 };
    try {
      const { status, wait } = await post(url, headers, body, limits, undefined, this.connections);
      if (status >= 200 && status < 300) return undefined;
      this.heed(wait);
      return `it answers with status ${status}`;
    } catch (error) {
      if (!(error instanceof ProxyError)) return "it cannot be reached";
      this.heed(error.wait);
      return error.message;
    }
  }

  private heed(wait?: Wait): void {
    if (wait) this.quietUntil = endOf(wait, this.clock.now());
  }
}
