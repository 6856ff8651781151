const word = (text) => require("ethers").encodeBytes32String(text);

module.exports = async ({ deploy, admin, guard, tokens }) => {
  const send = async (contract, method, ...args) => (await contract[method](...args)).wait();

  const logic = await deploy("PolicyEngine");
  const proxy = await deploy("PolicyProxy", await logic.getAddress(), admin.address, guard);
  const address = await proxy.getAddress();
  const engine = logic.attach(address);

  const ledger = await deploy("UsageLedger", address);
  await send(engine, "bindLedger", await ledger.getAddress());

  const rules = {};
  for (const name of ["LiquiditySpread", "HFTrend", "ProviderConcentration", "FlashVolume"]) {
    rules[name] = await deploy(`Policy${name}`, address);
    await send(engine, "registerPolicyModule", await rules[name].getAddress());
  }

  // Token, dollars each, whole tokens per period, minimum depth in whole tokens.
  for (const [token, dollars, cap, depth] of [
    [tokens[0], 2000n, 6_000n, 1_000n],
    [tokens[1], 1n, 15_000_000n, 2_000_000n],
  ]) {
    await send(ledger, "list", token.address, dollars * 1_000_000n);
    await send(rules.FlashVolume, "capAsset", token.address, cap);
    await send(rules.LiquiditySpread, "requireDepth", token.address, depth * 10n ** BigInt(token.decimals));
  }
  await send(rules.FlashVolume, "configure", 86_400, 20_000_000);

  for (const [id, label] of [
    [1, "aave"],
    [2, "balancer"],
    [3, "morpho"],
    [4, "uniswap"],
  ]) {
    await send(rules.ProviderConcentration, "labelLender", id, word(label));
  }

  // Opened last: until here the engine denies everything.
  for (const action of ["flash.borrow", "market.trade", "position.adjust"]) {
    await send(engine, "supportAction", word(action), true);
  }
  return address;
};
