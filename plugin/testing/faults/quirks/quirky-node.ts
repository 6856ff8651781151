import { toQuantity } from "../../../chains/evm/replies";
import type { Provider } from "../../../chains/rpc/endpoint";
import { type Clock, systemClock } from "../../../clock";
import { type Ask, headOf, type RawLog, type QuirkMemory } from "./quirk";
import { QUIRK_NAMES, type QuirkName, QUIRKS } from "./table";

/** Plain data, so that a snapshot can copy it. */
export interface QuirkState {
  readonly memories: Partial<Record<QuirkName, QuirkMemory>>;
  /** By block and index. */
  readonly witnessed: Record<string, RawLog>;
}

/** Any node, with the quirks that have begun on it. */
export class QuirkyNode implements Provider {
  /** How many answers each quirk has changed. */
  readonly hits = new Map<QuirkName, number>();
  /** The node as it is. */
  readonly ask: Ask;
  private readonly stateOf: () => QuirkState;

  /** @param stateOf For an owner who keeps the state. */
  constructor(
    private readonly real: Provider,
    private readonly clock: Clock = systemClock,
    stateOf?: () => QuirkState,
  ) {
    const own = { memories: {}, witnessed: {} };
    this.stateOf = stateOf ?? (() => own);
    this.ask = <T>(method: string, ...params: unknown[]) => real.request({ method, params }) as Promise<T>;
  }

  get names(): QuirkName[] {
    const { memories } = this.stateOf();
    return QUIRK_NAMES.filter((name) => memories[name]);
  }

  async begin(name: QuirkName): Promise<void> {
    const since = await headOf(this.ask);
    this.stateOf().memories[name] ??= { since, turns: 0, pool: [] };
  }

  end(name: QuirkName): void {
    delete this.stateOf().memories[name];
  }

  /** A development chain forgets the blocks that it reverts, so whoever reverts them must show their logs here first. */
  witness(logs: readonly RawLog[]): void {
    const { witnessed } = this.stateOf();
    for (const log of logs) witnessed[`${log.blockHash}/${log.logIndex}`] = log;
  }

  async witnessFrom(block: number): Promise<void> {
    if (block <= (await headOf(this.ask)))
      this.witness(await this.ask("eth_getLogs", { fromBlock: toQuantity(block), toBlock: "latest" }));
  }

  request(args: Parameters<Provider["request"]>[0]): Promise<unknown> {
    const { method } = args;
    const { memories, witnessed } = this.stateOf();
    const through = async ([name, ...rest]: readonly QuirkName[], params: readonly unknown[]): Promise<unknown> => {
      if (name === undefined) return this.real.request({ method, params });
      const memory = memories[name];
      if (!memory) return through(rest, params);
      return QUIRKS[name].answer({
        ...{ method, params, memory, node: this.ask, now: this.clock.now() },
        next: <T>(...changed: unknown[]) => through(rest, changed.length > 0 ? changed : params) as Promise<T>,
        witnessed: () => Object.values(witnessed),
        hit: (answer) => (this.hits.set(name, (this.hits.get(name) ?? 0) + 1), answer),
      });
    };
    const { names } = this;
    return names.length > 0 ? through(names, (args.params ?? []) as unknown[]) : this.real.request(args);
  }
}
