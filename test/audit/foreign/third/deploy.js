const USD = 10n ** 18n;

// Whole dollars.
const ASSET_LIMIT = 1_000_000n; // flash loans per token per day
const GLOBAL_LIMIT = 1_500_000n; // flash loans in all tokens per day
const MIN_DEPTH = 250_000n; // least liquidity for a swap
const BASELINE = 200_000n; // provider shares are measured against at least this total

// `deploy` signs as the admin multisig, which therefore owns every contract from the start.
module.exports = async ({ deploy, admin, guard, tokens }) => {
  const send = async (tx) => (await tx).wait();

  const engine = await deploy("PolicyEngine");
  const prices = await deploy("AssetPrices");
  const engineAddress = await engine.getAddress();
  const pricesAddress = await prices.getAddress();
  if ((await engine.owner()).toLowerCase() !== admin.address.toLowerCase()) {
    throw new Error("deploy() must sign as admin");
  }

  const health = await deploy("PolicyHFTrend");
  const volume = await deploy("PolicyFlashVolume", engineAddress, pricesAddress);
  const liquidity = await deploy("PolicyLiquiditySpread");
  const concentration = await deploy("PolicyProviderConcentration", engineAddress, pricesAddress);

  for (const { address, decimals, dollars } of tokens) {
    const units = (usd) => (usd * 10n ** BigInt(decimals)) / dollars;
    await send(prices.setPrice(address, dollars * USD));
    await send(volume.setAssetVolumeLimit(address, units(ASSET_LIMIT)));
    await send(liquidity.setMinLiquidityDepth(address, units(MIN_DEPTH)));
  }
  await send(volume.setGlobalVolumeLimit(GLOBAL_LIMIT * USD));
  await send(concentration.setBaselineVolume(BASELINE * USD));

  for (const policy of [health, volume, liquidity, concentration]) {
    await send(engine.registerPolicyModule(await policy.getAddress()));
  }
  // Last, so that nothing is recorded against a partial setup.
  await send(engine.setGuard(guard, true));
  return engineAddress;
};
