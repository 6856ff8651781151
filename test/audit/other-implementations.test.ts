import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { id, Interface } from "ethers";
import hre from "hardhat";
import { RpcError } from "../../plugin/chains/rpc/rpc-error";
import { actions } from "../../plugin/policy";
import { audit } from "../../plugin/policy/audit/audit";
import { planFor } from "../../plugin/policy/audit/plan";
import { Rig } from "../../plugin/policy/audit/rig";
import { nobody } from "../../plugin/policy/audit/sandbox/sandbox";
import { startSandbox } from "../../tasks/hosts/hardhat2/local-chain";
import { ONE } from "../support/policy";
import { artifactsOf, workshop } from "./deployment";

const findingsIn = ({ checks }) => checks.filter(({ ok }) => !ok).map(({ id }) => id);

describe("An audit of small contracts with the specification's functions alone", () => {
  let artifacts, shop, ours;
  before(() => void (artifacts = artifactsOf(readFileSync(join(__dirname, "foreign/Small.sol"), "utf8"))));
  beforeEach(async () => {
    shop = await workshop(await startSandbox(hre), artifacts);
    ours = await shop.deploy(hre.artifacts.readArtifactSync("PolicyEngine"), shop.admin.address);
  });

  async function under(engine, ...modules) {
    const made = [];
    for (const module of modules) {
      made.push(typeof module === "string" ? await shop.deploy(module) : module);
      await engine.registerPolicyModule(made.at(-1));
    }
    return made;
  }
  async function volume(name) {
    const module = await shop.deploy(name, ours);
    await module.setAssetVolumeLimit(shop.tokens[0].address, 1000n * ONE);
    return (await under(ours, module))[0];
  }
  /** Gives a function that makes one check of one contract. */
  async function checksOf(engine, options) {
    const { checks } = await planFor(await Rig.open(shop.sandbox, engine.target, options));
    return (contract, id) => checks.find((check) => check.id === id && check.of.address === contract.target).run();
  }
  const texts = ({ calls }) => calls.map(({ text }) => text);

  it("finds each module that has the getters, allows everything and has an open setter", async () => {
    const modules = await under(ours, "HollowHealth", "HollowVolume", "HollowSpread");
    const { checks, result } = await audit(shop.sandbox, ours.target);
    expect(result).to.equal("findings");
    for (const [i, rule] of ["health", "volume", "spread"].entries()) {
      const found = checks.filter(({ ok, address }) => !ok && address === modules[i].target);
      expect(found.map(({ id, severity }) => `${severity} ${id}`)).to.include.members([
        "critical access.setters",
        `critical ${rule}.enforced`,
      ]);
    }
  });

  it("passes a sound engine with sound modules whose setters take any uint256, and says what it assumes", async () => {
    const engine = await shop.deploy("SoundEngine");
    await under(engine, "SoundHealth", "SoundSpread");
    const result = await audit(shop.sandbox, engine.target);
    expect([findingsIn(result), result.unprobed, result.ok]).to.deep.equal([[], [], true]);
    expect(result.checks.map(({ id }) => id)).to.include.members([
      ...["engine.aggregation", "engine.order", "engine.fail-safe", "access.setters"],
      ...["health.improvement", "health.setters", "spread.limit"],
    ]);
    expect(result.coverage.assumed.join()).to.include("give --adapter");
  });

  it("finds an engine that does not ask its last module", async () => {
    const engine = await shop.deploy("ForgetfulEngine");
    await under(engine, "SoundHealth", "SoundSpread");
    expect(await (await checksOf(engine))(engine, "engine.aggregation")).to.include({
      ...{ status: "finding", severity: "critical" },
      detail: "With Third of three denying, an action is allowed.",
    });
  });

  it("finds a further function that resets usage, which an ABI names", async () => {
    const module = await volume("ResettableVolume");
    const unnamed = await (await checksOf(ours))(module, "access.setters");
    expect(unnamed.detail).to.match(/^Anybody can call 0x\w{8}\. It turns the verdict on a loan .* into an approval/);
    const abis = [new Interface(artifacts.ResettableVolume.abi)];
    const named = await (await checksOf(ours, { abis }))(module, "access.setters");
    expect(named).to.include({ status: "finding", severity: "critical" });
    expect(texts(named).at(-1)).to.include(`resetUsage(${shop.tokens[0].address})`);
  });

  it("finds a spread that is cut to 16 bits, with the one call that shows it", async () => {
    const [module] = await under(ours, "NarrowSpread");
    const outcome = await (await checksOf(ours))(module, "spread.limit");
    expect(outcome.detail).to.equal("65561 for the spread in bps, whose maximum is 50, is allowed.");
    expect(outcome.calls).to.have.length(1);
    const [{ from, to, data }] = outcome.calls;
    const [[allowed]] = module.interface.decodeFunctionResult(
      "evaluate",
      await shop.sandbox.answer(from, { to, data }),
    );
    expect(allowed).to.equal(true);
  });

  it("finds a module that has record without ERC-165, so that its cap never counts", async () => {
    const module = await volume("UndeclaredVolume");
    const check = await checksOf(ours);
    for (const id of ["module.interface", "volume.counted"])
      expect((await check(module, id)).detail).to.include("ERC-165");
  });

  it("finds a bridge whose payouts no module limits", async () => {
    await under(ours, "SoundHealth");
    const bridgeArtifact = hre.artifacts.readArtifactSync("CCIPRelayBridge");
    const bridge = await shop.deploy(bridgeArtifact, ours, shop.tokens[0].address, shop.admin.address);
    await bridge.setPolicyEngine(ours);
    await ours.setAuthorizedCaller(bridge, true);
    expect((await (await checksOf(ours))(bridge, "bridge.payouts")).detail).to.match(/^No module limits its payouts/);

    await under(ours, await shop.deploy(hre.artifacts.readArtifactSync("PolicyFlashVolume"), ours));
    expect(await (await checksOf(ours))(bridge, "bridge.payouts")).to.include({ status: "passed" });
  });

  it("finds an owner that is known by tx.origin", async () => {
    const [module] = await under(ours, "PhishableHealth");
    const { detail } = await (await checksOf(ours))(module, "access.setters");
    expect(detail).to.include("Any contract that its owner calls can call setMinHFThreshold.");
  });

  it("finds an open setter that takes only a narrow range, and vouches for none whose caller is unknown", async () => {
    const [open, hidden] = await under(
      ours,
      "NarrowlyOpenHealth",
      await shop.deploy("HiddenRoleHealth", nobody("key")),
    );
    const check = await checksOf(ours);
    expect((await check(open, "access.setters")).detail).to.match(
      /^Anybody can call 0x\w{8}\. It changes minHFThreshold/,
    );
    expect((await check(hidden, "access.setters")).gaps.join()).to.include("so who can is unknown");
  });

  it("lets an engine count its verdicts, and a guarded contract record by itself", async () => {
    const [engine, module] = [
      await shop.deploy("SoundCountingEngine"),
      await shop.deploy("UndeclaredVolume", shop.guard),
    ];
    await under(engine, "SoundHealth");
    expect(await (await checksOf(engine))(engine, "access.setters")).to.include({ status: "passed" });
    await module.setAssetVolumeLimit(shop.tokens[0].address, 1000n * ONE);
    await under(ours, module);
    const check = await checksOf(ours);
    for (const id of ["module.interface", "volume.counted"])
      expect(await check(module, id)).to.include({ status: "passed" });
  });

  it("is incomplete for an encoding that it does not know, and for a module that it was not seen to ask", async () => {
    const [engine, typed] = [await shop.deploy("TypedEngine"), await shop.deploy("UnknownRule")];
    await under(engine, "SoundHealthOfOtherType");
    await engine.registerFor(id("BORROW"), typed);
    const { result, coverage } = await audit(shop.sandbox, engine.target);
    expect(result).to.equal("incomplete");
    expect(coverage.notCovered.join())
      .to.include(`It looks for the action type ${id("REBALANCE")}`)
      .and.include(`It may ask ${typed.target}`);
  });

  it("is incomplete if the node will not search events, until an adapter lists the assets", async () => {
    const [module] = await under(ours, "SoundSpread");
    shop.sandbox.allLogs = () => Promise.reject(new RpcError("logs-limit", "The range is too large."));
    expect(await (await checksOf(ours))(module, "access.accounts")).to.include({ status: "unprobed" });
    const { checks } = await planFor(await Rig.open(shop.sandbox, ours.target, { adapter: { assets: [] } }));
    expect(checks.map(({ id }) => id)).not.to.include("access.accounts");
  });

  it("looks behind a proxy, and tells who can upgrade it", async () => {
    const [narrow, key] = [await shop.deploy("NarrowSpread"), nobody("a key")];
    const [fixed, byKey, byMultisig] = await under(
      ours,
      await shop.deploy("PlainProxy", await shop.deploy("HollowSpread")),
      await shop.deploy("TransparentProxy", narrow, key),
      await shop.deploy("TransparentProxy", narrow, shop.admin.address),
    );
    const check = await checksOf(ours);
    expect((await check(fixed, "access.setters")).detail).to.include("Anybody can call setMaxSpreadBps.");
    expect(await check(byKey, "spread.limit")).to.include({ status: "finding" });
    const upgrade = await check(byKey, "proxy.upgrade");
    expect(upgrade.status).to.equal("finding");
    expect(upgrade.detail).to.include(narrow.target).and.include(`${key} is a single key`);
    const sound = await check(byMultisig, "proxy.upgrade");
    expect(sound.status).to.equal("passed");
    expect(sound.detail).to.include(shop.admin.address);
  });

  it("is incomplete while a rule is unknown, unless that is allowed or an adapter describes the rule", async () => {
    const engine = await shop.deploy("SoundEngine");
    await under(engine, "UnknownRule");
    const result = await audit(shop.sandbox, engine.target);
    expect(result).to.include({ ok: false, result: "incomplete" });
    expect(result.coverage.notCovered[0]).to.match(/^Module, module.rule: Its rule is unknown\./);
    expect(await audit(shop.sandbox, engine.target, { allowsUnprobed: true })).to.include({
      ok: true,
      result: "incomplete",
    });

    const adapter = { modules: { Module: { denies: { "a nuisance": actions.custom("nuisance") } } } };
    const described = await audit(shop.sandbox, engine.target, { adapter, allowsUnprobed: true });
    expect([findingsIn(described), described.unprobed, described.ok]).to.deep.equal([["own.verdict"], [], false]);
  });
});
