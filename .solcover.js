module.exports = {
  skipFiles: ["mocks"],
  istanbulReporter: ["text", "json-summary", "html"],
  // Every opcode is traced, which makes the largest messages take minutes.
  mocha: { timeout: 600_000 },
};
