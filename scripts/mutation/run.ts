/** One run: build all mutants, survey the tests, and judge each mutant. */
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import type { SolidityConfig } from "hardhat/types";
import { parse } from "./compiler";
import { Judge, type Kill } from "./judge";
import { mutantsOf } from "./mutants";
import { Results, type SurveyedTest } from "./results";
import { type Equivalents, scoreOf, type Verdict } from "./score";
import { filesIn, fillScratch } from "./scratch";
import { SURVEY } from "./switch";
import { TestProcess } from "./test-process";

export interface Options {
  /** A project that is built. Nothing in it changes but `cache/mutation/`. */
  readonly root: string;
  readonly solidity: SolidityConfig;
  readonly equivalents: Equivalents;
  /** Only mutants with one of these in their path or key are judged. Empty for all. */
  readonly filters: readonly string[];
  /** Whether an earlier kill stands, while the files of its contract and its test are the same. */
  readonly resumes: boolean;
  readonly maxTests: number;
  readonly log: (line: string) => void;
}

const TESTS = "test/contracts";
/** The permutation is generated, and has no checks. */
const NOT_MUTATED = /^contracts\/mocks\/|\/KeccakF1600\.sol$/;
/** Enough to catch a careless entry. Most equivalent mutants are hit by whole files of tests, all in vain. */
const TESTS_FOR_AN_EQUIVALENT = 3;
const SURVEY_TIMEOUT_MS = 600_000;

export async function runMutants(options: Options): Promise<ReturnType<typeof scoreOf>> {
  const { root, solidity, equivalents, filters, log } = options;
  const cache = join(root, "cache", "mutation");
  const sources = parse(root);
  const mutants = mutantsOf(sources, (path) => path.startsWith("contracts/") && !NOT_MUTATED.test(path));
  const chosen = mutants.filter(
    (it) => filters.length === 0 || filters.some((f) => `${it.path} ${it.key}`.includes(f)),
  );

  const codeOf = (ids: ReadonlySet<number>): string => {
    const paths = new Set(mutants.filter(({ id }) => ids.has(id)).map(({ path }) => path));
    return sources.flatMap(({ path, text }) => (paths.has(path) ? text : [])).join();
  };

  const scratch = mkdtempSync(join(tmpdir(), "mutation-"));
  const tests = new TestProcess(scratch);
  const testsIn = (file: string): string =>
    existsSync(join(scratch, file)) ? readFileSync(join(scratch, file), "utf8") : "";
  const cleanUp = (): void => {
    tests.stop();
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  };
  process.once("exit", cleanUp);
  try {
    fillScratch({ root, solidity, sources, mutants }, scratch, join(cache, "builds"), log);
    const surveys = new Results<SurveyedTest[]>(join(cache, "survey.json"));
    const judge = new Judge(tests, await survey(tests, scratch, codeOf, surveys, options), mutants);

    const kills = new Results<Kill>(join(cache, "kills.json"));
    const verdicts: Verdict[] = [];
    for (const mutant of judge.inOrder(chosen)) {
      const { key, path, line } = mutant;
      const basisOf = ({ file }: Kill): string => codeOf(new Set([mutant.id])) + testsIn(file);
      const lastKill = kills.get(key);
      let kill = options.resumes && lastKill ? kills.get(key, basisOf(lastKill)) : undefined;
      if (!kill || !judge.isHitBy(mutant, kill)) {
        const maxTests = key in equivalents ? TESTS_FOR_AN_EQUIVALENT : options.maxTests;
        kill = await judge.kill(mutant, maxTests, lastKill);
        if (kill) kills.set(key, basisOf(kill), kill);
        const word = kill ? "killed" : key in equivalents ? "equivalent" : "SURVIVED";
        log(`${verdicts.length + 1}/${chosen.length} ${word} ${path}:${line} ${key}`);
      }
      verdicts.push({ mutant, kill });
    }

    for (const { file, title } of judge.unsoundTests) log(`Left out, since it fails with no mutant: ${file}: ${title}`);
    const keys = mutants.map(({ key }) => key);
    return scoreOf(verdicts, equivalents, keys);
  } finally {
    process.off("exit", cleanUp);
    cleanUp();
  }
}

/** Runs each test once, to see which mutants it hits. Reports cost gas, so a test may fail here and still be sound. */
async function survey(
  tests: TestProcess,
  scratch: string,
  codeOf: (ids: ReadonlySet<number>) => string,
  surveys: Results<SurveyedTest[]>,
  { resumes, log }: Options,
): Promise<SurveyedTest[]> {
  const all: SurveyedTest[] = [];
  for (const path of filesIn(join(scratch, TESTS), ".test.ts")) {
    const file = relative(scratch, path);
    const basisOf = (some: readonly SurveyedTest[] = []): string =>
      readFileSync(path, "utf8") + codeOf(new Set(some.flatMap(({ hits }) => hits)));
    let surveyed = resumes ? surveys.get(file, basisOf(surveys.get(file))) : undefined;
    if (!surveyed) {
      log(`Surveying ${file}`);
      surveyed = [];
      for (const title of await tests.titlesOf(file)) {
        const outcome = await tests.run({ file, title }, SURVEY, SURVEY_TIMEOUT_MS, file);
        if (outcome.failure !== undefined) log(`  "${title}" stops early: ${outcome.failure.slice(0, 200)}`);
        surveyed.push({ file, title, ...outcome });
      }
      surveys.set(file, basisOf(surveyed), surveyed);
    }
    all.push(...surveyed);
  }
  return all;
}
