import { messageOf } from "../../errors";
import type { Devnet } from "../devnet";
import { chainWith, hashIn } from "../references";
import type { ChaosPlan } from "./plan";
import { DELAY_ROUNDS, type Step } from "./schedule";

export interface Violation {
  /** The check's name, or that of the action that has thrown. */
  readonly check: string;
  readonly message: string;
}

class Violated extends Error {
  constructor(readonly violation: Violation) {
    super(violation.message);
  }
}

/** One schedule on a devnet, from its first step to the last check. */
export class Play<World> {
  private isInReorg = false;
  private toBeOvertaken?: string;

  constructor(
    private readonly plan: ChaosPlan<World>,
    private readonly net: Devnet,
    private readonly world: World,
  ) {}

  async run(schedule: readonly Step[]): Promise<Violation | undefined> {
    try {
      await this.plan.reset?.(this.world);
      await this.takeAll(schedule);
      // Draining waits out the faults that end by themselves. Those that wait for a transaction are ended after it.
      await blaming("the relay finishes", async () => {
        await this.net.relay.drain();
        await this.net.faults.heal();
        await this.net.relay.drain();
      });
      await this.check(this.plan.always);
      await this.check(this.plan.eventually);
      return undefined;
    } catch (error) {
      if (error instanceof Violated) return error.violation;
      throw error;
    }
  }

  private async takeAll(steps: readonly Step[]): Promise<void> {
    for (let i = 0; i < steps.length; i++) {
      const step = steps[i] as Step;
      if (step.kind !== "reorg") await this.take(step);
      else if (!this.isInReorg) {
        const doomed = steps.slice(i + 1, i + 1 + step.count);
        i += doomed.length;
        this.isInReorg = true;
        await this.net.faults.reorg(step.chain, () => this.takeAll(doomed)).finally(() => (this.isInReorg = false));
      }
      await this.check(this.plan.always);
    }
  }

  private async take(step: Step): Promise<unknown> {
    const { faults, relay } = this.net;
    if (step.kind === "action") return this.act(step);
    if (step.kind === "relay") return relay.step();
    if (step.kind === "crash") return faults.crashRelay({ loseStore: step.loseStore });
    if (step.kind === "quirk") return faults.quirk(step.chain, step.name, step.rounds);
    return step.kind === "reorg"
      ? undefined
      : faults[step.kind === "drop" ? "dropTransaction" : step.kind](step.chain, step.count);
  }

  private async act({ name, n, fate }: Extract<Step, { kind: "action" }>): Promise<void> {
    const { faults, chains } = this.net;
    const sent = await blaming(`the action ${name} succeeds`, () => this.plan.actions[name]?.(this.world, n));
    const transaction = hashIn(sent);
    const origin = await chainWith(
      chains.map((chain) => ({ chain })),
      sent,
    );
    if (transaction === undefined || !origin || origin.chain.icon) return;
    if (this.toBeOvertaken) await faults.reorder(this.toBeOvertaken, transaction);
    this.toBeOvertaken = fate === "reorder" ? transaction : undefined;
    if (fate === "delay") await faults.delay(transaction, DELAY_ROUNDS);
  }

  private async check(checks: ChaosPlan<World>["always"] = {}): Promise<void> {
    for (const [check, holds] of Object.entries(checks))
      if ((await blaming(check, () => holds(this.world))) === false)
        throw new Violated({ check, message: "It has returned false." });
  }
}

async function blaming(check: string, work: () => unknown): Promise<unknown> {
  try {
    return await work();
  } catch (error) {
    throw new Violated({ check, message: messageOf(error) });
  }
}
