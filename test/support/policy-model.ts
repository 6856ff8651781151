/** The four rules as docs/policy.md states them, on plain lists. It shares nothing with the contracts or the plugin. */
const ONE = 10n ** 18n;
const NO_DEBT = 2n ** 256n - 1n;
const sum = (items) => items.reduce((total, { amount }) => total + amount, 0n);
const ceilDiv = (a, b) => (a + b - 1n) / b;

class Window {
  /** Each a list of uses. */
  groups = [];

  live(horizon) {
    return this.groups.filter((uses) => uses.at(-1).at > horizon);
  }

  add(amount, now, period, horizon) {
    const open = this.groups.at(-1);
    if (open && open.at(-1).at > horizon && (now - open[0].at) * 32 < period) return open.push({ at: now, amount });
    const earlier = this.live(horizon).filter((uses) => uses !== open);
    if (earlier.length === 33) earlier.splice(0, 2, [...earlier[0], ...earlier[1]]);
    this.groups = [...earlier, ...(open ? [open] : []), [{ at: now, amount }]];
  }

  most(horizon) {
    return sum(this.live(horizon).flat());
  }

  least(horizon) {
    return sum(this.groups.filter((uses) => uses[0].at > horizon).flat());
  }
}

export class PolicyModel {
  settings = {
    ...{ minHFThreshold: (105n * ONE) / 100n, minHFImprovement: ONE / 100n },
    ...{ periodDuration: 86_400n, globalVolumeLimit: 0n, maxSpreadBps: 50n, maxLiquidityShareBps: 1000n },
    ...{ maxProviderConcentrationBps: 5000n, trackingWindow: 604_800n, concentrationFloor: 100_000n * ONE },
  };
  prices = {};
  limits = {};
  depths = {};
  disabled = new Set();
  windows = new Map();
  horizons = { periodDuration: 0, trackingWindow: 0 };

  /** @param order The names of the registered modules. */
  constructor(order) {
    this.order = order;
  }

  /** The module that denies; "nobody" if none is enabled; null if the action is allowed, and then it is recorded. */
  enforce(action, now) {
    const enabled = this.order.filter((name) => !this.disabled.has(name));
    const denier = enabled.length === 0 ? "nobody" : enabled.find((name) => !this[name](action, now));
    if (denier) return denier;
    const [period, tracking] = [Number(this.settings.periodDuration), Number(this.settings.trackingWindow)];
    if (enabled.includes("volume") && ["flashLoan", "payout"].includes(action.kind)) {
      this.window(`asset ${action.asset}`).add(action.amount, now, period, this.horizon("periodDuration", now));
      this.window("global").add(this.value(action), now, period, this.horizon("periodDuration", now));
    }
    if (enabled.includes("concentration") && action.kind === "flashLoan")
      for (const key of [`provider ${action.provider}`, "total"])
        this.window(key).add(this.value(action), now, tracking, this.horizon("trackingWindow", now));
    return null;
  }

  set(name, value, now) {
    if (name in this.horizons) this.horizons[name] = this.horizon(name, now);
    this.settings[name] = value;
  }

  horizon(name, now) {
    return Math.max(now - Number(this.settings[name]), this.horizons[name]);
  }

  health({ kind, before, after }) {
    const { minHFThreshold, minHFImprovement } = this.settings;
    if (kind !== "healthChange") return true;
    if (after < minHFThreshold) return false;
    return before === NO_DEBT || after === NO_DEBT || after * ONE >= before * (ONE + minHFImprovement);
  }

  spread({ kind, asset, amount, liquidity, spreadBps }) {
    const { maxSpreadBps, maxLiquidityShareBps } = this.settings;
    if (kind !== "swap") return true;
    return (
      spreadBps <= maxSpreadBps &&
      liquidity >= (this.depths[asset] ?? 0n) &&
      amount * 10_000n <= liquidity * maxLiquidityShareBps
    );
  }

  volume(action, now) {
    if (!["flashLoan", "payout"].includes(action.kind)) return true;
    const used = (key) => this.window(key).most(this.horizon("periodDuration", now));
    return (
      action.asset in this.prices &&
      used(`asset ${action.asset}`) + action.amount <= (this.limits[action.asset] ?? 0n) &&
      used("global") + this.value(action) <= this.settings.globalVolumeLimit
    );
  }

  concentration(action, now) {
    if (action.kind !== "flashLoan") return true;
    if (!(action.asset in this.prices)) return false;
    const { concentrationFloor, maxProviderConcentrationBps: cap } = this.settings;
    const own =
      this.window(`provider ${action.provider}`).most(this.horizon("trackingWindow", now)) + this.value(action);
    const total = this.window("total").least(this.horizon("trackingWindow", now)) + this.value(action);
    return own <= concentrationFloor || cap === 10_000n || own * 10_000n <= total * cap;
  }

  value({ asset, amount }) {
    const [price, decimals] = this.prices[asset];
    return ceilDiv(amount * price, 10n ** BigInt(decimals));
  }

  window(key) {
    if (!this.windows.has(key)) this.windows.set(key, new Window());
    return this.windows.get(key);
  }
}
