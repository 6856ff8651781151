/** A call needs more gas than it uses: a store must find 2,300 left, and each nested call keeps back a 64th. */
const RESERVE = 2300n;
const MARGIN_PERCENT = 120n;
const STEP = 1000n;

/** A round gas limit, with some to spare, for a receiver that has used this much. */
export function gasLimitFor(gasUsed: bigint): bigint {
  return ((((gasUsed + RESERVE) * MARGIN_PERCENT) / 100n + STEP - 1n) / STEP) * STEP;
}
