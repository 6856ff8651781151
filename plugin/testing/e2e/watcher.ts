import { inspect } from "node:util";
import { id as keccakOfText } from "ethers";
import type { ChainClient, Sent, ServiceEvent, Subscription } from "../../btp/clients/client";
import { isRpcError } from "../../chains/rpc/rpc-error";
import { systemClock } from "../../clock";
import { CrosschainError, messageOf, printable } from "../../errors";
import type { Relay } from "../../relay/relay";
import type { Arrived, AwaitedName, Expectations } from "./scenario";

export interface WatchOptions {
  /** Stepped while waiting. Without it, somebody else's relay is waited for. */
  readonly relay?: Pick<Relay, "step">;
  /** How far a message has got, and why no further. */
  readonly storyOf: (sent: Sent) => Promise<string>;
  /** In place of the chains' own settings. */
  readonly timeoutMs?: number;
  readonly pollIntervalMs?: number;
  readonly signal: AbortSignal;
}

interface Feed {
  readonly chain: ChainClient;
  readonly poll: Subscription;
  readonly events: ServiceEvent[];
}

const NAMES: readonly string[] = ["TransferStart", "TransferReceived", "TransferEnd", "Received"];

/** Collects the proven events of all chains, and picks out those of one message. */
export class Watcher {
  private constructor(
    private readonly feeds: readonly Feed[],
    private readonly terms: WatchOptions,
  ) {}

  static async open(chains: readonly ChainClient[], terms: WatchOptions): Promise<Watcher> {
    const feeds = await Promise.all(
      chains.map(async (chain) => ({ chain, poll: await chain.subscribe(), events: [] })),
    );
    return new Watcher(feeds, terms);
  }

  fragmentsAt({ network }: ChainClient): number {
    return this.feedOf(network).events.filter(({ name }) => name === "FragmentReceived").length;
  }

  async waitFor<Given extends Expectations>(sent: Sent, expected: Given): Promise<Arrived<Given>> {
    const names = Object.keys(expected) as AwaitedName[];
    const isKnown = (name: AwaitedName): boolean =>
      NAMES.includes(name) && (expected[name] === true || typeof expected[name] === "function");
    if (names.length === 0 || !names.every(isKnown))
      throw new CrosschainError(
        `waitForEvents takes an object with some of the keys ${NAMES.join(", ")}, each with true or a function.`,
      );
    const { relay, signal, pollIntervalMs } = this.terms;
    const settings = [sent.fromNetwork, sent.toNetwork].map((network) => this.feedOf(network).chain.settings);
    const timeoutMs = this.terms.timeoutMs ?? settings.reduce((sum, { e2eTimeoutMs }) => sum + e2eTimeoutMs, 0);

    for (const deadline = Date.now() + timeoutMs; !signal.aborted;) {
      const round = await relay?.step();
      const problem = await this.collect();
      const found = names.map((name) => this.find(sent, name));
      const mistake = (await mistakeIn(found, expected)) ?? this.refundOf(sent, names);
      if (mistake !== undefined) throw await this.failure(sent, mistake);
      const missing = names.filter((_, i) => !found[i]);
      if (missing.length === 0) return Object.fromEntries(names.map((name, i) => [name, found[i]])) as Arrived<Given>;
      if (Date.now() >= deadline)
        throw await this.failure(
          sent,
          `No ${missing.join(" and no ")} has come within ${timeoutMs / 1000} s.${problem ? ` ${problem}` : ""}`,
        );
      if (!round?.progressed)
        await systemClock.sleep(pollIntervalMs ?? Math.min(...settings.map((it) => it.pollIntervalMs)), signal);
    }
    throw new CrosschainError("The run was stopped.");
  }

  /** A node's failure may pass, so it is only told of. One that cannot prove its events ends the wait. */
  private async collect(): Promise<string | undefined> {
    let problem: string | undefined;
    for (const { poll, events } of this.feeds) {
      try {
        events.push(...(await poll()));
      } catch (error) {
        if (!isRpcError(error)) throw error;
        problem = error.message;
      }
    }
    return problem;
  }

  private find({ sn, fromNetwork, toNetwork }: Sent, name: AwaitedName): ServiceEvent | undefined {
    const isAtSource = name === "TransferStart" || name === "TransferEnd";
    return this.feedOf(isAtSource ? fromNetwork : toNetwork).events.find((event) => {
      if (event.name === "FragmentReceived" || event.name !== name || event.sn !== sn) return false;
      // Each source counts for itself.
      if (event.name === "TransferReceived") return event.fromNetworkHash === keccakOfText(fromNetwork);
      return event.name !== "Received" || event.fromNetwork === fromNetwork;
    });
  }

  /** A transfer that has been refunded will never be received. */
  private refundOf(sent: Sent, names: readonly AwaitedName[]): string | undefined {
    const end = names.includes("TransferReceived") ? this.find(sent, "TransferEnd") : undefined;
    return end?.name === "TransferEnd" && end.code !== 0
      ? `The transfer was refunded: "${printable(end.response)}".`
      : undefined;
  }

  private async failure(sent: Sent, what: string): Promise<CrosschainError> {
    const story = await this.terms.storyOf(sent).catch((error: unknown) => `It cannot be traced: ${messageOf(error)}`);
    return new CrosschainError(`${what}\n${story}`);
  }

  private feedOf(network: string): Feed {
    const feed = this.feeds.find(({ chain }) => chain.network === network);
    if (feed) return feed;
    throw new CrosschainError(`${printable(String(network))} is none of this run's networks.`);
  }
}

async function mistakeIn(
  found: readonly (ServiceEvent | undefined)[],
  expected: Expectations,
): Promise<string | undefined> {
  for (const event of found.filter((it) => it !== undefined)) {
    const isRight = expected[event.name as AwaitedName] as true | ((event: ServiceEvent) => unknown);
    if (isRight !== true && !(await isRight(event)))
      return `${event.name} is not as expected: ${printable(inspect(event, { breakLength: Infinity, depth: 3 }), 600)}`;
  }
  return undefined;
}
