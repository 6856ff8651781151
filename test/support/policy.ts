/** A policy engine and its modules on the default chain. */
import { loadFixture, time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { getAddress, hexlify, toUtf8Bytes } from "ethers";
import { ethers } from "hardhat";
import { actions } from "../../plugin/policy";

export const ONE = 10n ** 18n;
export const DAY = 86_400;
export const [A, B, C] = ["aa", "bb", "cc"].map((digits) => getAddress(`0x${digits.repeat(20)}`));
export const NAMES = ["PolicyHFTrend", "PolicyFlashVolume", "PolicyLiquiditySpread", "PolicyProviderConcentration"];
export const ANY = actions.custom("anything");
export const ALLOWED = "";

export const loan = (amount, asset = A, provider = A) => actions.flashLoan({ asset, amount: BigInt(amount), provider });

async function deploy() {
  const [owner, caller, stranger] = await ethers.getSigners();
  const engine = await ethers.deployContract("PolicyEngine", [owner]);
  await engine.setAuthorizedCaller(caller, true);
  const modules = [];
  for (const name of NAMES) modules.push(await ethers.deployContract(name, [engine]));
  const [health, volume, spread, concentration] = modules;
  // Each unit of A is worth one.
  for (const module of [volume, concentration]) await module.setAssetPrice(A, 1, 0);

  return {
    ...{ owner, caller, stranger, engine, modules, health, volume, spread, concentration },
    register: async (...some) => {
      for (const module of some) await engine.registerPolicyModule(module);
    },
    /** The reason, which is empty if the action is allowed. */
    async ask({ type, data }) {
      const { allowed, reason } = await engine.evaluateAll(type, data);
      if (allowed !== (reason === "")) throw new Error(`allowed is ${allowed} with the reason "${reason}"`);
      return reason;
    },
    async enforce({ type, data }, at) {
      if (at !== undefined) await time.setNextBlockTimestamp(at);
      return engine.connect(caller).enforce(type, data);
    },
    tryEnforce: ({ type, data }) => engine.connect(caller).tryEnforce(type, data),
  };
}

/** No module is registered yet. */
export const policy = () => loadFixture(deploy);

const ACTS = ["allow", "deny", "revert", "burn", "raw", "flood", "reenter"];

export async function probe(name = "Probe") {
  const contract = await ethers.deployContract("ProbeModule", [name]);
  const tell = (target, act, data = "") =>
    contract.script(
      contract.interface.getFunction(target).selector,
      ACTS.indexOf(act),
      act === "raw" ? data : hexlify(toUtf8Bytes(data)),
    );
  return Object.assign(contract, { tell });
}
