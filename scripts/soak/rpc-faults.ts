/** Spells in which a proxy serves badly. Each lasts its time, counted from the first request that it has hit. */
import { answerAsOf } from "../../plugin/testing/faults/quirks/balancer";
import { replyOf } from "../../test/support/quirky-front";
import type { Dice } from "./dice";
import type { Passing, Proxy } from "./proxy";
import type { Run } from "./run";
import type { Fault } from "./schedule";
import type { Effect, Tally } from "./tally";

type Spell = Fault & { kind: "timeout" | "rate-limit" | "lag" };

const TOO_MANY = { status: 429, error: { code: -32005, message: "request rate exceeded" } };

export class RpcFaults {
  constructor(
    private readonly run: Run,
    private readonly tally: Tally,
    private readonly proxy: Proxy,
    private readonly dice: Dice,
  ) {}

  /** Half of the requests reach the node all the same. */
  timeOut(spell: Spell): Promise<void> {
    return this.cast(spell, "requests left to time out", async ({ forward }, hit) => {
      hit();
      if (this.dice.oneIn(2)) await forward();
      return undefined;
    });
  }

  limitRate(spell: Spell): Promise<void> {
    return this.cast(spell, "requests refused for their rate", (_, hit) => (hit(), Promise.resolve(TOO_MANY)));
  }

  /** Unless it hits every request, this is a balancer with nodes of different heights behind it. */
  lag(spell: Spell & { kind: "lag" }): Promise<void> {
    const { node, quirks } = this.proxy;
    return this.cast(spell, "answers from behind the head", async ({ call, forward }, hit) => {
      const stale = await answerAsOf(quirks.ask, (await node.height()) - spell.blocks, call.method, call.params);
      return stale ? (hit(), replyOf(stale)) : forward();
    });
  }

  private async cast(
    spell: Spell,
    effect: Effect,
    answer: (passing: Passing, hit: () => void) => ReturnType<Passing["forward"]>,
  ): Promise<void> {
    const { run } = this;
    let hits = 0;
    const end = this.proxy.interfere((passing) =>
      this.dice.oneIn(spell.oneIn) ? answer(passing, () => hits++) : passing.forward(),
    );
    run.log("FAULT", `begins: ${JSON.stringify(spell)}`);
    await run.until(`${effect} on ${spell.chain}`, () => hits > 0);
    await run.sleep(spell.ms);
    end();
    run.log("FAULT", `ends: ${spell.kind} on ${spell.chain}, after ${hits} requests`);
    this.tally.add(effect, hits);
  }
}
