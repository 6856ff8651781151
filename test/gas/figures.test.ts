import { readFileSync } from "node:fs";
import { GAS_PARTS, measureAfresh } from "../../scripts/bench/gas-parts";
import { checkAgainstSnapshot, SNAPSHOT_PATH } from "../../scripts/bench/snapshot";

const snapshot = JSON.parse(readFileSync(SNAPSHOT_PATH, "utf8"));

describe("The gas figures are within 2% of their snapshot", () => {
  // A part that only one side has fails with each of its figures.
  for (const part of Object.keys({ ...GAS_PARTS, ...snapshot })) {
    it(part, async () => {
      checkAgainstSnapshot(part in GAS_PARTS ? await measureAfresh(GAS_PARTS[part]) : {}, snapshot[part] ?? {});
    });
  }
});
