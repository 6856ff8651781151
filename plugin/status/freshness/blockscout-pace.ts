/** How often a Blockscout server is read, which is at under a tenth of its rate limit. */
import type { IncomingHttpHeaders } from "node:http";
import { endOf, type Wait, waitInHeaders } from "../../chains/rpc/wait";
import type { Clock } from "../../clock";
import type { SamplerSettings } from "../../config/freshness-settings";

const MINUTE = 60_000;

/** Since Blockscout 9.1: 300 requests a minute. */
const USUAL_MS_PER_REQUEST = MINUTE / 300;

/**
 * The pauses at that limit. The index takes two requests and the stats up to three, or one if they fail, so no minute
 * has more than 25. The stats can wait, since Blockscout caches them.
 */
const PAUSE_MS = { index: 7000, stats: 35_000, failedStats: 14_000 };
const MAX_PAUSE_MS = 60 * MINUTE;

/** No header gives a limit's period. It is taken for the shortest of these that has room for every reset seen. */
const PERIODS_MS = [1000, MINUTE, 15 * MINUTE, 60 * MINUTE, 1440 * MINUTE];
/** The limits of 9.1 and of 9.0. */
const KNOWN_PERIODS_MS: Readonly<Record<number, number>> = { 300: MINUTE, 500: 15 * MINUTE };

export class BlockscoutPace {
  /** By path, since each may have its own. */
  private readonly limits = new Map<string, { limit: number; periodMs: number }>();
  private quietUntil = 0;

  constructor(
    private readonly settings: Pick<SamplerSettings, "sampleMs" | "isSampleMsGiven">,
    private readonly clock: Clock,
  ) {}

  /** While the server wants no request: when that ends. */
  get waitsUntil(): number | undefined {
    return this.quietUntil > this.clock.now() ? this.quietUntil : undefined;
  }

  pauseAfter(reading: keyof typeof PAUSE_MS): number {
    const { sampleMs, isSampleMsGiven } = this.settings;
    const scales = [...this.limits.values()].map(({ limit, periodMs }) => periodMs / limit / USUAL_MS_PER_REQUEST);
    // A user who asks for more gets it, as far as the limit that the server states allows.
    const scale = Math.max(isSampleMsGiven ? 0 : 1, ...scales);
    return Math.max(sampleMs, Math.min(MAX_PAUSE_MS, Math.ceil(PAUSE_MS[reading] * scale)));
  }

  observe(path: string, status: number, headers: IncomingHttpHeaders): void {
    const now = this.clock.now();
    const [limit, remaining, reset] = ["limit", "remaining", "reset"].map((it) => count(headers[`x-ratelimit-${it}`]));
    const resetMs = reset === undefined ? undefined : msUntil(reset, now);
    if (limit) {
      const known = this.limits.get(path);
      const least = Math.max(
        resetMs ?? MINUTE,
        KNOWN_PERIODS_MS[limit] ?? 0,
        known?.limit === limit ? known.periodMs : 0,
      );
      this.limits.set(path, { limit, periodMs: PERIODS_MS.find((it) => it >= least) ?? least });
    } else if (status === 200) this.limits.delete(path);

    const asked = status >= 300 ? waitInHeaders(headers) : undefined;
    if (asked) this.wait(asked);
    if (remaining === 0 || (status === 429 && !asked)) {
      // Under 1000 it is more likely a gateway's seconds than the last moment of Blockscout's period.
      const ms = reset !== undefined && reset < 1000 ? Math.min(MINUTE, reset * 1000) : resetMs;
      this.wait({ ms: ms ?? (asked ? 0 : MINUTE) });
    }
  }

  private wait(wait: Wait): void {
    this.quietUntil = Math.max(this.quietUntil, endOf(wait, this.clock.now()));
  }
}

/** Without a limit, Blockscout sends -1. */
function count(header: unknown): number | undefined {
  return typeof header === "string" && /^\d{1,15}$/.test(header) ? Number(header) : undefined;
}

/** Blockscout gives the milliseconds that are left. A gateway before it may give a Unix time instead. */
function msUntil(reset: number, now: number): number {
  return reset < 1e9 ? reset : Math.max(0, (reset < 1e12 ? reset * 1000 : reset) - now);
}
