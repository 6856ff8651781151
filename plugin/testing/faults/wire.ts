/** What stands between a devnet's relay and its chains, and can misbehave. */
import { Transaction } from "ethers";
import type { Chain } from "../../chains/chain";
import type { Provider } from "../../chains/rpc/endpoint";
import { Hold, type Item, type Lane } from "../../relay/lane";
import { carriesBlocks } from "../../tracing/protocol";
import { DEVNET_PROTOCOLS } from "../protocols";
import { DevnetClock } from "./clock";
import type { Quirk } from "./quirks/quirk";
import { type QuirkState, QuirkyNode } from "./quirks/quirky-node";
import type { QuirkName } from "./quirks/table";

/** Of one transaction's messages, or of a whole lane's. */
export interface HoldOrder {
  readonly txHash?: string;
  readonly lane?: string;
  /** It ends after this many rounds, or once that transaction's message has arrived. With neither, it lasts. */
  rounds?: number;
  readonly after?: string;
}

/** How many more requests, rounds or transactions each fault lasts. */
export interface ChainFaults {
  errors: number;
  outage: number;
  drops: number;
  duplicates: number;
  pause: number;
  spike?: { rounds: number; readonly baseFee: bigint; readonly usual: bigint };
  /** The last block that is final, while a reorg is in the making. */
  finalBlock?: number;
  readonly quirks: QuirkState;
  /** Infinity for one that lasts. */
  readonly quirkRounds: Partial<Record<QuirkName, number>>;
  /** What the relay takes the node for, if not for a development one. */
  guise?: Quirk["needs"];
  /** From before a quirk has set its own. */
  usualBaseFee?: bigint;
}

/** Plain data, so that a snapshot can copy it. */
export interface FaultState {
  holds: HoldOrder[];
  chains: Record<string, ChainFaults>;
  crash?: { readonly losesStore: boolean };
}

export const HELD_ON_PURPOSE = "The test holds it back.";

/** As real nodes have worded them. */
const ERRORS = [
  { code: -32005, message: "rate limit exceeded" },
  { code: -32000, message: "request timed out" },
  { code: -32603, message: "internal error" },
];
const SENDS = ["eth_sendRawTransaction", "icx_sendTransaction"];

export class Wire {
  readonly clock = new DevnetClock();
  state: FaultState = { holds: [], chains: {} };
  /** "dead" from a crash until the next relay starts, and "sound" while that does. */
  mode: "faulty" | "dead" | "sound" = "faulty";
  onCrash?: (losesStore: boolean) => void;
  /** A node has become another kind, which a relay only finds out when it starts. */
  onNewNode?: () => void;
  /** Each connects a new relay to one chain. */
  readonly connections: (() => Promise<void>)[] = [];
  /** The relay's endpoints, if not just the node with its quirks. `sound` is the same chain without them. */
  route?: (chain: string, quirky: Provider, sound: Provider) => (Provider | string)[];
  private readonly nodes = new Map<string, QuirkyNode>();

  of(chain: string): ChainFaults {
    return (this.state.chains[chain] ??= {
      errors: 0,
      outage: 0,
      drops: 0,
      duplicates: 0,
      pause: 0,
      quirks: { memories: {}, witnessed: {} },
      quirkRounds: {},
    });
  }

  /** Gives the node with the chain's quirks. */
  addNode(chain: string, real: Provider): QuirkyNode {
    this.nodes.set(chain, new QuirkyNode(real, this.clock, () => this.of(chain).quirks));
    return this.nodeOf(chain);
  }

  nodeOf(chain: string): QuirkyNode {
    const node = this.nodes.get(chain);
    if (!node) throw new Error(`${chain} is not an EVM chain of this devnet.`);
    return node;
  }

  /** The chain as the relay sees it. */
  provider(chain: string, real: Provider): Provider {
    return {
      request: (args) => (this.mode === "sound" ? real.request(args) : this.request(this.of(chain), real, args)),
    };
  }

  /** The lane as the relay sees it. */
  lane(lane: Lane): Lane {
    const isHeld = ({ txHash }: Item): boolean =>
      !carriesBlocks(DEVNET_PROTOCOLS, lane) &&
      this.state.holds.some((hold) => hold.txHash === txHash || hold.lane === lane.name);
    const source = overriding<Chain>(lane.source, {
      confirmed: async (head) =>
        Math.min(await lane.source.confirmed(head), this.of(lane.source.name).finalBlock ?? Infinity),
    });
    if (lane.ordered) {
      const build: Lane["build"] = async (items, limits) => {
        const held = items.findIndex(isHeld);
        if (held !== 0) return lane.build(held === -1 ? items : items.slice(0, held), limits);
        if (limits.followsPending) return undefined;
        throw new Hold(`Message ${items[0]?.id} must wait. ${HELD_ON_PURPOSE}`);
      };
      return overriding(lane, { source, build });
    }
    const screen: Lane["screen"] = async (items, context) => {
      const free = items.filter((item) => !isHeld(item));
      const verdicts = await lane.screen?.(free, context);
      return items.map((item) =>
        isHeld(item)
          ? { kind: "held", reason: `Message ${item.id} must wait. ${HELD_ON_PURPOSE}` }
          : (verdicts?.[free.indexOf(item)] ?? "ready"),
      );
    };
    return overriding(lane, { source, screen });
  }

  private async request(
    faults: ChainFaults,
    real: Provider,
    args: Parameters<Provider["request"]>[0],
  ): Promise<unknown> {
    if (this.mode === "dead" || faults.outage > 0) throw new Error("connection refused");
    if (faults.errors > 0) throw Object.assign(new Error(), ERRORS[--faults.errors % ERRORS.length]);
    if (!SENDS.includes(args.method)) return real.request(args);

    const signed = (): Transaction => Transaction.from((args.params as string[])[0]);
    if (faults.drops > 0) {
      faults.drops--;
      return signed().hash;
    }
    try {
      return await real.request(args);
    } finally {
      if (faults.duplicates > 0) await this.repeat(faults, real, signed());
      const { crash } = this.state;
      this.state.crash = undefined;
      if (crash) this.onCrash?.(crash.losesStore);
    }
  }

  /** The same call again from the same key, as a second relay would make it. */
  private async repeat(faults: ChainFaults, real: Provider, { from, to, data, gasLimit }: Transaction): Promise<void> {
    faults.duplicates--;
    await real.request({ method: "hardhat_impersonateAccount", params: [from] });
    // It is mined also if it reverts, as it should.
    await real
      .request({ method: "eth_sendTransaction", params: [{ from, to, data, gas: `0x${gasLimit.toString(16)}` }] })
      .catch(() => undefined);
  }
}

/** `target` with some members replaced. Its own methods go on seeing it as it is. */
export function overriding<T extends object>(target: T, members: Partial<T>): T {
  return new Proxy(target, {
    get(_, key) {
      // A proxy may give nothing else for a property that cannot change.
      const own = Object.getOwnPropertyDescriptor(target, key);
      if (own?.writable === false && !own.configurable) return own.value as unknown;
      const value: unknown = Reflect.get(key in members ? members : target, key);
      return typeof value === "function" ? (value.bind(target) as unknown) : value;
    },
  });
}
