// An adapter for a deployment with its own encodings and units, which keeps usage in a ledger contract:
//   npx hardhat policy:audit --network mainnet --engine 0x… --adapter adapter.js
const LEDGER = "0x1111111111111111111111111111111111111111";
const TOKENS = {
  "0x2222222222222222222222222222222222222222": { decimals: 18n, dollars: 2000n },
  "0x3333333333333333333333333333333333333333": { decimals: 6n, dollars: 1n },
};

module.exports = ({ ethers, actions: { NO_DEBT } }) => {
  const encode = (name, types, values) => ({
    type: ethers.encodeBytes32String(name),
    data: ethers.AbiCoder.defaultAbiCoder().encode(types, values),
  });
  const ledger = new ethers.Interface([
    "function reportBorrow(address, (uint8, uint128)[])",
    "function reportAdjust(bytes32, (uint96, uint96), (uint96, uint96))",
  ]);
  const report = (name, ...values) => ({ to: LEDGER, data: ledger.encodeFunctionData(name, values) });
  // The audit also tries tokens of its own, which have 18 decimals.
  const whole = (asset) => 10n ** (TOKENS[asset]?.decimals ?? 18n);
  // This deployment knows a lender by a number, and a health factor as collateral and debt.
  const legs = (parts) => parts.map(({ provider, amount }) => [BigInt(provider), amount]);
  const borrow = (asset, parts) => encode("flash.borrow", ["address", "(uint8,uint128)[]"], [asset, legs(parts)]);
  const balance = (factor) => (factor === NO_DEBT ? [1n, 0n] : [factor, 10n ** 18n]);

  return {
    actions: {
      flashLoan: (loan) => borrow(loan.asset, [loan]),
      splitLoan: ({ asset, parts }) => borrow(asset, parts),
      swap: ({ asset, amount, liquidity, spreadBps }) =>
        encode(
          "market.trade",
          ["address", "uint128", "uint128", "uint128", "uint128"],
          [asset, 20_000n - spreadBps, 20_000n + spreadBps, liquidity, amount],
        ),
      healthChange: ({ before, after }) =>
        encode(
          "position.adjust",
          ["bytes32", "(uint96,uint96)", "(uint96,uint96)"],
          [ethers.ZeroHash, balance(before), balance(after)],
        ),
    },
    providers: [1, 2, 3, 4].map((id) => ethers.toBeHex(id, 20)),
    // Its limits are in whole tokens, and in whole dollars for all of them together.
    units: {
      assetVolumeLimit: whole,
      worth: (asset, amount) => (amount * (TOKENS[asset]?.dollars ?? 0n)) / whole(asset),
    },
    record: ({ asset, parts }) => report("reportBorrow", asset, legs(parts)),
    recordHealthChange: ({ before, after }) => report("reportAdjust", ethers.ZeroHash, balance(before), balance(after)),
    conventions: [
      "deny-when-empty",
      "deny-when-disabled",
      "deny-unlisted-assets",
      "relative-improvement",
      "checked-records",
      "unique-modules",
      "keep-owner",
    ],
  };
};
