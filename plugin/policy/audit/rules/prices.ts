/** The prices of the two built-in modules that add up values. */
import { plural } from "../../../words";
import { volumeKit } from "../../contracts";
import type { Check } from "../check";
import { demand } from "../finding";
import type { Module } from "../module";
import { ASSET } from "../probe-contracts";
import { ONE } from "../samples";
import { nobody } from "../sandbox/sandbox";
import { decimalsOf, type Rate, setPrice, startRoomy } from "./ledger";
import { expectVerdict, probeLimit } from "./limits";

/** Amounts and values beyond this are denied as too large to count. */
export const MAX_COUNTED = 2n ** 128n - 1n;
const MAX_DECIMALS = 36;

export async function priceOf({ rig, address }: Module, asset: string): Promise<Rate & { decimals: bigint }> {
  const { price, decimals } = await volumeKit.connect(address, rig.sandbox.reader).assetPrice(asset);
  return { amount: 10n ** decimals, worth: price, decimals };
}

export function decimalsCheck(prefix: string): Check {
  return {
    id: `${prefix}.decimals`,
    claim: "has the decimals of each asset as its token tells them",
    severity: "high",
    async run(_, module) {
      let told = 0;
      for (const asset of module.assets) {
        const [actual, { decimals }] = [await decimalsOf(module, asset), await priceOf(module, asset)];
        demand(decimals === (actual ?? decimals), `${asset} has ${actual} decimals, and is valued with ${decimals}.`);
        if (actual !== undefined) told++;
      }
      return `Of ${plural(module.assets.length, "asset")} with a price, ${told} could be asked, and none differs.`;
    },
  };
}

/** @param limitValue Leaves the value of one provider's loans as the only limit on these assets. */
export async function probePrices(
  module: Module,
  periodName: string,
  limitValue: (value: bigint, assets: readonly string[]) => Promise<void>,
): Promise<string> {
  const { rig } = module;
  const [dollar, ether, dust, unpriced] = [nobody("dollar"), nobody("ether"), nobody("dust"), nobody("unpriced")];
  const expectLoan = (amount: bigint, asset: string, allows: boolean, what: string): Promise<void> =>
    expectVerdict(module, module.loan(amount, asset), allows, what);
  await startRoomy(module, periodName);
  for (const [asset, price, decimals] of [
    [dollar, ONE, 6],
    [ether, 2000n * ONE, 18],
    [dust, 1n, MAX_DECIMALS],
    [unpriced, ONE, 18],
    [unpriced, 0n, 18],
  ] as const)
    await setPrice(module, asset, price, decimals);
  const listed = await volumeKit.connect(module.address, rig.sandbox.reader).assets();
  demand(
    listed.includes(dollar) && !listed.includes(unpriced),
    "assets() does not list just those with a price.",
    "low",
  );
  const data = volumeKit.abi.encodeFunctionData("setAssetPrice", [dust, 1, MAX_DECIMALS + 1]);
  const isTaken = await rig.sandbox.accepts(module.owner, { to: module.address, data });
  rig.advise(module, "bounded-setters", !isTaken, `Its owner can give an asset ${MAX_DECIMALS + 1} decimals.`);

  await limitValue(MAX_COUNTED, [ASSET, dollar, ether, dust, unpriced]);
  await expectLoan(1n, unpriced, false, "An asset without a price");
  await expectLoan(MAX_COUNTED, ASSET, true, "An amount and a value of 2^128 - 1, within the limit,");
  await rig.sandbox.aside(async () => {
    await limitValue(1000n, []);
    await expectLoan(MAX_COUNTED, dust, true, "An amount of 2^128 - 1 that is worth 341, with 1,000 to spend,");
  });
  await expectLoan(MAX_COUNTED + 2n, dollar, false, "An amount of 2^128 + 1");
  await expectLoan(MAX_COUNTED / 2000n + 1n, ether, false, "A value just above 2^128");

  await limitValue(3000n * ONE, []);
  await expectLoan(ONE, ether, true, "A token of 18 decimals that is worth 2,000, with 3,000 to spend,");
  await module.record(module.loanOf(ONE, ether));
  const name = "a token of 6 decimals, with 1,000 left";
  await probeLimit(module, { name, max: 10n ** 9n, action: (amount) => module.loan(amount, dollar) });
  await module.record(module.loanOf(10n ** 9n, dollar));
  await expectLoan(1n, dust, false, "With nothing left, an amount whose value rounds to nothing");
  return "Tokens of 6 and 18 decimals add up by value. Dust is not free, and an asset without a price is denied.";
}

/** Whether so much of one whole token against one of another can only come of adding their raw amounts. */
export function ignoresDecimals(worthRatio: bigint, decimalsApart: bigint): boolean {
  return decimalsApart >= 9n && worthRatio >= 10n ** (decimalsApart - 2n);
}
