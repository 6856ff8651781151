import { join } from "node:path";
import { z } from "zod";
import { count, RecordFile, stringOf } from "../chains/record-file";
import { address } from "../config/variables";

export interface TetherRecord {
  readonly address: string;
  readonly sourceChainId: number;
  /** Only for a development chain, which is another one after each reset. */
  readonly sourceGenesis?: string;
}

/** What `anchor:deploy` made on one chain. */
export interface AnchoringRecord {
  readonly chainId: number;
  /** By the name of the network that each one follows. */
  readonly tethers: Readonly<Record<string, TetherRecord>>;
}

export type AnchoringRecords = Pick<RecordFile<AnchoringRecord>, "read" | "write">;

const object = { error: "must be an object" };
const tether = z.looseObject(
  { address: stringOf(address), sourceChainId: count, sourceGenesis: z.string({ error: "must be a hash" }).optional() },
  object,
);
const record: z.ZodType<AnchoringRecord> = z.looseObject(
  { chainId: count, tethers: z.record(z.string(), tether, object) },
  object,
);

/** `anchoring.json` in the deployments folder. */
export function anchoringRecordsIn(folder: string): RecordFile<AnchoringRecord> {
  return new RecordFile(join(folder, "anchoring.json"), record);
}

/** For chains that end with the process. */
export function recordsInMemory(): AnchoringRecords {
  const records = new Map<string, AnchoringRecord>();
  return {
    read: () => records,
    write: (name, entry) => void (entry ? records.set(name, entry) : records.delete(name)),
  };
}
