import { type Action, NO_DEBT } from "../../codecs/policy/actions";
import { type ActionKind, type Encoding, ifEncodable, type PolicyAdapter } from "./adapter";
import { ASSET } from "./probe-contracts";
import { nobody } from "./sandbox/sandbox";

export const ONE = 10n ** 18n;
export const BPS = 10_000n;
export const PROVIDER = nobody("provider");

export interface Sample {
  readonly title: string;
  readonly kind?: ActionKind;
  readonly action: Action;
  /** Only a module of its own kind can have a reason to deny it. */
  readonly isHarmless: boolean;
}

/** Null if the deployment has no health factor for a position without debt. */
export function noDebtOf({ units }: PolicyAdapter): bigint | null {
  return units?.noDebt === undefined ? NO_DEBT : units.noDebt;
}

/** Well-formed actions of each type that can be encoded, harmless and drastic. */
export function samplesFor(encoding: Encoding, adapter: PolicyAdapter, asset = ASSET): Sample[] {
  const [one, noDebt] = [adapter.units?.healthFactor ?? ONE, noDebtOf(adapter)];
  const provider = adapter.providers?.[0] ?? PROVIDER;
  const sample = <Kind extends ActionKind>(
    title: string,
    kind: Kind,
    values: Parameters<typeof encoding.of<Kind>>[1],
    isHarmless = false,
  ): Sample[] => {
    const action = encoding.has(kind) ? ifEncodable(() => encoding.of(kind, values)) : undefined;
    return action ? [{ title, kind, action, isHarmless }] : [];
  };
  return [
    ...sample("a tiny flash loan", "flashLoan", { asset, amount: 1n, provider }, true),
    ...sample("a huge flash loan", "flashLoan", { asset, amount: 10n ** 36n, provider }),
    ...sample("a tiny payout", "payout", { asset, amount: 1n, recipient: provider }, true),
    ...sample("a swap in a deep market", "swap", { asset, amount: 1n, liquidity: 10n ** 36n, spreadBps: 0n }, true),
    ...sample("a swap in an empty market", "swap", { asset, amount: ONE, liquidity: 0n, spreadBps: BPS - 1n }),
    ...sample("a health factor that doubles", "healthChange", { before: 2n * one, after: 4n * one }, true),
    ...sample("a health factor that halves", "healthChange", { before: one, after: one / 2n }),
    ...(noDebt === null ? [] : sample("a position without debt", "healthChange", { before: noDebt, after: noDebt })),
    { title: "an action of an unknown type", action: encoding.unknown, isHarmless: true },
  ];
}
