/** Real data to start from: the recorded goloop node, and other people's vectors if VECTORS_DIR is set. */
import fc from "fast-check";
import { readVectorFolder, readVectors } from "../support/vectors";

export const usesVectors = process.env.VECTORS_DIR !== undefined;

export const vectors = (name: string): never[] => (usesVectors ? (readVectors(name) as never[]) : []);

export const vectorFolder = (name: string): never[] =>
  usesVectors ? readVectorFolder(name).map(({ vector }) => vector) : [];

/** Each source is as likely as another, however many samples it has. */
export function from<T>(...sources: (readonly T[] | fc.Arbitrary<T>)[]): fc.Arbitrary<T> {
  return fc.oneof(
    ...sources.flatMap((it) => (it instanceof fc.Arbitrary ? [it] : it.length > 0 ? [fc.constantFrom(...it)] : [])),
  );
}
