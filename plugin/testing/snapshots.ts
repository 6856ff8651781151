import { AsyncLocalStorage } from "node:async_hooks";
import { CrosschainError } from "../errors";
import { showsOrphans } from "./faults/devnet-quirks";
import type { StartedDevnet } from "./started-devnet";

export interface Snapshot {
  /** As often as you like. Snapshots that were taken after this one are then void. */
  restore(): Promise<void>;
}

export async function snapshotOf({ chains, relay, wire }: StartedDevnet): Promise<Snapshot> {
  const backends = chains.map(({ backend }) => backend);
  const [journal, faults] = [relay.journal, structuredClone(wire.state)];
  const rewinds = await Promise.all(backends.map(async (backend) => backend.snapshot?.()));
  // Hardhat's snapshots work once.
  const take = (): Promise<unknown[]> =>
    Promise.all(backends.map(({ local }) => local.request({ method: "evm_snapshot" })));
  let ids = await take();
  return {
    async restore() {
      const results = await Promise.all(
        backends.map(({ local }, i) => local.request({ method: "evm_revert", params: [ids[i]] })),
      );
      if (!results.every(Boolean))
        throw new VoidSnapshot("This snapshot is void, because an earlier one has been restored.");
      ids = await take();
      for (const rewind of rewinds) rewind?.();
      relay.rewind(journal);
      const undone = wire.state;
      wire.state = structuredClone(faults);
      // To a node that has kept its orphans since before the snapshot, this is one more reorg.
      for (const [name, now] of Object.entries(wire.state.chains))
        if (showsOrphans(now)) Object.assign(now.quirks.witnessed, undone.chains[name]?.quirks.witnessed);
    },
  };
}

class VoidSnapshot extends CrosschainError {}

const making = new AsyncLocalStorage<Set<StartedDevnet>>();
const fixtures = new WeakMap<object, { value: unknown; snapshots: Map<StartedDevnet, Snapshot> }>();

export function noteForFixture(devnet: StartedDevnet): void {
  making.getStore()?.add(devnet);
}

/** Runs `fixture` the first time. Later it takes the devnets that that has made back to how it left them. */
export async function loadFixture<T>(fixture: () => Promise<T>): Promise<T> {
  if (fixture.name === "")
    throw new CrosschainError(
      "loadFixture needs a named function. An inline one is another each time, and would never be used again.",
    );
  let loaded = fixtures.get(fixture);
  try {
    for (const snapshot of loaded?.snapshots.values() ?? []) await snapshot.restore();
  } catch (error) {
    // It builds on another fixture, which has been loaded since.
    if (!(error instanceof VoidSnapshot)) throw error;
    loaded = undefined;
  }
  if (!loaded) {
    const devnets = new Set<StartedDevnet>();
    loaded = { value: await making.run(devnets, fixture), snapshots: new Map() };
    for (const devnet of devnets) loaded.snapshots.set(devnet, await snapshotOf(devnet));
    fixtures.set(fixture, loaded);
  }
  for (const devnet of loaded.snapshots.keys()) noteForFixture(devnet);
  return loaded.value as T;
}
