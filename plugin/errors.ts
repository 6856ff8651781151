/** A failure whose message tells the user what happened and what to do. Tasks print it without a stack trace. */
export class CrosschainError extends Error {
  constructor(message: string) {
    super(message);
    this.name = new.target.name;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Makes text from a chain, a server or a file safe for one line of a terminal or log. */
export function printable(text: string, maxLength = 300): string {
  const cut = text.length > maxLength ? `${text.slice(0, maxLength)}…` : text;
  return cut.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) => `\\u{${(char.codePointAt(0) ?? 0).toString(16)}}`);
}
