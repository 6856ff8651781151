import { CrosschainError } from "../errors";

/** Bytes or text that do not have the expected form. The message names the field and the offset. */
export class CodecError extends CrosschainError {}

/** The result of `decode`, or undefined if the input is malformed. */
export function attempt<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (error instanceof CodecError) return undefined;
    throw error;
  }
}
