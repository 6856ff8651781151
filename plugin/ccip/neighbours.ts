/** A source router sends to many chains, and a relay serves one. This is what it knows of those that serve the others. */
import type { Item, ItemHold } from "../relay/lane";
import type { StoreRegistry, VisitedLane } from "../relay/store/registry";
import { messageOf } from "./items";
import type { RouterEnd } from "./route";
import { describeSelector } from "./selectors";

/** What is known of a message for another destination. "settled" also stands for one that is taken on trust. */
export type Fate = "settled" | ItemHold;

/** The most messages of one neighbour that are looked through for those that it keeps for us. */
const MAX_KEPT = 10_000;

/** The label by which lanes of one source router know each other. */
export function sourceLabel({ chain, at }: RouterEnd): string {
  return `${chain.identity}/${at.router}`;
}

export class Neighbours {
  /**
   * @param servedElsewhere Destinations that are somebody else's concern.
   * @param registry Leads to the stores of the project's other relays.
   */
  constructor(
    private readonly source: RouterEnd,
    private readonly servedElsewhere: readonly bigint[],
    private readonly registry?: StoreRegistry,
  ) {}

  async fates(items: readonly Item[]): Promise<Map<string, Fate>> {
    const fates = new Map<string, Fate>();
    const lanes = items.length > 0 ? await this.lanes() : [];
    for (const selector of new Set(items.map((item) => messageOf(item).destChainSelector))) {
      const theirs = items.filter((item) => messageOf(item).destChainSelector === selector);
      const serving = lanes.filter(({ labels }) => labels.destSelector === `${selector}`);
      const settled = await settledIn(serving, theirs);
      for (const item of theirs) {
        const isSettled = settled.has(item.id) || this.servedElsewhere.includes(selector);
        fates.set(item.id, isSettled ? "settled" : holdOf(item, selector, serving));
      }
    }
    return fates;
  }

  async isServed(selector: bigint): Promise<boolean> {
    const serves = ({ labels, isRunning }: VisitedLane): boolean => isRunning && labels.destSelector === `${selector}`;
    return this.servedElsewhere.includes(selector) || (await this.lanes()).some(serves);
  }

  /** The first source block in which another relay has found a message for `selector` that nobody has delivered. */
  async firstKeptFor(selector: bigint): Promise<number | undefined> {
    const blocks: number[] = [];
    for (const { store, id } of await this.lanes()) {
      for (const group of ["unroutable", "elsewhere"] as const) {
        const kept = await store.group(id, group, MAX_KEPT).catch(() => []);
        const first = kept.find((item) => messageOf(item).destChainSelector === selector);
        if (first) blocks.push(first.block);
      }
    }
    return blocks.length > 0 ? Math.min(...blocks) : undefined;
  }

  private async lanes(): Promise<VisitedLane[]> {
    return ((await this.registry?.lanes()) ?? []).filter(({ labels }) => labels.source === sourceLabel(this.source));
  }
}

/** Trouble with another relay's store is that relay's to report. */
async function settledIn(lanes: readonly VisitedLane[], items: readonly Item[]): Promise<Set<string>> {
  const ids = items.map(({ id }) => id);
  const known = await Promise.all(lanes.map(({ store, id }) => store.items(id, ids).catch(() => [])));
  return new Set(known.flat().flatMap(({ id, state }) => (state.settledAt === null ? [] : id)));
}

function holdOf({ id, block }: Item, selector: bigint, serving: readonly VisitedLane[]): ItemHold {
  const running = serving.filter(({ isRunning }) => isRunning);
  const target = describeSelector(selector);
  if (running.some(({ start }) => block >= (start?.block ?? 0))) {
    return { kind: "elsewhere", reason: `Message ${id} is for ${target}, which another relay serves.` };
  }
  const [lane] = [...running, ...serving];
  const relay = `\`npx hardhat ccip:relay${lane?.labels.profile ? ` --profile ${lane.labels.profile}` : ""}\``;
  const advice =
    running.length > 0
      ? `whose relay began to read after it. It is kept: restart ${relay}`
      : `which no running profile serves. It is kept: ${lane ? `run ${relay}` : "add a profile for that chain"}`;
  return {
    kind: "unroutable",
    reason: `Message ${id} is unroutable. It is for ${target}, ${advice} to deliver it. Until then, send transfers for that chain through the mainnet hub.`,
  };
}
