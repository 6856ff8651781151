import { expect } from "chai";
import { MaxUint256 } from "ethers";
import hre, { ethers } from "hardhat";
import Mocha from "mocha";
import { describePolicyModule } from "../../../plugin/policy";
import { A, DAY, loan } from "../../support/policy";

const { provider } = hre.network;

async function volumeOf(engine) {
  const volume = await ethers.deployContract("PolicyFlashVolume", [engine]);
  await volume.setAssetPrice(A, 1, 0);
  await volume.setAssetVolumeLimit(A, 1000);
  await volume.setGlobalVolumeLimit(MaxUint256);
  return volume;
}

describePolicyModule("The suite, on a module with the four documented functions alone", {
  provider,
  deploy: () => ethers.deployContract("PlainPolicy"),
  allows: { "any loan": loan(1) },
});

describePolicyModule("The suite, on a module like a reference module", {
  provider,
  deploy: volumeOf,
  like: "PolicyFlashVolume",
  denies: { "too large a loan": loan(1001) },
  limits: [{ name: "a loan", max: 1000n, action: loan }],
  window: { limit: 1000n, period: DAY, action: loan },
});

describe("The suite fails", () => {
  /** Runs it in a mocha of its own, and gives the failures. */
  async function failuresOf(options) {
    const [outer, inner] = [{ describe, it, before, after }, new Mocha({ reporter: class {}, timeout: 60_000 })];
    const context = {};
    inner.suite.emit("pre-require", context, null, inner);
    Object.assign(globalThis, Object.fromEntries(Object.keys(outer).map((name) => [name, context[name]])));
    describePolicyModule("inner", { provider, ...options });
    Object.assign(globalThis, outer);
    const failures = [];
    await new Promise((done) =>
      inner
        .run(done)
        .on("fail", ({ title }, { message }) => failures.push(`${/\((.*)\)$/.exec(title)?.[1]}: ${message}`)),
    );
    return failures;
  }

  it("each case that a module does not meet", async () => {
    expect(
      await failuresOf({
        deploy: volumeOf,
        denies: { "a small loan": loan(1) },
        limits: [{ name: "a loan", max: 999n, action: loan }],
        window: { limit: 1000n, period: DAY + 1, action: loan },
      }),
    ).to.deep.equal([
      'own.verdict: "a small loan" is allowed.',
      "own.limit: 1000 for a loan, whose maximum is 999, is allowed.",
      "own.window: 86400 s after the whole limit of 86401 s was used, more is allowed.",
    ]);
  });

  it("for any function that a stranger can call, unless it is named as open", async () => {
    const deploy = () => ethers.deployContract("ProbeModule", ["Probe"]);
    const record = "access.record: Anybody can call record, and so use up its limits.";
    expect(await failuresOf({ deploy, open: ["setEnabled"] })).to.deep.equal([
      "access.setters: Anybody can call script.",
      record,
    ]);
    expect(await failuresOf({ deploy, open: ["setEnabled", "script"] })).to.deep.equal([record]);
  });
});
