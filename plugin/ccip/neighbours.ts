/** A source router sends to many chains, and a relay serves one. This is what it knows of those that serve the others. */
import { ifImplemented } from "../chains/evm/contract-reader";
import { fromHex } from "../codecs/bytes";
import type { Item, ItemHold } from "../relay/lane";
import type { StoreRegistry, VisitedLane } from "../relay/store/registry";
import type { Store } from "../relay/store/store";
import { routerKit } from "./contracts";
import { destLabel, destLabelOf, isFor, messageOf } from "./items";
import type { RouterDeployment } from "./route";
import { describeSelector } from "./selectors";

/** What is known of a message for another destination. "settled" also stands for one that is taken on trust. */
export type ForeignState = "settled" | ItemHold;

const PAGE = 1000;

/** The label by which lanes of one source router know each other. */
export function sourceLabel({ chain, at }: RouterDeployment): string {
  return `${chain.identity}/${at.router}`;
}

export class Neighbours {
  /**
   * @param servedElsewhere Destinations that are somebody else's concern.
   * @param registry Leads to the stores of the project's other relays.
   */
  constructor(
    private readonly source: RouterDeployment,
    private readonly servedElsewhere: readonly bigint[],
    private readonly registry?: StoreRegistry,
  ) {}

  /** @param own The destination of the relay that asks. */
  async fates(items: readonly Item[], own: RouterDeployment): Promise<Map<string, ForeignState>> {
    const fates = new Map<string, ForeignState>();
    const lanes = items.length > 0 ? await this.lanes() : [];
    for (const label of new Set(items.map(destLabelOf))) {
      const theirs = items.filter((item) => destLabelOf(item) === label);
      const serving = lanes.filter(({ labels }) => labels.dest === label);
      const settled = new Set([...(await settledIn(serving, theirs)), ...(await executedBeside(own, theirs))]);
      const skipped = await skippedIn(serving);
      for (const item of theirs) {
        const selector = messageOf(item).destChainSelector;
        const isSettled =
          settled.has(item.id) || (selector !== own.selector && this.servedElsewhere.includes(selector));
        fates.set(
          item.id,
          isSettled
            ? "settled"
            : skipped.has(item.id)
              ? { kind: "elsewhere", reason: `Message ${item.id} is skipped by its own relay.` }
              : holdOf(item, serving, own),
        );
      }
    }
    return fates;
  }

  async isServed(selector: bigint): Promise<boolean> {
    const serves = ({ labels, isRunning }: VisitedLane): boolean =>
      isRunning && labels.dest?.split("/")[0] === `${selector}`;
    return this.servedElsewhere.includes(selector) || (await this.lanes()).some(serves);
  }

  /** The first source block in which another relay has found a message for `dest` that nobody has delivered. */
  async firstKeptFor(dest: RouterDeployment): Promise<number | undefined> {
    const blocks: number[] = [];
    for (const { store, id } of (await this.lanes()).filter(
      ({ labels }) => labels.dest !== destLabel(dest.selector, dest.at.router),
    )) {
      const first = await firstUnsettled(store, id, dest).catch(() => undefined);
      if (first) blocks.push(first.block);
    }
    return blocks.length > 0 ? Math.min(...blocks) : undefined;
  }

  private async lanes(): Promise<VisitedLane[]> {
    return ((await this.registry?.lanes()) ?? []).filter(({ labels }) => labels.source === sourceLabel(this.source));
  }
}

async function firstUnsettled(store: Store, lane: string, dest: RouterDeployment): Promise<Item | undefined> {
  for (
    let page = await store.unsettled(lane, PAGE);
    page.length > 0;
    page = await store.unsettled(lane, PAGE, page.at(-1))
  ) {
    const first = page.find((item) => isFor(dest, item));
    if (first) return first;
  }
  return undefined;
}

async function skippedIn(lanes: readonly VisitedLane[]): Promise<Set<string>> {
  const skips = await Promise.all(lanes.map(({ store, id }) => store.skips(id).catch(() => [])));
  return new Set(skips.flat().map(({ id }) => id));
}

/** Trouble with another relay's store is that relay's to report. */
async function settledIn(lanes: readonly VisitedLane[], items: readonly Item[]): Promise<Set<string>> {
  const ids = items.map(({ id }) => id);
  const known = await Promise.all(lanes.map(({ store, id }) => store.items(id, ids).catch(() => [])));
  return new Set(known.flat().flatMap(({ id, state }) => (state.settledAt === null ? [] : id)));
}

/** Of messages for one router: those that it has executed, if it is an earlier one of the relay's own destination. */
async function executedBeside({ chain, selector }: RouterDeployment, items: readonly Item[]): Promise<string[]> {
  const [message] = items.slice(0, 1).map(messageOf);
  if (message?.destChainSelector !== selector) return [];
  const ids = items.map(({ id }) => id);
  const states = fromHex((await ifImplemented(routerKit.at(chain, message.destRouter).getExecutionStates(ids))) ?? "");
  return ids.filter((_, i) => states[i]);
}

function holdOf(item: Item, serving: readonly VisitedLane[], own: RouterDeployment): ItemHold {
  const { id, block } = item;
  const { destChainSelector: selector, destRouter } = messageOf(item);
  const running = serving.filter(({ isRunning }) => isRunning);
  const target = `${selector === own.selector ? `the router ${destRouter} on ` : ""}${describeSelector(selector)}`;
  if (running.some(({ start }) => block >= (start?.block ?? 0))) {
    return { kind: "elsewhere", reason: `Message ${id} is for ${target}, which another relay serves.` };
  }
  const [lane] = [...running, ...serving];
  const relay = `\`npx hardhat ccip:relay${lane?.labels.profile ? ` --profile ${lane.labels.profile}` : ""}\``;
  const advice =
    running.length > 0
      ? `whose relay began to read after it. It is kept: restart ${relay}`
      : `which no running profile serves. It is kept: ${lane ? `run ${relay}` : "add a profile for that destination"}`;
  return {
    kind: "unroutable",
    reason: `Message ${id} is unroutable, and not known to be delivered. It is for ${target}, ${advice} to deliver it. Until then, send transfers for that chain through the mainnet hub.`,
  };
}
