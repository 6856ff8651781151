import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { writeAtomically } from "../../files";
import { isInUse, visitStore } from "./open-store";
import type { Store, StoredLane } from "./store";

/** A lane as its relay has left it, or keeps it at this moment. */
export interface VisitedLane extends StoredLane {
  readonly store: Store;
  readonly path: string;
  readonly isRunning: boolean;
}

/** The stores that a project's relays have used, wherever those are. Each has a note of its own, so none is lost to a race. */
export class StoreRegistry {
  private readonly folder: string;
  private readonly visits = new Map<string, { readonly store: Store; readonly file: string }>();

  constructor(private readonly root: string) {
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

  /** The lanes of the last relay on one store. */
  async lanesAt(path: string): Promise<VisitedLane[]> {
    const store = await this.visit(path);
    const isRunning = isInUse(path);
    return (await store.lanes())
      .filter(({ isCurrent }) => isCurrent)
      .map((lane) => ({ ...lane, store, path, isRunning }));
  }

  /** Of all stores. One that cannot be read is left out, and told to `onError`. */
  async lanes(onError?: (error: unknown) => void): Promise<VisitedLane[]> {
    const lanes: VisitedLane[] = [];
    for (const path of this.paths()) {
      await this.lanesAt(path).then(
        (found) => lanes.push(...found),
        (error: unknown) => onError?.(error),
      );
    }
    return lanes;
  }

  async close(): Promise<void> {
    for (const { store } of this.visits.values()) await store.close();
    this.visits.clear();
  }

  /** A store stays open, unless its file has been replaced. */
  private async visit(path: string): Promise<Store> {
    const stats = statSync(path, { throwIfNoEntry: false });
    const file = `${stats?.ino} ${stats?.birthtimeMs}`;
    const earlier = this.visits.get(path);
    if (earlier?.file === file) return earlier.store;
    this.visits.delete(path);
    await earlier?.store.close();
    const store = visitStore(path);
    this.visits.set(path, { store, file });
    return store;
  }
}
