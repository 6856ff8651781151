/** Reads the files of `--adapter` and `--abi`. */
import { extname } from "node:path";
import { pathToFileURL } from "node:url";
import * as ethers from "ethers";
import { z } from "zod";
import { stringOf } from "../../chains/record-file";
import { isJsonObject } from "../../codecs/json";
import * as actions from "../../codecs/policy/actions";
import { decodeSavedJson, decodeSavedText } from "../../codecs/saved-text";
import { address as addressKind } from "../../config/variables";
import { CrosschainError, messageOf, printable } from "../../errors";
import { readBounded } from "../../files";
import { ACTION_KINDS, isOutOfRange, type PolicyAdapter } from "./adapter";
import { CONVENTIONS } from "./conventions";

const EXTENSIONS = [".js", ".cjs", ".mjs"];

const address = stringOf(addressKind);
const hex = z.string({ error: "must be hex" }).regex(/^0x([0-9a-f]{2})*$/i, { error: "must be whole bytes in hex" });
const whole = z.union([z.bigint().nonnegative(), z.int().nonnegative().transform(BigInt)], {
  error: "must be a whole number, such as 10n ** 18n",
});
const positive = whole.refine((value) => value > 0n, { error: "must be above zero" });
const list = <Item extends z.ZodType>(item: Item): z.ZodOptional<z.ZodArray<Item>> =>
  z.array(item, { error: "must be a list" }).optional();
const oneOf = <Name extends string>(names: readonly Name[]): z.ZodType<Name> =>
  z.enum(names, { error: `must be one of ${names.join(", ")}` });
const object = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> =>
  z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `has ${printable(issue.keys.join(", "))}, which is none of ${Object.keys(shape).join(", ")}`
        : `must be an object, with ${Object.keys(shape).join(", ")}`,
  });

const call = object({ from: address.optional(), to: address, data: hex });
const action = object({ type: hex.length(66, { error: "must be 32 bytes in hex" }), data: hex, before: list(call) });

/** A mistake in the user's code, which is no finding about the contracts. */
export class AdapterError extends CrosschainError {}

export async function loadAdapter(path: string): Promise<PolicyAdapter> {
  if (!EXTENSIONS.includes(extname(path).toLowerCase()))
    throw new CrosschainError("--adapter must name a JavaScript file, which ends in .js, .cjs or .mjs.");
  if (decodeSavedText(readBounded(path)) === undefined || readBounded(path).includes(0))
    throw new CrosschainError(`${path} is not text in UTF-8. Save it as that.`);
  let exported: unknown;
  try {
    const { default: main } = (await import(pathToFileURL(path).href)) as { default?: unknown };
    exported = typeof main === "function" ? await (main as (tools: object) => unknown)({ ethers, actions }) : main;
  } catch (error) {
    throw new AdapterError(`${path} cannot be loaded: ${printable(messageOf(error))}`);
  }
  const adapter = checked(schemaOf(path), exported, `In ${path}, `, "the default export");
  if (Object.keys(adapter).length > 0) return adapter;
  throw new AdapterError(`${path} exports nothing. Set module.exports, or give it a default export.`);
}

function schemaOf(path: string): z.ZodType<object> {
  /** What it returns is checked at each call. */
  const returning = (result: z.ZodType, name: string): z.ZodType =>
    z
      .custom<(...args: unknown[]) => unknown>((it) => typeof it === "function", { error: "must be a function" })
      .transform((run) => (...args: unknown[]) => {
        let value;
        try {
          value = run(...args);
        } catch (error) {
          if (isOutOfRange(error)) throw error;
          throw new AdapterError(`In ${path}, ${name} fails: ${printable(messageOf(error))}`);
        }
        return checked(result, value, `In ${path}, ${name} gives a wrong result: `, "it");
      });
  const cases = z.record(z.string(), action, { error: "must be an object of actions" }).optional();
  const limit = object({
    name: z.string({ error: "must be text" }),
    action: returning(action, "a limit's action"),
    max: whole.optional(),
    min: whole.optional(),
  }).refine((it) => "max" in it !== "min" in it, { error: "must have either max or min" });
  const window = object({
    limit: whole.refine((value) => value >= 2n, { error: "must be at least 2" }),
    period: positive.transform(Number),
    action: returning(action, "a window's action"),
  });
  return object({
    actions: object(
      Object.fromEntries(ACTION_KINDS.map((kind) => [kind, returning(action, `actions.${kind}`).optional()])),
    ).optional(),
    units: object({
      healthFactor: positive.optional(),
      noDebt: whole.nullish(),
      improvement: positive.optional(),
      worth: returning(whole, "units.worth").optional(),
      assetVolumeLimit: returning(positive, "units.assetVolumeLimit").optional(),
      minLiquidityDepth: returning(positive, "units.minLiquidityDepth").optional(),
    }).optional(),
    record: returning(call, "record").optional(),
    recordHealthChange: returning(call, "recordHealthChange").optional(),
    assets: list(address),
    providers: list(address),
    open: list(z.string({ error: "must be a function's name or selector" })),
    conventions: list(oneOf(CONVENTIONS)),
    modules: z
      .record(z.string(), object({ allows: cases, denies: cases, limits: list(limit), window: window.optional() }))
      .optional(),
    guarded: list(object({ from: address, to: address, data: hex, actions: list(oneOf(ACTION_KINDS)) })),
  });
}

function checked<T>(schema: z.ZodType<T>, value: unknown, intro: string, whole: string): T {
  const { data, error } = schema.safeParse(value);
  const issue = error?.issues[0];
  if (issue) throw new AdapterError(`${intro}${printable(issue.path.join(".")) || whole} ${issue.message}.`);
  return data as T;
}

/** An ABI, an artifact of Hardhat or Foundry, solc's metadata, an explorer's answer, or signatures, one to a line. */
export function loadAbi(path: string): ethers.Interface {
  const bytes = readBounded(path);
  const text = decodeSavedText(bytes)?.trim() ?? "[";
  const entries = /^[[{]/.test(text)
    ? abiIn(decodeSavedJson(bytes, path))
    : text.split(/\r?\n|\r/).filter((line) => line.trim() !== "");
  if (!entries) throw new CrosschainError(`${path} has no ABI: neither a list, nor an object with "abi".`);

  const fragments = entries.map((entry, i) => {
    try {
      return ethers.Fragment.from(typeof entry === "string" ? asDeclaration(entry) : entry);
    } catch {
      const what = printable(typeof entry === "string" ? entry : JSON.stringify(entry), 80);
      throw new CrosschainError(`In ${path}, entry ${i + 1} is not part of an ABI: ${what}`);
    }
  });
  if (!fragments.some(({ type }) => type === "function")) throw new CrosschainError(`${path} has no function.`);
  return new ethers.Interface(fragments);
}

function abiIn(json: unknown): unknown[] | undefined {
  if (Array.isArray(json)) return json as unknown[];
  if (!isJsonObject(json)) return undefined;
  const inner = json.abi ?? (isJsonObject(json.output) ? json.output.abi : json.result);
  try {
    // An explorer gives it as text inside its JSON.
    const parsed: unknown = typeof inner === "string" ? JSON.parse(inner) : inner;
    return Array.isArray(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

function asDeclaration(line: string): string {
  const bare = line.trim().replace(/;$/, "");
  return /^(function|event|error|constructor|fallback|receive)\b/.test(bare) ? bare : `function ${bare}`;
}
