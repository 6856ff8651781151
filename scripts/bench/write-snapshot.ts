// `npm run snapshot:gas`. It measures every gas figure, and writes the file that `npm run test:gas` holds them to.
import { writeFileSync } from "node:fs";
import { GAS_PARTS, measureAfresh } from "./gas-parts";
import { type GasFigures, SNAPSHOT_PATH } from "./snapshot";

async function main(): Promise<void> {
  const snapshot: Record<string, GasFigures> = {};
  for (const [part, measure] of Object.entries(GAS_PARTS)) {
    console.log(`Measuring ${part}`);
    snapshot[part] = await measureAfresh(measure);
  }
  writeFileSync(SNAPSHOT_PATH, `${JSON.stringify(snapshot, null, 2)}\n`);
  console.log(`Wrote ${SNAPSHOT_PATH}`);
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
