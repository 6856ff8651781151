import { expect } from "chai";
import { parseConfig } from "../../../plugin/config/config";

describe("The crosschain config key", () => {
  it("may be absent, and passes through as it is written", () => {
    const config = {
      store: "a.db",
      networks: { a: { confirmations: "safe", maxFeeGwei: 0.5, fallbackUrls: ["http://127.0.0.1:1"] } },
    };
    expect(parseConfig(undefined, [])).to.deep.equal({});
    expect(parseConfig(config, ["a"])).to.deep.equal(config);
  });

  for (const [config, complaint] of [
    ["text", "crosschain must be an object"],
    [
      { stor: "a" },
      'crosschain has the unknown key "stor". Its keys are deployments, store, freshness, networks, protocols.',
    ],
    [{ networks: { b: {} } }, "crosschain.networks.b matches no entry of networks (a)"],
    [{ networks: { a: { confirmation: 1 } } }, 'crosschain.networks.a has the unknown key "confirmation"'],
    [{ networks: { a: { confirmations: "many" } } }, 'confirmations must be a number of blocks, "safe" or "finalized"'],
    [{ networks: { a: { maxTxBytes: 100 } } }, "maxTxBytes must be a whole number from 1024"],
    [{ networks: { a: { btpNetwork: "a/b.c" } } }, "btpNetwork must be <nid>.<system>"],
    [{ networks: { a: { fallbackUrls: "http://127.0.0.1/SECRET" } } }, "fallbackUrls must be a list of URLs."],
  ]) {
    it(`refuses ${JSON.stringify(config)}`, () => {
      expect(() => parseConfig(config, ["a"]))
        .to.throw(complaint)
        .with.property("message")
        .that.does.not.include("SECRET");
    });
  }
});
