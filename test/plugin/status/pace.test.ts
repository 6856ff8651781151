import { setImmediate } from "node:timers/promises";
import { expect } from "chai";
import { toBeHex, toQuantity } from "ethers";
import { freshnessSettingsOf } from "../../../plugin/config/freshness-settings";
import { EvmChain } from "../../../plugin/relay";
import { Sampler } from "../../../plugin/status/freshness/sampler";
import { Upstream } from "../../../plugin/status/upstream";
import { Webhook } from "../../../plugin/status/webhook";
import { BLOCKSCOUT_STATS, NOON, startSite } from "../../support/explorer";
import { manualClock } from "../../support/node";
import { until } from "../../support/project";

const START = NOON * 1000;
const MINUTE = 60_000;
const NINE_ONE = { limit: 300, period: MINUTE };
const NINE_ZERO = { limit: 500, period: 15 * MINUTE };

/**
 * Runs the sampler's own loops in simulated time, over a chain with a transaction in each of its four blocks a second.
 * `indexedAt(t)` is the time up to which Blockscout has the chain, and `interfere(t, path)` may answer in its place.
 */
async function watch(ms, { limit, period, indexedAt = (t) => t - 2000, interfere, settings: given } = {}) {
  let t = 0;
  const heightAt = (time) => 10_000 + Math.floor(time / 250);
  const secondsOf = (height) => NOON + Math.floor((height - 10_000) / 4);
  const hashOf = (height) => toBeHex(height, 32);
  const request = async ({ method, params }) => {
    if (method === "eth_chainId" || method === "eth_gasPrice") return "0x5";
    if (method !== "eth_getBlockByNumber") throw Object.assign(new Error("no such method"), { code: -32601 });
    const n = params[0].startsWith("0x") ? Number(params[0]) : heightAt(t);
    const numbers = { number: toQuantity(n), timestamp: toQuantity(secondsOf(n)), gasLimit: "0x9", gasUsed: "0x1" };
    return { ...numbers, hash: hashOf(n), parentHash: hashOf(n - 1), transactions: [hashOf(n)] };
  };

  const requests = [];
  const site = await startSite((path) => {
    requests.push({ t, path });
    const used = requests.filter((it) => Math.floor(it.t / period) === Math.floor(t / period)).length;
    const headers = limit && {
      "x-ratelimit-limit": limit,
      "x-ratelimit-remaining": limit - used,
      "x-ratelimit-reset": period - (t % period),
    };
    const height = heightAt(indexedAt(t));
    const timestamp = new Date(secondsOf(height) * 1000).toISOString();
    const body = {
      "/api/v2/stats": BLOCKSCOUT_STATS,
      "/api/v2/main-page/blocks": [{ height, timestamp, transactions_count: 1 }],
      "/api/v2/main-page/transactions": [{ hash: hashOf(height), timestamp, block_number: height }],
    }[path];
    return interfere?.(t, path) ?? (body ? { body, headers } : { status: 404, body: "" });
  });

  let sleepers = [];
  const stop = new AbortController();
  const clock = {
    now: () => START + t,
    random: () => 0,
    sleep: (length) => new Promise((wake) => sleepers.push({ at: t + length, wake })),
  };
  const sampler = new Sampler({
    connect: () => EvmChain.connect({ name: "fast", endpoints: [{ request }], clock: manualClock() }),
    index: { blockscout: new Upstream("Blockscout", site.url, 60_000, stop.signal) },
    ...{ relays: [], settings: freshnessSettingsOf(given), clock },
  });
  const { done } = sampler.start(stop.signal);
  // That is the wait for the first reply. The others are the loops of the chain, the index and the stats.
  sleepers.pop();
  const troubles = [];
  for (;;) {
    while (sleepers.length < 3) await setImmediate();
    const { status, subsystems } = sampler.replies().freshness;
    if (status !== "operational") troubles.push({ t, ...subsystems.tx_index });
    t = Math.min(...sleepers.map(({ at }) => at));
    if (t > ms) break;
    for (const { at, wake } of sleepers) if (at === t) wake();
    sleepers = sleepers.filter(({ at }) => at > t);
  }
  stop.abort();
  for (const { wake } of sleepers) wake();
  await Promise.all([done, site.stop()]);
  const mostIn = (span) =>
    Math.max(...requests.map((a) => requests.filter((b) => b.t >= a.t && b.t <= a.t + span).length));
  return { requests, troubles, mostIn };
}

describe("The pace for Blockscout", () => {
  for (const [title, server] of Object.entries({
    9.1: NINE_ONE,
    "9.0": NINE_ZERO,
    "a limit of 1000 an hour": { limit: 1000, period: 60 * MINUTE },
    "a server that states none": { period: MINUTE },
  })) {
    it(`is under a tenth of the limit for ${title}, and a healthy index of a fast chain stays so`, async () => {
      const { mostIn, troubles, requests } = await watch(Math.max(5 * MINUTE, 1.2 * server.period), server);
      expect(mostIn(server.period)).to.be.below((server.limit ?? 300) / 10);
      expect(troubles).to.deep.equal([]);
      const asked = requests.filter(({ path }) => path.startsWith("/explorer-api"));
      expect(asked.filter(({ t }) => t < 60 * MINUTE)).to.have.length(1);
    });
  }

  for (const [title, interfere] of Object.entries({
    "every route fails": (t) => (t > 0 ? { status: 500, body: "" } : undefined),
    "the stats come and go": (t, path) =>
      /stats|bridge/.test(path) && t % 3 > 0 ? { status: 502, body: "" } : undefined,
    "it has the bridge's route": (_, path) => (path.includes("bridge") ? { body: {} } : undefined),
  })) {
    it(`stays so when ${title}`, async () => {
      for (const server of [NINE_ONE, NINE_ZERO]) {
        const { mostIn } = await watch(server.period + 5 * MINUTE, { ...server, interfere });
        expect(mostIn(server.period)).to.be.below(server.limit / 10);
      }
    });
  }

  for (const [title, answer, quietMs] of [
    ["Retry-After", { status: 503, headers: { "retry-after": "100" } }, 100_000],
    ["a refusal's reset", { status: 429, headers: { "x-ratelimit-reset": "45000" } }, 45_000],
    ["a reset in seconds", { status: 429, headers: { "x-ratelimit-reset": "45" } }, 45_000],
    ["a bare 429", { status: 429 }, MINUTE],
    [
      "a limit that others have used up",
      { headers: { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "40000" } },
      40_000,
    ],
  ]) {
    it(`asks for nothing during ${title}, says so, and recovers`, async () => {
      const interfere = (t) => (t === 7000 ? { body: [], ...answer } : undefined);
      const { requests, troubles } = await watch(4 * MINUTE, { ...NINE_ONE, interfere });
      expect(requests.filter(({ t }) => t >= 7000 && t < 7000 + quietMs)).to.have.length(1);
      expect(troubles.find(({ t }) => t === 20_000).detail).to.include("has asked for no requests until");
      expect(troubles.at(-1).t).to.be.below(7000 + quietMs + 14_000);
    });
  }

  it("shows an index that has stalled, at the first reading after its allowance", async () => {
    const indexedAt = (t) => Math.min(t, 70_000);
    for (const [server, settings, at] of [
      [NINE_ONE, {}, 84_000],
      [NINE_ONE, { indexLagBlocks: 1000 }, 91_000],
      [NINE_ZERO, {}, 126_000],
    ]) {
      const { troubles } = await watch(3 * MINUTE, { ...server, indexedAt, settings });
      expect([troubles[0].t, troubles[0].status, troubles.at(-1).t]).to.deep.equal([at, "stale", 3 * MINUTE]);
    }
  });

  it("tells a steady lag that is allowed from one that is not, however seldom it reads", async () => {
    const lagging = async (ms) =>
      (await watch(5 * MINUTE, { ...NINE_ZERO, indexedAt: (t) => t - ms, settings: { indexLagBlocks: 1000 } }))
        .troubles;
    expect(await lagging(13_000)).to.deep.equal([]);
    expect((await lagging(18_000)).at(-1)).to.include({ t: 5 * MINUTE, status: "stale" });
  });

  it("is the user's sampleMs, as far as a stated limit allows", async () => {
    const settings = { sampleMs: 2000, sampleStaleSeconds: 3 };
    const { requests } = await watch(20_000, { settings });
    expect(requests.filter(({ path }) => path.endsWith("blocks"))).to.have.length(11);
    const { mostIn, troubles } = await watch(3 * MINUTE, { ...NINE_ONE, settings });
    expect([mostIn(MINUTE) < 30, troubles]).to.deep.equal([true, []]);
  });
});

describe("Retry-After", () => {
  const REFUSAL = { status: 429, headers: { "retry-after": "90" }, body: "" };
  let site, clock, times;
  async function refusing(count) {
    [clock, times] = [manualClock(), []];
    const start = clock.now();
    site = await startSite(() => (times.push(clock.now() - start) <= count ? REFUSAL : { body: {} }));
  }
  afterEach(() => site.stop());

  it("holds back the webhook's next attempt, and the next alert", async () => {
    await refusing(4);
    const warnings = [];
    const webhook = new Webhook(site.url, (line) => warnings.push(line), clock);
    for (const text of ["first", "second"]) webhook.post({ text });
    await until("five posts", () => times.length === 5).finally(() => webhook.close());
    expect([times, warnings.length]).to.deep.equal([[0, 90_000, 180_000, 270_000, 360_000], 1]);
  });

  it("does not delay the webhook's end, which then warns", async () => {
    await refusing(1);
    const warnings = [];
    const webhook = new Webhook(site.url, (line) => warnings.push(line));
    for (const text of ["first", "second"]) webhook.post({ text });
    await webhook.close();
    expect(times).to.have.length(1);
    expect(warnings[1]).to.include("has asked for no requests until");
  });

  it("holds back the requests to that path of a relay", async () => {
    await refusing(1);
    const relay = new Upstream("The relay", site.url, 60_000, new AbortController().signal, clock);
    await relay.get("api/trace");
    await expect(relay.get("api/trace")).to.be.rejectedWith("The relay has asked for no requests until");
    await relay.get();
    await clock.sleep(90_000);
    await relay.get("api/trace");
    expect(times).to.deep.equal([0, 0, 90_000]);
  });
});
