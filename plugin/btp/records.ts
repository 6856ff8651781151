import { existsSync } from "node:fs";
import { join } from "node:path";
import { getAddress, isAddress } from "ethers";
import { z } from "zod";
import * as btpAddress from "../codecs/btp-address";
import { attempt } from "../codecs/codec-error";
import * as iconAddress from "../codecs/icon/address";
import { decodeSavedJson } from "../codecs/saved-text";
import { CrosschainError, printable } from "../errors";
import { readBounded, writeAtomically } from "../files";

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
}

/** By network name. */
export type Records = ReadonlyMap<string, ChainRecord>;

const FORMAT = 1;

const address = z
  .string({ error: "must be an address" })
  .refine((text) => iconAddress.PATTERN.test(text) || isAddress(text), {
    error: "must be an address with a valid checksum",
  })
  .transform((text) => (isAddress(text) ? getAddress(text) : text));
const count = z.int({ error: "must be a whole number" }).nonnegative({ error: "must not be negative" });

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
  },
  { error: "must be an object" },
);

const schema = z.looseObject(
  {
    format: z.literal(FORMAT, { error: `must be ${FORMAT}; a higher one needs a newer hardhat-crosschain` }),
    chains: z.record(z.string(), chainRecord, { error: "must be an object" }),
  },
  { error: "must be an object" },
);

/** `btp.json` in the deployments folder. */
export class RecordFile {
  readonly path: string;

  constructor(folder: string) {
    this.path = join(folder, "btp.json");
  }

  read(): Records {
    return new Map(Object.entries(this.content().chains));
  }

  /** Sets, or with undefined removes, one chain's entry. */
  write(name: string, record: ChainRecord | undefined): void {
    const content = this.content();
    writeAtomically(
      this.path,
      `${JSON.stringify({ ...content, chains: { ...content.chains, [name]: record } }, null, 2)}\n`,
    );
  }

  private content(): z.infer<typeof schema> {
    if (!existsSync(this.path)) return { format: FORMAT, chains: {} };
    const result = schema.safeParse(decodeSavedJson(readBounded(this.path), this.path));
    if (result.success) return result.data;
    const issue = result.error.issues[0];
    throw new CrosschainError(
      `In ${this.path}, ${printable(issue?.path.join(".") || "the content")} ${issue?.message}.`,
    );
  }
}
