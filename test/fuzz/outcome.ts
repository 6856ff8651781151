/** How a parser has ended. */
import { toHex } from "../../plugin/codecs/bytes";
import { CrosschainError } from "../../plugin/errors";
import { Refusal } from "./target";

export type FaultKind = "disagreement" | "unnamed error" | "time cap" | "memory cap" | "gas cap";

export interface Outcome {
  readonly kind: "accepted" | "refused" | FaultKind;
  readonly detail: string;
}

export class OutOfGas extends Error {}

/** An accepted value is given as text in which the two languages' types look alike. */
export async function outcomeOf(parse: () => unknown): Promise<Outcome> {
  try {
    return { kind: "accepted", detail: JSON.stringify(plain(await parse())) };
  } catch (error) {
    if (error instanceof CrosschainError || error instanceof Refusal) return { kind: "refused", detail: error.message };
    if (error instanceof OutOfGas) return { kind: "gas cap", detail: error.message };
    return { kind: "unnamed error", detail: String(error) };
  }
}

export function plain(value: unknown): unknown {
  if (value instanceof Uint8Array) return toHex(value);
  if (typeof value === "bigint" || typeof value === "number") return `${value}`;
  if (Array.isArray(value)) return Array.from(value, plain);
  if (typeof value !== "object" || value === null) return value ?? null;
  return Object.fromEntries(Object.entries(value).map(([key, it]) => [key, plain(it)]));
}
