/** Finds lanes and messages in the stores of a project's relays, whether or not those are running. */
import { resolve } from "node:path";
import { DATABASE_VARIABLE } from "../../plugin/config/service-settings";
import { bytes32 } from "../../plugin/config/variables";
import { CrosschainError, messageOf, printable } from "../../plugin/errors";
import { type MessageState, stateOf as stateOfItem } from "../../plugin/relay/item-state";
import { isDatabaseUrl } from "../../plugin/relay/store/open-store";
import type { VisitedLane } from "../../plugin/relay/store/registry";
import type { Skipper, StoredItem } from "../../plugin/relay/store/store";
import { protocolOf } from "../../plugin/tracing/protocol";
import type { TaskContext } from "../cli/task";
import { isFile } from "../project/env-files";
import type { ProjectProtocol } from "../project/protocol";
import { registryOf } from "../project/stores";
import type * as known from "../protocols";

export interface StoredMessage {
  readonly lane: VisitedLane;
  readonly item: StoredItem;
  readonly protocol?: ProjectProtocol;
  readonly skippedBy: readonly Skipper[];
  /** False if the lane only keeps it, for a destination that it does not serve. */
  readonly isOwn: boolean;
}

/** Runs `action` on the lanes that `--store`, `--profile` and `--lane` leave. */
export async function withLanes(
  { host, args, terminal }: TaskContext,
  action: (lanes: VisitedLane[]) => Promise<void>,
): Promise<void> {
  const [store, profile, name] = [args.text("store"), args.text("profile"), args.text("lane")];
  const registry = registryOf(host, profile);
  try {
    if (store !== undefined && isDatabaseUrl(store))
      throw new CrosschainError(`--store names a SQLite file. Put the URL of a database in ${DATABASE_VARIABLE}.`);
    if (store !== undefined && !isFile(store))
      throw new CrosschainError(`There is no relay store at ${printable(store)}.`);
    const onError = (error: unknown, isDatabase: boolean): void => {
      // Without the database, an old file would be taken for the lane's store, and a skip would go nowhere.
      if (isDatabase) throw error;
      terminal.warn(messageOf(error));
    };
    const all = await (store === undefined ? registry.lanes(onError) : registry.lanesAt(resolve(store)));
    if (all.length === 0)
      throw new CrosschainError("No relay has run in this project yet. Name a store elsewhere with --store.");
    const bare = (text: string): string => text.replace(/\s+/g, "").replace(/->|,/, ":");
    // A lane that has moved to another store is no longer in the old one.
    const isLeftBehind = (lane: VisitedLane): boolean =>
      !lane.isRunning && all.find(({ id }) => id === lane.id) !== lane;
    const lanes = all
      .filter((lane) => !isLeftBehind(lane))
      .filter(
        (lane) =>
          (profile ?? lane.labels.profile) === lane.labels.profile && bare(name ?? lane.name) === bare(lane.name),
      );
    if (lanes.length === 0)
      throw new CrosschainError(`No lane matches. Relays have run on these: ${all.map(titleOf).join("; ")}.`);
    await action(lanes);
  } finally {
    await registry.close();
  }
}

export function titleOf({ name, labels: { protocol, profile } }: Pick<VisitedLane, "name" | "labels">): string {
  const notes = [protocol, profile && `profile ${profile}`].filter(Boolean);
  return printable(notes.length > 0 ? `${name} (${notes.join(", ")})` : name);
}

/** The messages with the id, or of the source transaction, that the task was given. */
async function messagesIn(
  lanes: readonly VisitedLane[],
  given: string,
  protocols: readonly ProjectProtocol[],
): Promise<StoredMessage[]> {
  const hash = bytes32.parse(given.trim());
  const found: StoredMessage[] = [];
  for (const lane of lanes) {
    const { store, id } = lane;
    const byId = await store.items(id, [hash ?? given.trim()]);
    const items = byId.length > 0 || hash === undefined ? byId : await store.itemsOfTransaction(id, hash);
    const skips = await store.skips(id);
    const protocol = protocolOf(protocols, lane);
    for (const item of items) {
      const skippedBy = skips.filter((skip) => skip.id === item.id).map(({ askedBy }) => askedBy);
      found.push({ lane, item, protocol, skippedBy, isOwn: protocol?.isOwn?.(lane.labels, item) ?? true });
    }
  }
  // The text is not repeated: a private key looks just like an id.
  if (found.length === 0)
    throw new CrosschainError(
      "No relay here has read a message with that id or source transaction. It may lack confirmations, or be from before the relay's first block.",
    );
  return found.filter(({ item, isOwn }) => isOwn || !found.some((other) => other.isOwn && other.item.id === item.id));
}

export function stateOf({ item, skippedBy }: StoredMessage): MessageState {
  return stateOfItem(item.state, skippedBy.length > 0);
}

export interface Verdict {
  readonly state: MessageState;
  readonly detail: string | null;
}

/** Runs `judge` on each message that the task was given, and prints the results. */
export function forEachMessage(
  context: TaskContext,
  judge: (message: StoredMessage) => Verdict | Promise<Verdict>,
): Promise<void> {
  const { args, terminal } = context;
  const given = args.message();
  // Loaded late, since the status of whole lanes has no use for their contracts.
  const protocols = (require("../protocols") as typeof known).protocolsOf(context.host);
  return withLanes(context, async (lanes) => {
    const hops = [];
    for (const message of await messagesIn(lanes, given, protocols)) {
      const { lane, item } = message;
      hops.push({ lane: lane.name, id: item.id, txHash: item.txHash, block: item.block, ...(await judge(message)) });
    }
    const lines = hops.map(({ lane, id, state, detail }) => `${lane}  ${id}: ${state}${detail ? `. ${detail}` : ""}`);
    const states = new Set(hops.map(({ state }) => state));
    terminal.result({ state: states.size === 1 ? hops[0]?.state : "mixed", hops }, lines.join("\n"));
  });
}
