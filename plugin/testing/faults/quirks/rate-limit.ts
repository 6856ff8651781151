import { type Quirk, refusal } from "./quirk";

const WINDOW = { requests: 50, ms: 5000 };

/** In Infura's words. The first window has been used up by others, so that even a short test meets the limit. */
export const rateLimit: Quirk = {
  answer({ next, memory, now, hit }) {
    if (memory.until === undefined) Object.assign(memory, { until: now + WINDOW.ms, turns: WINDOW.requests });
    else if (now >= memory.until) Object.assign(memory, { until: now + WINDOW.ms, turns: 0 });
    if (++memory.turns <= WINDOW.requests) return next();
    const data = { rate: { backoff_seconds: Math.ceil((Number(memory.until) - now) / 1000) } };
    return Promise.reject(hit(Object.assign(refusal(-32005, "project ID request rate exceeded"), { data })));
  },
};
