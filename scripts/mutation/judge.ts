/** Looks for a test that fails with a mutant and passes without, among those that the survey saw hit it. */
import type { Mutant } from "./mutants";
import type { SurveyedTest } from "./results";
import { NONE } from "./switch";
import { type Test, type TestProcess, TIMED_OUT } from "./test-process";

export interface Kill extends Test {
  readonly failure: string;
}

interface Candidate {
  readonly test: SurveyedTest;
  readonly hits: ReadonlySet<number>;
  readonly inFixtures: ReadonlySet<number>;
  /** The mutants that it has killed in this run. */
  readonly kills: Mutant[];
  /** Whether it passes with no mutant on. It is asked when it fails with one. */
  isSound?: boolean;
}

export class Judge {
  readonly #candidates: Candidate[];

  constructor(
    private readonly tests: TestProcess,
    survey: readonly SurveyedTest[],
    private readonly mutants: readonly Mutant[],
  ) {
    this.#candidates = survey.map((test) => {
      return { test, hits: new Set(test.hits), inFixtures: new Set(test.inFixtures), kills: [] };
    });
  }

  /** Those that failed with no mutant on, and so have killed none. */
  get unsoundTests(): Test[] {
    return this.#candidates.filter(({ isSound }) => isSound === false).map(({ test }) => test);
  }

  /** Those that need fixtures of their own come last, so that the others can keep theirs. */
  inOrder(mutants: readonly Mutant[]): Mutant[] {
    const inFixtures = new Set(this.#candidates.flatMap(({ test }) => test.inFixtures));
    return mutants.toSorted((a, b) => Number(inFixtures.has(a.id)) - Number(inFixtures.has(b.id)));
  }

  isHitBy(mutant: Mutant, test: Test): boolean {
    return this.#hitting(mutant).some((candidate) => isSame(candidate.test, test));
  }

  async kill(mutant: Mutant, maxTests: number, lastKiller?: Test): Promise<Kill | undefined> {
    for (const candidate of this.#ranked(mutant, lastKiller).slice(0, maxTests)) {
      const { file, title } = candidate.test;
      const failure = await this.#blameOf(candidate, mutant.id);
      if (failure === undefined) continue;
      candidate.kills.push(mutant);
      return { file, title, failure: failure.slice(0, 200) };
    }
    return undefined;
  }

  /** The test's failure, if the mutant is its cause, and neither a busy machine nor what another test has left behind. */
  async #blameOf(candidate: Candidate, id: number): Promise<string | undefined> {
    const passes = async (): Promise<boolean> => (await this.#failureOf(candidate, NONE)) === undefined;
    const failure = await this.#failureOf(candidate, id);
    if (failure === undefined) return undefined;
    const sharesChain = candidate.inFixtures.size > 0 && !candidate.inFixtures.has(id);
    if (failure !== TIMED_OUT && ((candidate.isSound && !sharesChain) || (await passes()))) {
      candidate.isSound = true;
      return failure;
    }

    this.tests.leaveChain();
    candidate.isSound = await passes();
    if (!candidate.isSound) return undefined;
    return this.#failureOf(candidate, id).finally(() => this.tests.leaveChain());
  }

  /** Making a fixture takes longer than most tests, and it is the same under every mutant that it does not hit. */
  async #failureOf({ test, inFixtures }: Candidate, id: number): Promise<string | undefined> {
    const chain = inFixtures.size === 0 ? undefined : inFixtures.has(id) ? `mutant ${id}` : "original";
    // Gas ends a contract's endless loop. This is for a test that waits for ever, and is far from any that passes.
    return (await this.tests.run(test, id, 60_000 + 10 * test.ms, chain)).failure;
  }

  #hitting({ id }: Mutant): Candidate[] {
    return this.#candidates.filter((it) => it.isSound !== false && (it.hits.has(id) || it.inFixtures.has(id)));
  }

  /** By the time that a test takes, over a guess at its chance. The order changes no verdict. */
  #ranked(mutant: Mutant, lastKiller?: Test): Candidate[] {
    const innerChecks = this.mutants.filter((it) => it.operator === "check" && mutant.callees?.includes(it.routine));
    const cost = ({ test, hits, kills }: Candidate): number => {
      if (lastKiller && isSame(test, lastKiller)) return 0;
      const signs = [
        hits.has(mutant.id),
        innerChecks.some(({ id }) => hits.has(id)),
        kills.some(({ routine }) => routine === mutant.routine),
        kills.some(({ description }) => description === mutant.description),
      ];
      return (200 + test.ms) / 5 ** signs.filter(Boolean).length;
    };
    const costs = this.#hitting(mutant).map((candidate) => ({ candidate, cost: cost(candidate) }));
    return costs.sort((a, b) => a.cost - b.cost).map(({ candidate }) => candidate);
  }
}

function isSame(a: Test, b: Test): boolean {
  return a.file === b.file && a.title === b.title;
}
