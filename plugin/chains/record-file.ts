import { existsSync } from "node:fs";
import { z } from "zod";
import { decodeSavedJson } from "../codecs/saved-text";
import type { Kind } from "../config/variables";
import { CrosschainError, printable } from "../errors";
import { readBounded, writeAtomically } from "../files";

const FORMAT = 1;

export const count = z.int({ error: "must be a whole number" }).nonnegative({ error: "must not be negative" });

/** What one protocol's deploy task has made, by network name. Whatever else is in the file survives a rewrite. */
export class RecordFile<Entry> {
  private readonly schema: z.ZodType<{ chains: Record<string, Entry> }>;

  constructor(
    readonly path: string,
    entry: z.ZodType<Entry>,
  ) {
    this.schema = z.looseObject(
      {
        format: z.literal(FORMAT, {
          error: ({ input }) =>
            `must be ${FORMAT}${typeof input === "number" ? "; a higher one needs a newer hardhat-crosschain" : ", without quotes"}`,
        }),
        chains: z.record(z.string(), entry, { error: "must be an object" }),
      },
      { error: "must be an object" },
    );
  }

  read(): ReadonlyMap<string, Entry> {
    return new Map(Object.entries(this.content()?.chains ?? {}));
  }

  /** Sets, or with undefined removes, one chain's entry. */
  write(name: string, entry: Entry | undefined): void {
    const content = this.content() ?? { format: FORMAT, chains: {} };
    // By name, since chains are deployed side by side and finish in any order.
    const entries = Object.entries({ ...content.chains, [name]: entry }).sort(([a], [b]) => (a < b ? -1 : 1));
    writeAtomically(this.path, `${JSON.stringify({ ...content, chains: Object.fromEntries(entries) }, null, 2)}\n`);
  }

  private content(): { chains: Record<string, Entry> } | undefined {
    return existsSync(this.path) ? readJson(this.path, this.schema) : undefined;
  }
}

/** A JSON file as people save it. An error names the file and the key. */
export function readJson<T>(path: string, schema: z.ZodType<T>): T {
  const result = schema.safeParse(decodeSavedJson(readBounded(path), path));
  if (result.success) return result.data;
  const issue = result.error.issues[0];
  throw new CrosschainError(`In ${path}, ${printable(issue?.path.join(".") || "the content")} ${issue?.message}.`);
}

/** A JSON string of a variable's kind. */
export function stringOf<T>(kind: Kind<T>): z.ZodType<string> {
  const error = `must be, in quotes, ${kind.expected}`;
  return z
    .string({ error })
    .trim()
    .refine((text) => kind.parse(text) !== undefined, { error })
    .transform((text) => String(kind.parse(text)));
}
