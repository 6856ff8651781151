import { readdirSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { takeSnapshot } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { concat, MaxUint256, zeroPadValue } from "ethers";
import hre from "hardhat";
import { planFor } from "../../plugin/policy/audit/plan";
import { Rig } from "../../plugin/policy/audit/rig";
import { nobody, Sandbox } from "../../plugin/policy/audit/sandbox/sandbox";
import { engineKit, MODULE_KITS, spreadKit, volumeKit } from "../../plugin/policy/contracts";
import { A, ONE } from "../support/policy";
import { deploySafe } from "../support/safe";
import { compile } from "./deployment";

const ROOT = resolve(__dirname, "../../contracts/policy");
const SOURCES = readdirSync(ROOT, { recursive: true }).filter((name) => name.endsWith(".sol"));

/** The creation code of each fault's contract, from a copy of the sources of its own. */
function codesOf(faults) {
  const [sources, outputSelection] = [{}, {}];
  for (const [i, { of, file, old, replacement, title }] of faults.entries()) {
    for (const name of SOURCES) {
      const source = readFileSync(join(ROOT, name), "utf8");
      const content = name === file ? source.replace(old, replacement) : source;
      if (name === file && content === source) throw new Error(`The fault "${title}" changes nothing in ${file}.`);
      sources[`${i}/${name}`] = { content };
    }
    outputSelection[`${i}/${of}`] = { [basename(of, ".sol")]: ["evm.bytecode.object"] };
  }
  const contracts = compile(sources, outputSelection);
  return faults.map(({ of }, i) => `0x${contracts[`${i}/${of}`][basename(of, ".sol")].evm.bytecode.object}`);
}

/** An engine that a Safe owns, with the module that is faulty, or with a sound one beside a faulty engine. */
async function planWith(name, code) {
  const sandbox = await Sandbox.open("hardhat", hre.network.provider);
  const owner = (await deploySafe((await hre.ethers.getSigners())[0])).safe.target;
  const deploy = (bytecode, argument) =>
    sandbox.deploy(nobody("deployer"), { data: concat([bytecode, zeroPadValue(argument, 32)]) });
  const isEngine = name === "PolicyEngine";
  const engine = isEngine ? await deploy(code, owner) : await sandbox.deploy(owner, engineKit.deployment(owner));
  const module = isEngine
    ? await sandbox.deploy(owner, MODULE_KITS.PolicyHFTrend.deployment(engine))
    : await deploy(code, engine);

  const call = (to, { abi }, method, ...args) =>
    sandbox.send(owner, { to, data: abi.encodeFunctionData(method, args) });
  await call(engine, engineKit, "registerPolicyModule", module);
  if (name === "PolicyLiquiditySpread") await call(module, spreadKit, "setMinLiquidityDepth", A, ONE);
  if (name === "PolicyFlashVolume") {
    await call(module, volumeKit, "setAssetPrice", A, ONE, 18);
    await call(module, volumeKit, "setAssetVolumeLimit", A, 500n * ONE);
    await call(module, volumeKit, "setGlobalVolumeLimit", MaxUint256 >> 140n);
  }
  return planFor(await Rig.open(sandbox, engine));
}

export function describeFaults(title, faults) {
  describe(title, () => {
    let codes;
    before(() => void (codes = codesOf(faults)));
    // The audit leaves its own contracts and time behind.
    let snapshot;
    beforeEach(async () => void (snapshot = await takeSnapshot()));
    afterEach(() => snapshot.restore());

    for (const [i, { title, of, caughtBy }] of faults.entries()) {
      const name = basename(of, ".sol");
      it(`a ${name} that ${title}, by ${caughtBy}`, async () => {
        const { checks } = await planWith(name, codes[i]);
        const outcome = await checks.find((check) => check.id === caughtBy && check.of.name === name).run();
        expect(outcome.status, outcome.detail).to.equal("finding");
        expect(outcome.detail).not.to.include("Could not be completed");
        expect(outcome.calls).not.to.deep.equal([]);
      });
    }
  });
}
