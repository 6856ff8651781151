module.exports = {
  skipFiles: ["mocks"],
  istanbulReporter: ["text", "json-summary", "html"],
  // Every opcode is traced and costs more gas. What is too large for that is tagged, and runs in `npm test` alone.
  mocha: { timeout: 600_000, grep: /\[heavy\]/, invert: true },
};
