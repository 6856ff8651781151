import { noise } from "../../test/support/arbitraries";

/** Chance that the seed alone decides. */
export class Dice {
  private rolls = 0;

  constructor(private readonly seed: string) {}

  bytes(size: number): Uint8Array {
    return noise(size, `${this.seed}/${this.rolls++}`);
  }

  /** Both ends included. */
  between(low: number, high: number): number {
    return low + (Buffer.from(this.bytes(6)).readUIntBE(0, 6) % (high - low + 1));
  }

  oneIn(count: number): boolean {
    return this.between(1, count) === 1;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)] as T;
  }

  /** Gives a function that deals `cards` in a shuffled order, and shuffles again when all are dealt. */
  deck<T>(cards: readonly T[]): () => T {
    let left: T[] = [];
    return () => {
      if (left.length === 0) left = [...cards];
      return left.splice(this.between(0, left.length - 1), 1)[0] as T;
    };
  }
}
