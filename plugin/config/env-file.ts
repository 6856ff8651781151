/** The text of a `.env` file. Nothing in it is ever run. */
import { parse } from "dotenv";
import { CrosschainError } from "../errors";

/** A line, or several where a quoted value spans them. */
export interface Statement {
  /** Counted from 1. */
  readonly line: number;
  readonly text: string;
  /** Absent in a comment, an empty line, or a line that sets nothing. */
  readonly assignment?: { readonly name: string; readonly value: string };
}

const OPENS_QUOTE = /^\s*(?:export\s+)?[\w.-]+\s*=\s*(["'`])(.*)$/;

/** Each line is parsed, kept and perhaps warned of, and a small file can have a million. */
const MAX_LINES = 10_000;

/** @param name Names the file in errors. */
export function statementsOf(text: string, name = "An env file"): Statement[] {
  const lines = text.split(/\r\n?|\n/, MAX_LINES + 1);
  if (lines.length > MAX_LINES) throw new CrosschainError(`${name} has more than ${MAX_LINES} lines.`);
  const statements: Statement[] = [];
  for (let first = 0, last; first < lines.length; first = last + 1) {
    last = lastLineOf(lines, first);
    const source = lines.slice(first, last + 1).join("\n");
    statements.push({ line: first + 1, text: source, assignment: assignmentIn(source) });
  }
  return statements;
}

export function isRemark({ text }: Statement): boolean {
  return /^\s*(#|$)/.test(text);
}

/** A quote that is not closed where a value can end belongs to its own line, and swallows no other. */
function lastLineOf(lines: readonly string[], first: number): number {
  const [, quote, rest = ""] = OPENS_QUOTE.exec(lines[first] ?? "") ?? [];
  if (quote === undefined || rest.includes(quote)) return first;
  for (let last = first + 1; last < lines.length; last++) {
    const line = lines[last] ?? "";
    const at = line.indexOf(quote);
    if (at !== -1) return /^\s*(#|$)/.test(line.slice(at + 1)) ? last : first;
  }
  return first;
}

function assignmentIn(source: string): Statement["assignment"] {
  // Backslashes are kept from the parser, which would read escapes in a quoted Windows path.
  const [name, value] = Object.entries(parse(source.replaceAll("\\", "\0"), { fast: true }))[0] ?? [];
  return name === undefined ? undefined : { name, value: (value ?? "").replaceAll("\0", "\\").trim() };
}

/** `text` with the variables of `values` set, and all else as it was. A new variable goes at the end. */
export function withValues(text: string, values: Readonly<Record<string, string | undefined>>): string {
  const statements = statementsOf(text.trimEnd());
  const present = new Set(statements.map(({ assignment }) => assignment?.name));
  const kept = statements.flatMap(({ text, assignment }) => {
    if (!assignment || !Object.hasOwn(values, assignment.name) || values[assignment.name] === assignment.value)
      return [text];
    return values[assignment.name] === undefined ? [] : [`${assignment.name}=${values[assignment.name]}`];
  });
  const added = Object.entries(values).filter(([name, value]) => value !== undefined && !present.has(name));
  const lines = [...kept, ...added.map(([name, value]) => `${name}=${value}`), ""];
  return lines.join(text.includes("\r\n") ? "\r\n" : "\n");
}
