/** A process in the scratch copy that runs one test at a time, with the mutant that it is told. */
import { once } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { EdrContext } from "@nomicfoundation/edr";
import { clearSnapshots } from "@nomicfoundation/hardhat-network-helpers";
import { getBytes, toBeHex } from "ethers";
import fc from "fast-check";
import hre from "hardhat";
import Mocha from "mocha";
import { nameCustomErrors } from "./error-names";
import { NONE, SURVEY } from "./switch";
import type { Order, Outcome, Reply } from "./test-process";

let mutant = NONE;
let [hits, inFixtures] = [new Set<number>(), new Set<number>()];
/** The hits that have led to the chain's present state. */
let history = new Set<number>();
let openRequests = 0;
const suites = new Map<string, Mocha>();

/** Devnets start chains of their own, so this is the one place that all pass through. */
function switchEveryChain(): void {
  const create = Reflect.get(EdrContext.prototype, "createProvider");
  const onCollectedCoverageCallback = (marks: Uint8Array[]): Promise<void> => {
    for (const id of marks.map((mark) => Buffer.from(mark).readUInt32BE()))
      for (const set of [hits, history]) set.add(id);
    return Promise.resolve();
  };
  EdrContext.prototype.createProvider = async function (type, config, ...rest) {
    const coinbase = getBytes(toBeHex(mutant, 20));
    const observability = mutant === SURVEY ? { codeCoverage: { onCollectedCoverageCallback } } : {};
    const changes = { coinbase, observability, allowUnlimitedContractSize: true };
    const provider = await create.call(this, type, { ...config, ...changes }, ...rest);
    const handle = provider.handleRequest.bind(provider);
    provider.handleRequest = (request) => {
      openRequests++;
      return handle(request).finally(() => openRequests--);
    };
    return provider;
  };
}

/** A test that starts from a snapshot depends on all that led there, and finds that time's mutant switched on. */
function followSnapshots(): void {
  const { provider } = hre.network;
  const request = provider.request.bind(provider);
  const snapshots = new Map<unknown, { mutant: number; history: number[] }>();
  provider.request = async (args) => {
    const result = await request(args);
    if (args.method === "evm_snapshot") {
      snapshots.set(result, { mutant, history: [...history] });
    } else if (args.method === "evm_revert") {
      const snapshot = snapshots.get((args.params as unknown[])[0]);
      history = new Set(snapshot?.history);
      if (snapshot?.mutant !== mutant) await switchDefaultChain();
    } else {
      return result;
    }
    for (const id of history) inFixtures.add(id);
    return result;
  };
}

/** A call sees the coinbase of the last block, so one is mined. */
async function switchDefaultChain(): Promise<void> {
  await hre.network.provider.request({ method: "hardhat_setCoinbase", params: [toBeHex(mutant, 20)] });
  await hre.network.provider.request({ method: "evm_mine" });
}

function suiteOf(file: string): Mocha {
  const known = suites.get(file);
  if (known) return known;
  const mocha = new Mocha({ timeout: 0, reporter: class extends Mocha.reporters.Base {} });
  mocha.cleanReferencesAfterRun(false).addFile(file);
  (mocha as unknown as { loadFiles(): void }).loadFiles();
  suites.set(file, mocha);
  return mocha;
}

function titlesOf(file: string): string[] {
  const titles = new Set<string>();
  suiteOf(file).suite.eachTest((test) => titles.add(test.fullTitle()));
  return [...titles];
}

async function run(order: Order): Promise<Outcome> {
  await isReady;
  const mocha = suiteOf(order.file).grep(new RegExp(`^${order.title.replace(/[^\w ]/g, "\\$&")}$`));
  const isAnother = mutant !== order.mutant;
  mutant = order.mutant;
  if (order.isFresh) {
    await hre.network.provider.request({ method: "hardhat_reset" });
    await clearSnapshots();
  } else if (isAnother) {
    await switchDefaultChain();
  }
  [hits, inFixtures, history] = [new Set(), new Set(), new Set()];
  const started = performance.now();
  let failure: string | undefined;
  const runner = mocha.run().on("fail", (_, error) => (failure ??= String(error).split("\n")[0]));
  await once(runner, "end");
  // What a failed test has left running must not reach the next one.
  for (let idle = 0; idle < 3; idle = openRequests === 0 ? idle + 1 : 0) await nextTurn();
  runner.dispose();
  return { failure, ms: performance.now() - started, hits: [...hits], inFixtures: [...inFixtures] };
}

switchEveryChain();
followSnapshots();
const isReady = nameCustomErrors(hre.network.provider, hre.artifacts);
// A devnet that was kept would go on with the mutant that it was started with.
if ("crosschain" in hre) hre.crosschain.loadFixture = (fixture) => fixture();
// Nobody reads the counterexample, so shrinking it is time lost.
fc.configureGlobal({ endOnFailure: true });
process.on("unhandledRejection", () => undefined);
process.on("disconnect", () => process.exit());
process.on("message", (message: Order | string) => {
  const reply = (value: Reply["value"]): unknown => process.send?.({ value, bytes: process.memoryUsage.rss() });
  if (typeof message === "string") return reply(titlesOf(message));
  run(message).then(reply, (error) => {
    console.error(error);
    process.exit(1);
  });
});
