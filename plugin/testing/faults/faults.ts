import { parseUnits } from "ethers";
import { CrosschainError, printable } from "../../errors";
import type { RelayEvent } from "../../relay/events";
import type { ChainBackend } from "../backend";
import type { DevnetChain } from "../devnet-chain";
import { checkKeys } from "../option-keys";
import { chainWith, hashIn, type TransactionRef } from "../references";
import { setBaseFee } from "./base-fee";
import { DevnetQuirks } from "./devnet-quirks";
import type { QuirkName } from "./quirks/table";
import { withReorg } from "./reorg";
import type { HoldOrder, Wire } from "./wire";

/** A devnet's chain, or its name. */
export type ChainRef = string | { readonly name: string };

/** `devnet.faults`. A round is one `relay.step()`, and `relay.drain()` waits out whatever ends by itself. */
export interface Faults {
  /** Keeps back a transaction's messages, or all from one chain to another, until `release`. */
  hold(what: TransactionRef | { readonly from: ChainRef; readonly to: ChainRef }): Promise<void>;
  /** Ends every hold. */
  release(): void;
  delay(transaction: TransactionRef, rounds: number): Promise<void>;
  /** Lets the second's messages overtake the first's, where their protocol allows it. */
  reorder(first: TransactionRef, second: TransactionRef): Promise<void>;
  /** The relay's next transactions to the chain are each made twice. */
  duplicate(chain: ChainRef, count?: number): void;
  /** The chain's node takes the relay's next transactions, and loses them. */
  dropTransaction(chain: ChainRef, count?: number): void;
  /**
   * Replaces the blocks that the chain gets during `work`. Your transactions are mined again, and the relay's are lost.
   * @param options.lose Loses yours too.
   * @param options.deep Has the relay take those blocks for final, as it would with too few confirmations.
   */
  reorg(chain: ChainRef, work: () => unknown, options?: { lose?: boolean; deep?: boolean }): Promise<void>;
  /** The relay dies right after its next broadcast, and a new one starts on what it had stored. */
  crashRelay(options?: { loseStore?: boolean }): void;
  /** The relay's next requests to the chain are rate-limited, time out or fail. */
  rpcErrors(chain: ChainRef, count?: number): void;
  outage(chain: ChainRef, rounds?: number): void;
  /** @param gwei The base fee. The default is twice the relay's ceiling. */
  feeSpike(chain: ChainRef, rounds?: number, gwei?: number): Promise<void>;
  /** Pauses the chain's CCIP router and its tether. */
  pause(chain: ChainRef, rounds?: number): Promise<void>;
  /**
   * Has the chain's node behave as some real ones do, until `heal` or for some rounds. Only the relay sees it.
   * @returns How many of the node's answers the quirk has changed since, so that a test can check that it had an effect.
   */
  quirk(chain: ChainRef, name: QuirkName, rounds?: number): Promise<{ readonly hits: number }>;
  /** Ends every fault. */
  heal(): Promise<void>;
}

const ROUNDS = 3;
const ROUND_MS = 1000;

export class FaultInjector implements Faults {
  /** Settles once the quirks that were asked for have begun, also if the test has not waited for them. */
  beginnings: Promise<unknown> = Promise.resolve();
  private readonly quirks = new Map<string, DevnetQuirks>();

  constructor(
    private readonly wire: Wire,
    private readonly chains: readonly { readonly backend: ChainBackend; readonly chain: DevnetChain }[],
  ) {}

  /** Whether a fault is waiting for rounds to pass. */
  get isTimed(): boolean {
    const { holds, chains } = this.wire.state;
    return (
      holds.some(({ rounds }) => rounds !== undefined) ||
      Object.values(chains).some(({ outage, pause, spike }) => outage > 0 || pause > 0 || spike) ||
      Object.values(chains).some(({ quirkRounds }) => Object.values(quirkRounds).some(Number.isFinite))
    );
  }

  async hold(what: Parameters<Faults["hold"]>[0]): Promise<void> {
    const given = await what;
    if (typeof given !== "object" || given === null || hashIn(given) !== undefined)
      return this.add({ txHash: await this.hashOf(given as TransactionRef) });
    checkKeys("hold", given, ["from", "to"]);
    const { from, to } = given as Record<"from" | "to", ChainRef>;
    this.add({ lane: `${this.find(from).chain.name} -> ${this.find(to).chain.name}` });
  }

  release(): void {
    this.wire.state.holds = [];
  }

  async delay(transaction: TransactionRef, rounds: number): Promise<void> {
    this.add({ txHash: await this.hashOf(transaction), rounds: checked(rounds) });
  }

  async reorder(first: TransactionRef, second: TransactionRef): Promise<void> {
    this.add({ txHash: await this.hashOf(first), after: await this.hashOf(second) });
  }

  duplicate(chain: ChainRef, count = 1): void {
    this.wire.of(this.find(chain, "a transaction made twice").chain.name).duplicates += checked(count);
  }

  dropTransaction(chain: ChainRef, count = 1): void {
    this.wire.of(this.find(chain, "a transaction dropped").chain.name).drops += checked(count);
  }

  async reorg(ref: ChainRef, work: () => unknown, options: { lose?: boolean; deep?: boolean } = {}): Promise<void> {
    checkKeys("reorg", options, ["lose", "deep"]);
    const { lose = false, deep = false } = options;
    const { backend, chain } = this.find(ref);
    if (backend.icon || backend.besu)
      throw new CrosschainError(`The blocks of ${chain.name} are final, so it cannot have a reorg.`);
    const relay = backend.relay?.address.toLowerCase();
    const wasPaused = this.wire.of(chain.name).pause > 0;
    try {
      const during = async (forkPoint: number): Promise<void> => {
        this.wire.of(chain.name).finalBlock = deep ? undefined : forkPoint;
        await work();
        // For a quirk that begins later.
        await this.wire.nodeOf(chain.name).witnessFrom(forkPoint + 1);
      };
      await withReorg(backend.local, during, (sender) => !lose && sender !== relay);
      const isPaused = this.wire.of(chain.name).pause > 0;
      if (isPaused !== wasPaused) await setPaused(chain, isPaused);
    } finally {
      this.wire.of(chain.name).finalBlock = undefined;
    }
  }

  crashRelay(options: { loseStore?: boolean } = {}): void {
    checkKeys("crashRelay", options, ["loseStore"]);
    this.wire.clock.takeOver();
    this.wire.state.crash = { losesStore: options.loseStore ?? false };
  }

  rpcErrors(chain: ChainRef, count = ROUNDS): void {
    this.wire.of(this.find(chain).chain.name).errors += checked(count);
  }

  outage(chain: ChainRef, rounds = ROUNDS): void {
    this.wire.of(this.find(chain).chain.name).outage = checked(rounds);
  }

  async feeSpike(ref: ChainRef, rounds = ROUNDS, gwei?: number): Promise<void> {
    const { backend, chain } = this.find(ref, "a fee spike");
    const [faults, relay] = [this.wire.of(chain.name), backend.relay?.chain];
    const usual = faults.spike?.usual ?? (await chain.provider.getBlock("latest"))?.baseFeePerGas ?? 0n;
    const baseFee = parseUnits((gwei ?? 2 * (relay?.settings.maxFeeGwei ?? 0)).toFixed(9), "gwei");
    faults.spike = { rounds: checked(rounds), baseFee, usual };
    await setBaseFee(backend, baseFee);
  }

  async pause(ref: ChainRef, rounds = ROUNDS): Promise<void> {
    const { chain } = this.find(ref);
    if (pausablesOf(chain).length === 0)
      throw new CrosschainError(`${chain.name} has no CCIP router and no tether to pause, and BTP has no pause.`);
    this.wire.of(chain.name).pause = checked(rounds);
    await setPaused(chain, true);
  }

  async quirk(ref: ChainRef, name: QuirkName, rounds?: number): Promise<{ readonly hits: number }> {
    const { backend, chain } = this.find(ref);
    const quirks = this.quirks.get(chain.name) ?? new DevnetQuirks(this.wire, chain.name, backend);
    this.quirks.set(chain.name, quirks);
    quirks.check(name);
    if (rounds !== undefined) checked(rounds);
    const { hits } = this.wire.nodeOf(chain.name);
    const before = hits.get(name) ?? 0;
    const beginning = this.beginnings.then(() => quirks.begin(name, rounds));
    this.beginnings = beginning.catch(() => undefined);
    await beginning;
    return {
      get hits() {
        return (hits.get(name) ?? 0) - before;
      },
    };
  }

  async heal(): Promise<void> {
    const { chains } = this.wire.state;
    this.wire.state = { holds: [], chains: {} };
    for (const { backend, chain } of this.chains) {
      const faults = chains[chain.name];
      if (!faults) continue;
      const { spike, pause } = faults;
      if (spike) await setBaseFee(backend, spike.usual);
      await this.quirks.get(chain.name)?.undo(faults);
      if (pause > 0) await setPaused(chain, false);
    }
  }

  /** Counts a round. */
  async tick(): Promise<void> {
    const { wire } = this;
    wire.clock.advance(ROUND_MS);
    wire.state.holds = wire.state.holds.filter((hold) => hold.rounds === undefined || --hold.rounds > 0);
    for (const { backend, chain } of this.chains) {
      const faults = wire.of(chain.name);
      const { spike } = faults;
      if (faults.outage > 0) faults.outage--;
      await this.quirks.get(chain.name)?.tick();
      if (spike && --spike.rounds === 0) faults.spike = undefined;
      if (spike) await setBaseFee(backend, faults.spike ? spike.baseFee : spike.usual);
      if (faults.pause > 0 && --faults.pause === 0) await setPaused(chain, false);
    }
  }

  hear(event: RelayEvent): void {
    if (event.type === "settled") this.endReorders((after) => event.results.some(({ item }) => item.txHash === after));
  }

  /** Returns whether there were any. */
  endReorders(which: (after: string) => boolean = () => true): boolean {
    const { holds } = this.wire.state;
    this.wire.state.holds = holds.filter(({ after }) => after === undefined || !which(after));
    return this.wire.state.holds.length < holds.length;
  }

  private async hashOf(ref: TransactionRef): Promise<string> {
    const transaction = await ref;
    const [hash, origin] = [hashIn(transaction), await chainWith(this.chains, transaction)];
    if (hash === undefined) throw new CrosschainError("That fault takes a transaction, or its hash or receipt.");
    if (!origin) throw new CrosschainError(`No chain of this devnet has the transaction ${hash}.`);
    if (!origin.chain.icon) return hash;
    throw new CrosschainError(
      "ICON's proofs name no transaction, so its messages are only held together: `hold({ from, to })`.",
    );
  }

  private add(hold: HoldOrder): void {
    this.wire.clock.takeOver();
    this.wire.state.holds.push(hold);
  }

  /** @param evmOnly What ICON cannot have. */
  private find(ref: ChainRef, evmOnly?: string): (typeof this.chains)[number] {
    const name = typeof ref === "string" ? ref : ref?.name;
    const found = this.chains.find(({ chain }) => chain.name === name);
    if (!found)
      throw new CrosschainError(
        `The devnet has no chain "${printable(String(name), 40)}". It has ${this.chains.map(({ chain }) => chain.name).join(", ")}.`,
      );
    if (evmOnly && found.backend.icon) throw new CrosschainError(`The simulated ICON chain cannot have ${evmOnly}.`);
    this.wire.clock.takeOver();
    return found;
  }
}

function checked(count: number): number {
  if (Number.isInteger(count) && count >= 1 && count <= 10_000) return count;
  throw new CrosschainError("A fault lasts for 1 to 10,000 rounds, requests or transactions.");
}

export function pausablesOf(chain: DevnetChain): Pick<DevnetChain["ccip"]["router"], "pause" | "unpause" | "paused">[] {
  return [...(Object.keys(chain).includes("ccip") ? [chain.ccip.router] : []), ...(chain.tether ? [chain.tether] : [])];
}

async function setPaused(chain: DevnetChain, isPaused: boolean): Promise<void> {
  for (const contract of pausablesOf(chain))
    if ((await contract.paused()) !== isPaused) await (isPaused ? contract.pause() : contract.unpause());
}
