import { setCode } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { ZeroAddress } from "ethers";
import hre, { ethers } from "hardhat";
import { audit } from "../../plugin/policy/audit/audit";
import { outcomeOf } from "../../plugin/policy/audit/check";
import { OWNER } from "../../plugin/policy/audit/checks/owner";
import { Rig } from "../../plugin/policy/audit/rig";
import { Sandbox } from "../../plugin/policy/audit/sandbox/sandbox";
import { refusal } from "../support/node";
import { A, B, DAY, loan, policy, probe } from "../support/policy";
import { deploySafe } from "../support/safe";

const auditOf = async (engine, provider = hre.network.provider, options = {}) =>
  audit(await Sandbox.open("hardhat", provider), engine.target, options);
const findingsIn = ({ checks }) => checks.filter(({ ok }) => !ok).map(({ module, id }) => `${module} ${id}`);

describe("An audit", () => {
  it("passes sound modules with odd settings and usage, and leaves the chain as it was", async () => {
    const { engine, register, modules, health, volume, spread, concentration, enforce } = await policy();
    await register(...modules);
    await volume.setAssetVolumeLimit(A, 7);
    await volume.setGlobalVolumeLimit(ethers.MaxUint256);
    await volume.setAssetPrice(B, 1, 0);
    await enforce(loan(5));
    await volume.setPeriodDuration(1);
    await concentration.setTrackingWindow(2);
    await concentration.setMaxProviderConcentrationBps(10_000);
    await health.setMinHFImprovement(10n ** 18n);
    await spread.setMaxSpreadBps(0);
    const { hash } = await ethers.provider.getBlock("latest");
    const result = await auditOf(engine);
    expect(findingsIn(result)).to.deep.equal(["PolicyEngine owner.multisig"]);
    expect(result.modules[1].parameters).to.include({ periodDuration: 1n, [`assetVolumeLimit[${A}]`]: 7n });
    expect((await ethers.provider.getBlock("latest")).hash).to.equal(hash);
  });

  it("finds what is wrong with a deployment of sound code, and gives unknown modules the general checks", async () => {
    const { engine, register, volume } = await policy();
    const [plain, open, gone] = [await ethers.deployContract("PlainPolicy"), await probe("Open"), await probe("Gone")];
    await register(volume, plain, open, gone);
    await volume.setAssetPrice(await ethers.deployContract("MockToken"), 1, 6);
    await volume.setEnabled(false);
    await plain.transferOwnership(A);
    await setCode(gone.target, "0x");
    const result = await auditOf(engine);
    expect(findingsIn(result).filter((it) => !it.startsWith("Gone"))).to.include.members([
      ...["PolicyFlashVolume module.enabled", "PolicyFlashVolume volume.decimals"],
      ...["MyPolicy owner.multisig", "Open access.setters", "Open access.record", "Open owner.multisig"],
    ]);
    expect(findingsIn(result)).to.include("Gone module.interface").and.not.include("MyPolicy module.fail-safe");
    expect(result.modules.map(({ like }) => like)).to.deep.equal(["PolicyFlashVolume", null, null, null]);
  });

  it("passes no check for which its node has failed", async () => {
    const { engine, register, volume } = await policy();
    await register(volume);
    let current;
    const flaky = {
      request: (args) =>
        current === "access.record" && args.method === "eth_call"
          ? Promise.reject(refusal("disk failure"))
          : hre.network.provider.request(args),
    };
    const { checks } = await auditOf(engine, flaky, { onCheck: ({ id }) => (current = id) });
    expect(checks.find(({ id }) => id === "access.record")).to.include({
      ok: false,
      detail: "Could not be completed: hardhat refused eth_call: disk failure",
    });
  });

  describe("of the owner", () => {
    const safe = async ({ owner }, threshold) => (await deploySafe(owner, threshold)).safe;
    const timelock = (proposer, admin = ZeroAddress) => ethers.deployContract("Timelock", [DAY, [proposer], admin]);
    for (const [title, ownerOf, ok, detail] of [
      ["finds a key", (it) => it.stranger.address, false, /^Its owner 0x\w+ is a single key\.$/],
      [
        "finds a key that has delegated to code",
        () => setCode(A, `0xef0100${B.slice(2)}`).then(() => A),
        false,
        /single key/,
      ],
      ["passes a Safe of two keys", (it) => safe(it, 2), true, /takes 2 of 3 keys/],
      ["finds a Safe of one", (it) => safe(it, 1), false, /takes 1 of 3 keys/],
      [
        "finds a Safe whose module is a key",
        async ({ owner }) => {
          const { safe, execute } = await deploySafe(owner);
          return execute(safe.enableModule.populateTransaction(owner)).then(() => safe);
        },
        false,
        /whose module 0x\w+ is a single key/,
      ],
      [
        "passes a timelock behind a Safe",
        async (it) => timelock(await safe(it, 2)),
        true,
        /timelock of 86400 s, whose proposer 0x\w+ is a multisig/,
      ],
      ["finds a timelock behind a key", (it) => timelock(it.owner), false, /whose proposer 0x\w+ is a single key/],
      [
        "finds a timelock whose admin is a key",
        async (it) => timelock(await safe(it, 2), it.owner),
        false,
        /whose admin 0x\w+ is a single key/,
      ],
      [
        "finds a key behind a contract",
        () => ethers.deployContract("PlainPolicy"),
        false,
        /is a contract, whose owner 0x\w+ is a single key/,
      ],
      [
        "does not vouch for a contract that it does not know",
        () => ethers.deployContract("MockToken"),
        false,
        /Check by hand/,
      ],
    ]) {
      it(title, async () => {
        const it = await policy();
        const owner = await ethers.resolveAddress(await ownerOf(it));
        const rig = await Rig.open(await Sandbox.open("hardhat", hre.network.provider), it.engine.target);
        const outcome = await outcomeOf(OWNER, rig, { address: it.engine.target, admins: [owner] });
        expect(outcome.detail).to.match(detail);
        expect(outcome.status).to.equal(ok ? "passed" : "finding");
      });
    }

    it("finds a key that can accept the engine at any time", async () => {
      const it = await policy();
      await it.engine.transferOwnership(it.stranger);
      const rig = await Rig.open(await Sandbox.open("hardhat", hre.network.provider), it.engine.target);
      const { detail } = await outcomeOf(OWNER, rig, {
        address: it.engine.target,
        admins: [(await safe(it, 2)).target],
      });
      expect(detail).to.match(/^Its pending owner.* is a single key/);
    });
  });
});
