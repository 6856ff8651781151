import { addressOf } from "../chains/rpc/endpoint";
import { backoff, type Clock, systemClock } from "../clock";
import { Turns } from "../relay/sending/turns";
import type { Alert } from "./alerts";

const TIMEOUT_MS = 5000;
const ATTEMPTS = 4;

/** Posts alerts as JSON, in order. The relay neither waits for it nor fails with it. */
export class Webhook {
  private readonly turns = new Turns();
  private readonly closing = new AbortController();

  constructor(
    private readonly url: string,
    private readonly warn: (line: string) => void,
    private readonly clock: Clock = systemClock,
  ) {}

  post(alert: Alert): void {
    void this.turns.take(() => this.deliver(alert));
  }

  /** Gives what is left one last attempt. */
  close(): Promise<void> {
    this.closing.abort();
    return this.turns.take(() => Promise.resolve());
  }

  private async deliver(alert: Alert): Promise<void> {
    const { url, headers, label } = addressOf("The alert webhook", { url: this.url });
    // A reason may quote a contract, and chat services read markup and mentions in `text`.
    const body = JSON.stringify({
      ...alert,
      text: alert.text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("@", "@\u200b"),
    });
    for (let attempt = 1; ; attempt++) {
      const request = {
        method: "POST",
        headers: { ...headers, "content-type": "application/json" },
        body,
        redirect: "manual",
      } as const;
      // Neither the answer nor an error's text is shown, since they may repeat the URL.
      const response = await fetch(url, { ...request, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => undefined);
      await response?.body?.cancel().catch(() => undefined);
      if (response?.ok) return;
      if (attempt === ATTEMPTS || this.closing.signal.aborted) {
        return this.warn(
          `${label} has not taken an alert: ${response ? `it answers with status ${response.status}` : "it cannot be reached"}.`,
        );
      }
      await this.clock.sleep(backoff(this.clock, attempt, 1000, 30_000), this.closing.signal);
    }
  }
}
