import type { Clock } from "../../clock";
import { bytes32 } from "../../config/variables";
import { printable } from "../../errors";
import { stateOf } from "../../relay/item-state";
import type { Lane } from "../../relay/lane";
import type { Store, StoredItem } from "../../relay/store/store";
import { isEvm } from "../../tracing/hop";
import { carriesBlocks, type TraceScope } from "../../tracing/protocol";
import { flatten } from "../../tracing/story";
import { traceTransaction } from "../../tracing/trace";
import { Feed } from "../feed";
import type { Health } from "../health";
import {
  type Activity,
  type HopRow,
  MAX_ANCHORS,
  MAX_MESSAGES,
  type MessageKey,
  type MessageRow,
  newestOf,
  type RelaySource,
  sampleOf,
} from "./activity";

export interface LocalParts {
  readonly lanes: readonly Lane[];
  readonly store: Store;
  readonly health: () => Promise<Health>;
  readonly scope: TraceScope;
  readonly clock: Clock;
}

/** The relay in this process. */
export class LocalRelay implements RelaySource {
  readonly name = "this relay";
  readonly feed: Feed<Activity>;

  constructor(private readonly parts: LocalParts) {
    this.feed = new Feed(() => this.activity(), parts.clock);
  }

  async search(query: string): Promise<MessageRow[]> {
    const { lanes, store } = this.parts;
    const hash = bytes32.parse(query);
    const rows = await this.rowsOf(lanes, async ({ id }) => [
      ...(await store.items(id, [hash ?? query.replace(/^#/, "")])),
      ...(hash === undefined ? [] : (await store.itemsOfTransaction(id, hash)).filter((item) => item.id !== hash)),
    ]);
    return newestOf(rows, MAX_MESSAGES);
  }

  async trace({ lane: name, protocol, id }: MessageKey): Promise<HopRow[] | undefined> {
    const { lanes, store, scope } = this.parts;
    const lane = lanes.find((it) => it.name === name && protocolNameOf(it) === protocol);
    const [row] = await this.rowsOf(lane ? [lane] : [], (it) => store.items(it.id, [id]));
    if (!lane || !row) return undefined;

    const [from, to] = [lane.source.name, lane.destination.chain.name];
    // An ICON lane knows a message's block, but not its transaction.
    const origin = carriesBlocks(scope.protocols, lane)
      ? undefined
      : scope.chains.find((it) => it.name === from && isEvm(it));
    const sent = (origin && (await traceTransaction(scope, origin, row.txHash))) ?? [];
    // Where each lane numbers its own messages, one transaction can send two with the same id.
    const same = sent.filter((hop) => hop.protocol === protocol && hop.id === id);
    const hops = flatten(same.length > 1 ? same.filter((hop) => hop.to === to) : same);
    const nothing = { txHash: null, gasUsed: null, fragments: null, seconds: null };
    if (hops.length === 0)
      return [
        {
          depth: 0,
          from,
          to,
          kind: "message",
          content: `from block ${row.block}`,
          state: row.state,
          detail: row.detail,
          ...nothing,
        },
      ];
    return hops.map((hop, i) => ({
      ...hop,
      receiverGasUsed: hop.receiverGasUsed?.toString() ?? null,
      suggestedGasLimit: hop.suggestedGasLimit?.toString() ?? null,
      gasUsed: hop.gasUsed?.toString() ?? null,
      detail: hop.detail ?? (i === 0 && hop.state === "pending" ? row.detail : null),
    }));
  }

  private async activity(): Promise<Activity> {
    const { lanes, store, health, scope } = this.parts;
    const latest = async (isAnchor: boolean, limit: number): Promise<MessageRow[]> => {
      const chosen = lanes.filter((lane) => carriesBlocks(scope.protocols, lane) === isAnchor);
      return newestOf(await this.rowsOf(chosen, ({ id }) => store.latest(id, limit)), limit);
    };
    const rows = (await health()).lanes;
    return {
      ...sampleOf(rows),
      lanes: rows,
      messages: await latest(false, MAX_MESSAGES),
      anchors: await latest(true, MAX_ANCHORS),
    };
  }

  private async rowsOf(lanes: readonly Lane[], read: (lane: Lane) => Promise<StoredItem[]>): Promise<MessageRow[]> {
    const rows: MessageRow[] = [];
    for (const lane of lanes) {
      const items = await read(lane);
      const skipped = new Set(items.length > 0 ? (await this.parts.store.skips(lane.id)).map(({ id }) => id) : []);
      for (const { id, txHash, block, blockHash, foundAt, state } of items) {
        const detail = state.detail === null ? null : printable(state.detail, 1000);
        rows.push({
          lane: lane.name,
          protocol: protocolNameOf(lane),
          id,
          txHash,
          block,
          blockHash,
          foundAt,
          state: stateOf(state, skipped.has(id)),
          detail,
        });
      }
    }
    return rows;
  }
}

function protocolNameOf({ labels }: Lane): string {
  return labels?.protocol ?? "";
}
