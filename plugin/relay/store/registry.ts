import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { writeAtomically } from "../../files";
import { isDatabaseUrl, visitStore } from "./open-store";
import { isInUse } from "./sqlite/lock";
import type { Store, StoredLane } from "./store";

/** A lane as its relay has left it, or keeps it at this moment. */
export interface VisitedLane extends StoredLane {
  readonly store: Store;
  readonly isRunning: boolean;
  /** On a shared store, who runs it. */
  readonly worker?: string;
}

/** The stores that a project's relays have used, wherever those are. Each has a note of its own, so none is lost to a race. */
export class StoreRegistry {
  private readonly folder: string;
  private readonly visits = new Map<string, { readonly store: Promise<Store>; readonly file: string }>();

  /** @param databases Each gives the URL of a shared store, if there is one. No note names those, since a URL is a secret. */
  constructor(
    private readonly root: string,
    private readonly databases: readonly (() => string | undefined)[] = [],
  ) {
    this.folder = join(root, ".crosschain", "stores");
  }

  add(path: string): void {
    // Relative, so that a project can be moved with its stores.
    const note = relative(this.root, path);
    writeAtomically(join(this.folder, createHash("sha256").update(note).digest("hex").slice(0, 16)), note);
  }

  /** The one that was last started comes first. */
  paths(): string[] {
    const notes = existsSync(this.folder) ? readdirSync(this.folder).filter((name) => /^[0-9a-f]{16}$/.test(name)) : [];
    const files = notes
      .map((name) => join(this.folder, name))
      .sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs);
    return files.map((file) => resolve(this.root, readFileSync(file, "utf8"))).filter((path) => existsSync(path));
  }

  /** The lanes of the last relay on a file, or of all workers on a database. */
  async lanesAt(location: string): Promise<VisitedLane[]> {
    const store = await this.visit(location);
    const holders = await store.leases?.holders();
    const isLocked = !holders && isInUse(location);
    return (await store.lanes())
      .filter(({ isCurrent }) => isCurrent)
      .map((lane) => ({ ...lane, store, isRunning: holders?.has(lane.id) ?? isLocked, worker: holders?.get(lane.id) }));
  }

  /** Of all stores, the databases first. One that cannot be read is left out, and told to `onError`. */
  async lanes(onError?: (error: unknown, isDatabase: boolean) => void): Promise<VisitedLane[]> {
    const lanes: VisitedLane[] = [];
    const seen = new Set<string>();
    for (const locate of [...this.databases, ...this.paths().map((path) => () => path)]) {
      try {
        const location = locate();
        if (location === undefined || seen.has(location)) continue;
        seen.add(location);
        lanes.push(...(await this.lanesAt(location)));
      } catch (error) {
        onError?.(error, this.databases.includes(locate));
      }
    }
    return lanes;
  }

  async close(): Promise<void> {
    for (const { store } of this.visits.values()) await close(store);
    this.visits.clear();
  }

  /** A store stays open, unless its file has been replaced. */
  private async visit(location: string): Promise<Store> {
    const stats = isDatabaseUrl(location) ? undefined : statSync(location, { throwIfNoEntry: false });
    const file = `${stats?.ino} ${stats?.birthtimeMs}`;
    const earlier = this.visits.get(location);
    if (earlier?.file === file) return earlier.store;
    const store = close(earlier?.store).then(() => visitStore(location));
    this.visits.set(location, { store, file });
    store.catch(() => this.visits.delete(location));
    return store;
  }
}

async function close(visit?: Promise<Store>): Promise<void> {
  await (await visit?.catch(() => undefined))?.close();
}
