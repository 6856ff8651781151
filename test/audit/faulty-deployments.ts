import { readdirSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { expect } from "chai";
import { concat, MaxUint256, zeroPadValue } from "ethers";
import hre from "hardhat";
import solc from "solc";
import { audit } from "../../plugin/policy/audit/audit";
import { nobody, Sandbox } from "../../plugin/policy/audit/sandbox";
import { engineKit, MODULE_KITS, spreadKit, volumeKit } from "../../plugin/policy/contracts";
import { A, ONE } from "../support/policy";
import { deploySafe } from "../support/safe";

const ROOT = resolve(__dirname, "../../contracts/policy");
const SOURCES = readdirSync(ROOT, { recursive: true }).filter((name) => name.endsWith(".sol"));

/** The creation code of each fault's contract, from a copy of the sources of its own. */
function compile(faults) {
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
  const settings = { evmVersion: "cancun", optimizer: { enabled: true }, outputSelection };
  const { contracts, errors = [] } = JSON.parse(
    solc.compile(JSON.stringify({ language: "Solidity", sources, settings }), {
      import: (path) => ({ contents: readFileSync(require.resolve(path), "utf8") }),
    }),
  );
  expect(errors.filter(({ severity }) => severity === "error").map((it) => it.formattedMessage)).to.deep.equal([]);
  return faults.map(({ of }, i) => `0x${contracts[`${i}/${of}`][basename(of, ".sol")].evm.bytecode.object}`);
}

/** An engine that a Safe owns, with the module that is faulty, or with a sound one beside a faulty engine. */
async function auditWith(name, code) {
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
  return (await audit(sandbox, engine)).checks.filter(({ ok }) => !ok);
}

export function describeFaults(title, faults) {
  describe(title, () => {
    let codes;
    before(() => void (codes = compile(faults)));

    for (const [i, { title, of, caughtBy }] of faults.entries()) {
      const name = basename(of, ".sol");
      it(`a ${name} that ${title}, by ${caughtBy}`, async () => {
        const findings = await auditWith(name, codes[i]);
        const finding = findings.find(({ id, module }) => id === caughtBy && module === name);
        expect(finding, JSON.stringify(findings, null, 2)).not.to.equal(undefined);
        expect(finding.detail).not.to.include("Could not be completed");
        if (name !== "PolicyEngine")
          expect(
            findings.filter(({ module }) => module !== name),
            "the sound engine's",
          ).to.deep.equal([]);
      });
    }
  });
}
