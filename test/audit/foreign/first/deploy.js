const usd = (dollars) => BigInt(dollars) * 10n ** 8n;
const mined = async (tx) => (await tx).wait();

// Ethereum mainnet. Approve one address per independent provider.
const PROVIDERS = [
  "0x87870Bca3F3fD6335C3F4ce8392D69350B4fA4E2", // Aave V3 Pool
  "0xBA12222222228d8Ba445958a75a0704d566BF2C8", // Balancer V2 Vault
  "0xBBBBBbbBBb9cC5e90e3b3Af64bdAF62C37EEFFCb", // Morpho
];

// In the order of `tokens`; limit and depth in whole tokens.
const ASSETS = [
  { price: 2000, limit: 2_500n, depth: 500n },
  { price: 1, limit: 5_000_000n, depth: 1_000_000n },
];

// `deploy` sends from the multisig, which thereby owns every contract.
module.exports = async ({ deploy, guard, tokens }) => {
  const engine = await deploy("PolicyEngine", guard);
  const prices = await deploy("PriceBook");
  const wiring = [await engine.getAddress(), await prices.getAddress()];
  const health = await deploy("PolicyHFTrend");
  const volume = await deploy("PolicyFlashVolume", ...wiring);
  const liquidity = await deploy("PolicyLiquiditySpread");
  const concentration = await deploy("PolicyProviderConcentration", ...wiring);

  for (const [i, { price, limit, depth }] of ASSETS.entries()) {
    const { address, decimals } = tokens[i];
    const unit = 10n ** BigInt(decimals);
    await mined(prices.setPrice(address, usd(price)));
    await mined(volume.setAssetVolumeLimit(address, limit * unit));
    await mined(liquidity.setMinLiquidityDepth(address, depth * unit));
  }
  await mined(volume.setGlobalVolumeLimit(usd(8_000_000)));
  await mined(concentration.setBootstrapAllowance(usd(250_000)));
  for (const provider of PROVIDERS) await mined(concentration.setApprovedProvider(provider, true));
  for (const policy of [health, volume, liquidity, concentration]) {
    await mined(engine.registerPolicyModule(await policy.getAddress()));
  }
  return engine.getAddress();
};
