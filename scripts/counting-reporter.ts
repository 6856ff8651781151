import { appendFileSync } from "node:fs";
import Mocha from "mocha";

/** Mocha's spec reporter. If TEST_COUNTS names a file, it also appends "<passed> <failed>" there, for .ci/run to add up. */
export class CountingReporter extends Mocha.reporters.Spec {
  constructor(runner: Mocha.Runner, options: Mocha.MochaOptions) {
    super(runner, options);
    runner.once("end", () => {
      const path = process.env.TEST_COUNTS;
      if (path) appendFileSync(path, `${this.stats.passes} ${this.stats.failures}\n`);
    });
  }
}
