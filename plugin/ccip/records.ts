import { join } from "node:path";
import { z } from "zod";
import { count, RecordFile, stringOf } from "../chains/record-file";
import { address, selector } from "../config/variables";

/** What `ccip:deploy` made on one chain. Limits and roles are read from the contracts. */
export interface CcipRecord {
  readonly chainId: number;
  /** In decimal. */
  readonly selector: string;
  readonly weth: string;
  /** Whether the user has given its address. The first release did not record that. */
  readonly isWethNamed?: boolean;
  /** These two are absent if the deployment was interrupted. `block` holds the router's deployment. */
  readonly router?: string;
  readonly block?: number;
  /** On a chain that transfers leave. */
  readonly bridge?: string;
  /** On a chain that pays them. */
  readonly relayBridge?: string;
  /** By the address of a token other than WETH, the relay bridge that locks and pays it here. */
  readonly pools?: Readonly<Record<string, string>>;
  /** The lanes from this chain that have been set up in full, each as `<selector>/<router>` of its destination. */
  readonly lanes?: readonly string[];
}

const record: z.ZodType<CcipRecord> = z.looseObject(
  {
    chainId: count,
    selector: stringOf(selector),
    weth: stringOf(address),
    isWethNamed: z.boolean({ error: "must be true or false" }).optional(),
    router: stringOf(address).optional(),
    block: count.optional(),
    bridge: stringOf(address).optional(),
    relayBridge: stringOf(address).optional(),
    pools: z.record(z.string(), stringOf(address), { error: "must be an object" }).optional(),
    lanes: z.array(z.string({ error: "must be text" }), { error: "must be a list" }).optional(),
  },
  { error: "must be an object" },
);

/** `ccip.json` in the deployments folder. */
export function ccipRecordsIn(folder: string): RecordFile<CcipRecord> {
  return new RecordFile(join(folder, "ccip.json"), record);
}
