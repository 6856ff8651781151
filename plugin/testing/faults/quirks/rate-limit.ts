import { type Quirk, refusal } from "./quirk";

const WINDOW = { requests: 50, ms: 5000 };

/** In Infura's words. The first window has been used up by others, so that even a short test meets the limit. */
export const rateLimit: Quirk = {
  answer({ next, spell, now, hit }) {
    if (spell.until === undefined) Object.assign(spell, { until: now + WINDOW.ms, turns: WINDOW.requests });
    else if (now >= spell.until) Object.assign(spell, { until: now + WINDOW.ms, turns: 0 });
    if (++spell.turns <= WINDOW.requests) return next();
    const data = { rate: { backoff_seconds: Math.ceil((Number(spell.until) - now) / 1000) } };
    return Promise.reject(hit(Object.assign(refusal(-32005, "project ID request rate exceeded"), { data })));
  },
};
