/** Numbers and ids as people read them. */

export function plural(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function grouped(value: number | bigint): string {
  return value.toLocaleString("en-US");
}

/** In the largest unit of which it is at least two. */
export function duration(ms: number): string {
  const seconds = Math.round(ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? plural(Math.round(seconds / 60), "minute") : plural(Math.round(seconds / 3600), "hour");
}

/** Where a task's or a relay's output goes. */
export interface Lines {
  log(line: string): void;
  warn(line: string): void;
  /** A line that may be dropped if it follows another too soon. */
  progress(line: string): void;
}

/** Columns of plain text, indented. */
export function table(rows: readonly (readonly string[])[]): string {
  const widthOf = (column: number): number => Math.max(...rows.map((cells) => cells[column]?.length ?? 0));
  const widths = rows[0]?.map((_, column) => widthOf(column)) ?? [];
  return rows
    .map((cells) => `  ${cells.map((cell, i) => cell.padEnd(widths[i] ?? 0)).join("  ")}`.trimEnd())
    .join("\n");
}
