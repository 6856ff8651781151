import { join } from "node:path";
import { z } from "zod";
import { count, RecordFile, stringOf } from "../chains/record-file";
import { address } from "../config/variables";

/** What `policy:deploy` made on one chain. */
export interface PolicyRecord {
  readonly chainId: number;
  readonly engine: string;
  /** Where the engine's history begins. */
  readonly block: number;
  /** By name, those that have been registered once. */
  readonly modules: Readonly<Record<string, string>>;
}

export type PolicyRecords = Pick<RecordFile<PolicyRecord>, "read" | "write">;

const object = { error: "must be an object" };
const record: z.ZodType<PolicyRecord> = z.looseObject(
  { chainId: count, engine: stringOf(address), block: count, modules: z.record(z.string(), stringOf(address), object) },
  object,
);

/** `policy.json` in the deployments folder. */
export function policyRecordsIn(folder: string): RecordFile<PolicyRecord> {
  return new RecordFile(join(folder, "policy.json"), record);
}
