/** Spells in which a proxy serves badly. Each lasts its time, counted from the first request that it has hit. */
import { answerAsOf } from "../../plugin/testing/faults/quirks/balancer";
import { replyOf } from "../../test/support/quirky-front";
import type { Dice } from "./dice";
import type { Passing, Proxy } from "./proxy";
import type { Run } from "./run";
import type { Fault } from "./schedule";
import type { Effect, Tally } from "./tally";

type QuirkMemory = Fault & { kind: "timeout" | "rate-limit" | "lag" };

const TOO_MANY = { status: 429, error: { code: -32005, message: "request rate exceeded" } };

export class RpcFaults {
  constructor(
    private readonly run: Run,
    private readonly tally: Tally,
    private readonly proxy: Proxy,
    private readonly dice: Dice,
  ) {}

  /** Half of the requests reach the node all the same. */
  timeOut(memory: QuirkMemory): Promise<void> {
    return this.cast(memory, "requests left to time out", async ({ forward }, hit) => {
      hit();
      if (this.dice.oneIn(2)) await forward();
      return undefined;
    });
  }

  limitRate(memory: QuirkMemory): Promise<void> {
    return this.cast(memory, "requests refused for their rate", (_, hit) => (hit(), Promise.resolve(TOO_MANY)));
  }

  /** Unless it hits every request, this is a balancer with nodes of different heights behind it. */
  lag(memory: QuirkMemory & { kind: "lag" }): Promise<void> {
    const { node, quirks } = this.proxy;
    return this.cast(memory, "answers from behind the head", async ({ call, forward }, hit) => {
      const stale = await answerAsOf(quirks.ask, (await node.height()) - memory.blocks, call.method, call.params);
      return stale ? (hit(), replyOf(stale)) : forward();
    });
  }

  private async cast(
    memory: QuirkMemory,
    effect: Effect,
    answer: (passing: Passing, hit: () => void) => ReturnType<Passing["forward"]>,
  ): Promise<void> {
    const { run } = this;
    let hits = 0;
    const end = this.proxy.interfere((passing) =>
      this.dice.oneIn(memory.oneIn) ? answer(passing, () => hits++) : passing.forward(),
    );
    run.log("FAULT", `begins: ${JSON.stringify(memory)}`);
    await run.until(`${effect} on ${memory.chain}`, () => hits > 0);
    await run.sleep(memory.ms);
    end();
    run.log("FAULT", `ends: ${memory.kind} on ${memory.chain}, after ${hits} requests`);
    this.tally.add(effect, hits);
  }
}
