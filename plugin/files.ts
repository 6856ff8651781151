import {
  closeSync,
  existsSync,
  fchmodSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { CrosschainError, messageOf } from "./errors";

/** Twice the most that a decoder takes, and again for UTF-16: room for its input in hex. */
const MAX_FILE_BYTES = 16 * 1024 * 1024;

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

/** Reads no further than the limit, so that a device or a huge file is refused at once. */
export function readBounded(path: string): Uint8Array {
  const buffer = Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
  let size = 0;
  withFile(path, "r", (file) => {
    for (let read = -1; read !== 0 && size < buffer.length; size += read) {
      read = readSync(file, buffer, size, buffer.length - size, null);
    }
  });
  if (size > MAX_FILE_BYTES) throw new CrosschainError(`Cannot read ${path}: it is larger than 16 MiB.`);
  return new Uint8Array(buffer.subarray(0, size));
}

/** After a crash the file is whole, old or new. */
export function writeAtomically(path: string, content: string | Uint8Array, permissions?: number): void {
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    withFile(temporary, "w", (file) => {
      if (permissions !== undefined) fchmodSync(file, permissions);
      writeFileSync(file, content);
      fsyncSync(file);
    });
    renameSync(temporary, path);
  } catch (error) {
    if (existsSync(temporary)) rmSync(temporary);
    throw error instanceof CrosschainError ? error : failure("write", path, error);
  }
}

function withFile(path: string, mode: "r" | "w", use: (file: number) => void): void {
  let file: number | undefined;
  try {
    file = openSync(path, mode);
    use(file);
  } catch (error) {
    throw failure(mode === "r" ? "read" : "write", path, error);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function failure(verb: string, path: string, error: unknown): CrosschainError {
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
  return new CrosschainError(`Cannot ${verb} ${path}: ${cause}.`);
}
