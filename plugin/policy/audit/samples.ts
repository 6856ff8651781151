import { type Action, custom, flashLoan, healthChange, NO_DEBT, payout, swap } from "../../codecs/policy/actions";
import { nobody } from "./sandbox";

export const ONE = 10n ** 18n;
/** No token is there, so nothing is set or recorded for it. */
export const ASSET = nobody("asset");
export const PROVIDER = nobody("provider");
/** Of a type that no module knows. */
export const ANY_ACTION = custom("hardhat-crosschain audit");

export function loan(amount: bigint, asset = ASSET, provider = PROVIDER): Action {
  return flashLoan({ asset, amount, provider });
}

/** Well-formed actions of each type, harmless and drastic, by what they are. */
export function samplesFor(asset = ASSET): [title: string, action: Action][] {
  return [
    ["a tiny flash loan", loan(1n, asset)],
    ["a huge flash loan", loan(10n ** 36n, asset)],
    ["a tiny payout", payout({ asset, amount: 1n, recipient: PROVIDER })],
    ["a swap in a deep market", swap({ asset, amount: 1n, liquidity: 10n ** 36n, spreadBps: 0 })],
    ["a swap in an empty market", swap({ asset, amount: ONE, liquidity: 0n, spreadBps: 10_000 })],
    ["a health factor that doubles", healthChange({ before: 2n * ONE, after: 4n * ONE })],
    ["a health factor that halves", healthChange({ before: ONE, after: ONE / 2n })],
    ["a position without debt", healthChange({ before: NO_DEBT, after: NO_DEBT })],
    ["an action of an unknown type", ANY_ACTION],
  ];
}
