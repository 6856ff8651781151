/** What the two modules that add up values share. */
import type { PolicyFlashVolume } from "../../../typechain-types/contracts/policy/modules/PolicyFlashVolume";
import { ifImplemented } from "../../chains/evm/contract-reader";
import { plural } from "../../words";
import { decimalsOf } from "../assets";
import { volumeKit } from "../contracts";
import type { Check } from "./check";
import { demand } from "./finding";
import { expectVerdict, lastSecondOfQuietPeriod, probeLimit } from "./limits";
import type { Rig } from "./rig";
import { ASSET, loan, ONE } from "./samples";
import { nobody } from "./sandbox";
import type { Subject } from "./subject";

/** Amounts and values beyond this are denied as too large to count. */
export const MAX_COUNTED = 2n ** 128n - 1n;

const HALF_A_YEAR = 182 * 86_400;

export type Priced = Pick<PolicyFlashVolume, "assets" | "assetPrice" | "setAssetPrice">;

export interface Ledger {
  /** The window's length. */
  readonly period: number;
  /** Leaves the value of one provider's loans as the only limit on these assets. */
  readonly limitValue: (value: bigint, assets: readonly string[]) => Promise<void>;
  readonly setPeriod: (seconds: number) => Promise<unknown>;
}

export function pricedAt(rig: Rig, { address }: Subject): Priced {
  return volumeKit.at(rig.sandbox.chain, address);
}

export async function pricesOf(module: Priced): Promise<Record<string, bigint>> {
  const prices: Record<string, bigint> = {};
  for (const asset of await module.assets()) prices[`assetPrice[${asset}]`] = (await module.assetPrice(asset)).price;
  return prices;
}

/** Empties the window, and makes each unit of `ASSET` worth one. */
export async function startAfresh(rig: Rig, subject: Subject, period: number): Promise<void> {
  await rig.sandbox.passTo(await lastSecondOfQuietPeriod(rig, period));
  await rig.asOwner(pricedAt(rig, subject).setAssetPrice.populateTransaction(ASSET, 1, 0), subject);
}

/** Empties a window that is long enough for several transactions, and like the live one so that the module takes it. */
export async function startRoomy(rig: Rig, subject: Subject, ledger: Ledger): Promise<number> {
  const period = Math.max(ledger.period, 1000);
  await ledger.setPeriod(period);
  await startAfresh(rig, subject, period);
  return period;
}

export function valueChecks(prefix: string, ledgerOf: (rig: Rig, subject: Subject) => Promise<Ledger>): Check[] {
  return [
    {
      id: `${prefix}.decimals`,
      claim: "has the decimals of each asset as its token tells them",
      async run(rig, subject) {
        const module = pricedAt(rig, subject);
        const assets = await module.assets();
        let told = 0;
        for (const asset of assets) {
          const [{ decimals }, actual] = [
            await module.assetPrice(asset),
            await ifImplemented(decimalsOf(rig.sandbox.chain, asset)),
          ];
          demand(decimals === (actual ?? decimals), `${asset} has ${actual} decimals, and is valued with ${decimals}.`);
          if (actual !== undefined) told++;
        }
        return `Of ${plural(assets.length, "asset")} with a price, ${told} could be asked, and none differs.`;
      },
    },
    {
      id: `${prefix}.units`,
      claim: "adds assets by their value, rounded up, and denies one without a price",
      async run(rig, subject) {
        const [module, ledger] = [pricedAt(rig, subject), await ledgerOf(rig, subject)];
        const [dollar, ether, dust, unpriced] = [nobody("dollar"), nobody("ether"), nobody("dust"), nobody("unpriced")];
        await startRoomy(rig, subject, ledger);
        await ledger.limitValue(3000n * ONE, [dollar, ether, dust, unpriced]);
        for (const [asset, price, decimals] of [
          [dollar, ONE, 6],
          [ether, 2000n * ONE, 18],
          [dust, 1n, 18],
        ] as const)
          await rig.asOwner(module.setAssetPrice.populateTransaction(asset, price, decimals), subject);

        await expectVerdict(rig, loan(1n, unpriced), false, "An asset without a price");
        await expectVerdict(rig, loan(MAX_COUNTED + 2n, dollar), false, "An amount of 2^128 + 1");
        await rig.use(loan(ONE, ether), "A token of 18 decimals that is worth 2,000, with 3,000 to spend,");
        await probeLimit(rig, {
          name: "a token of 6 decimals, with 1,000 left",
          max: 10n ** 9n,
          action: (amount) => loan(amount, dollar),
        });
        await rig.use(loan(10n ** 9n, dollar), "The rest");
        await expectVerdict(rig, loan(1n, dust), false, "With nothing left, an amount whose value rounds to nothing");
        return "Tokens of 6 and 18 decimals add up by value. Dust is not free, and an asset without a price is denied.";
      },
    },
    {
      id: `${prefix}.changes`,
      claim: "forgets no usage when a setting changes",
      async run(rig, subject) {
        const ledger = await ledgerOf(rig, subject);
        const period = await startRoomy(rig, subject, ledger);
        await ledger.limitValue(1000n, [ASSET]);
        await rig.use(loan(600n), "600 of a limit of 1,000");
        for (const seconds of [period > HALF_A_YEAR ? period >> 1 : 2 * period, period]) {
          await ledger.setPeriod(seconds);
          await probeLimit(rig, { name: `the rest once the window is ${seconds} s`, max: 400n, action: loan });
        }
        await ledger.limitValue(700n, [ASSET]);
        await probeLimit(rig, { name: "the rest of a lowered limit", max: 100n, action: loan });
        return "What was used still counts after the window has grown and shrunk, and the limit has fallen.";
      },
    },
  ];
}
