import { join } from "node:path";
import { getAddress, isAddress } from "ethers";
import { z } from "zod";
import { count, RecordFile } from "../chains/record-file";
import * as btpAddress from "../codecs/btp-address";
import { attempt } from "../codecs/codec-error";
import * as iconAddress from "../codecs/icon/address";

/** What `btp:deploy` made on one chain. Links, verifiers and relays are read from the BMC itself. */
export interface ChainRecord {
  /** Absent for an EVM chain. */
  readonly kind?: "icon";
  /** On ICON, the nid. */
  readonly chainId: number;
  /** The block that holds the BMC's deployment. On ICON, one from before the first message of its links. */
  readonly block: number;
  readonly bmc: string;
  readonly btpAddress: string;
  /** Absent if the deployment was interrupted. */
  readonly echo?: string;
  /** Likewise, and on an ICON chain without a token service. */
  readonly bts?: string;
  /** The BMCs that it has been linked or routed to in full, whether or not it still is. */
  readonly reaches?: readonly string[];
}

/** By network name. */
export type Records = ReadonlyMap<string, ChainRecord>;

const address = z
  .string({ error: "must be an address" })
  .refine((text) => iconAddress.PATTERN.test(text) || isAddress(text), {
    error: "must be an address with a valid checksum",
  })
  .transform((text) => (isAddress(text) ? getAddress(text) : text));

/** Loose, so that what a user or a later release has added survives a rewrite. */
export const chainRecord: z.ZodType<ChainRecord> = z.looseObject(
  {
    kind: z.literal("icon", { error: 'must be "icon" or absent' }).optional(),
    chainId: count,
    block: count,
    bmc: address,
    btpAddress: z
      .string({ error: "must be a BTP address" })
      .refine((text) => attempt(() => btpAddress.decode(text)), { error: "must be a BTP address" }),
    echo: address.optional(),
    bts: address.optional(),
    reaches: z.array(z.string({ error: "must be text" }), { error: "must be a list" }).optional(),
  },
  { error: "must be an object" },
);

/** `btp.json` in the deployments folder. */
export function recordFileIn(folder: string): RecordFile<ChainRecord> {
  return new RecordFile(join(folder, "btp.json"), chainRecord);
}
