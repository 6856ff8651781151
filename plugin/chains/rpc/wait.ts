/** The ways in which a server asks to be left alone for a while. */
import type { IncomingHttpHeaders } from "node:http";

/** A length of time, or a moment that only the reader's clock can turn into one. */
export type Wait = { readonly ms: number } | { readonly until: number };

/** A server's mistake must not silence it for days. */
const MAX_WAIT_MS = 3_600_000;

const NUMBER = /^\d+(\.\d+)?$/;
const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, mil: 1, s: 1000, m: 60_000, h: 3_600_000 };
const DURATION = /(\d{1,12}(?:\.\d{1,12})?) ?(ms|mil(?=lisec)|s|m|h)(?:lisec|ec|in|our)?(?:ond|ute)?s?(?![a-z])/gi;
const IN_WORDS = new RegExp(`(?:retry|try again) (?:in|after) ((?:${DURATION.source} ?){1,3})`, "i");

/** When the wait is over, which is never before `now`. */
export function endOf(wait: Wait, now: number): number {
  return now + Math.ceil(Math.max(0, Math.min(MAX_WAIT_MS, "ms" in wait ? wait.ms : wait.until - now)));
}

/** `Retry-After`. A date counts from the answer's own `Date`, since the two clocks may differ. */
export function waitInHeaders({ "retry-after": value = "", date = "" }: IncomingHttpHeaders): Wait | undefined {
  const [until, sent] = [timeOf(value), timeOf(date)];
  if (until === undefined) return seconds(value);
  return sent === undefined ? { until } : { ms: until - sent };
}

/** The `data` of a JSON-RPC error. */
export function waitInData(data: unknown): Wait | undefined {
  if (typeof data !== "object" || data === null) return undefined;
  const fields = { ...data, ...(data as { rate?: object }).rate } as Record<string, unknown>;
  const value = fields.backoff_seconds ?? fields.retry_after ?? fields.retryAfter ?? fields.try_again_in;
  return seconds(value) ?? (typeof value === "string" ? waitInWords(`retry in ${value}`) : undefined);
}

/** Such as "retry in 1m30s" or "try again after 5 seconds". */
export function waitInWords(message: string): Wait | undefined {
  const parts = [...(IN_WORDS.exec(message)?.[1] ?? "").matchAll(DURATION)];
  if (parts.length === 0) return undefined;
  return {
    ms: parts.reduce((sum, [, count, unit = ""]) => sum + Number(count) * (UNIT_MS[unit.toLowerCase()] ?? 0), 0),
  };
}

function seconds(value: unknown): Wait | undefined {
  const text = typeof value === "number" || typeof value === "string" ? String(value) : "";
  return NUMBER.test(text) ? { ms: Number(text) * 1000 } : undefined;
}

/** `Date.parse` finds a date in almost anything, and takes one without a zone for local time. */
function timeOf(text: string): number | undefined {
  if (!/\d\d:\d\d:\d\d/.test(text)) return undefined;
  const time = Date.parse(/:\d\d \d{4}$/.test(text) ? `${text} GMT` : text);
  return Number.isNaN(time) ? undefined : time;
}
