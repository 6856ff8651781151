/** The most that any decoder takes: eight times the largest ICON transaction. */
export const MAX_BYTES = 4 * 1024 * 1024;
export const MAX_DEPTH = 32;
export const MAX_ITEMS = 128 * 1024;

/**
 * Counts the list items of one input, over all the structures inside it. An item of one byte takes about 200 once it is
 * decoded, so a limit on bytes alone would not bound memory.
 */
export class Allowance {
  private left = MAX_ITEMS;

  /** False once there have been too many. */
  take(): boolean {
    return this.left-- > 0;
  }
}
