// It has the built-in encodings and needs no adapter. This one adds what its README promises.
module.exports = ({ tokens }) => ({
  units: {
    worth(asset, amount) {
      const { decimals, dollars } = tokens.find(({ address }) => address === asset);
      return (amount * dollars * 10n ** 8n) / 10n ** BigInt(decimals);
    },
  },
  conventions: [
    ...[
      "events",
      "module-cap",
      "unique-modules",
      "keep-owner",
      "engine-records",
      "checked-records",
      "disabled-records",
    ],
    ...["deny-when-empty", "deny-unlisted-assets", "relative-improvement", "exact-expiry"],
  ],
});
