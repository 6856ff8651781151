import { time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { type BaseContract, MaxUint256, parseEther } from "ethers";
import hre from "hardhat";
import type {
  GuardedCounter,
  GuardedVault,
  MockLendingPool,
  MockToken,
  PolicyEngine,
  PolicyFlashVolume,
} from "../../typechain-types";
import type { Figure } from "./figure";
import { gasOf } from "./gas";

const ALL = ["PolicyHFTrend", "PolicyFlashVolume", "PolicyLiquiditySpread", "PolicyProviderConcentration"];
/** A 32nd of the longer window, after which a use begins a new group in both. */
const GROUP_SECONDS = (7 * 86_400) / 32;
const [AMOUNT, PROVIDER] = [parseEther("1"), `0x${"ab".repeat(20)}`];

export async function measurePolicy(): Promise<Figure[]> {
  return [
    ...(await guardedCalls("the volume module", ["PolicyFlashVolume"], 70_000)),
    ...(await guardedCalls("all four", ALL, 140_000)),
    { work: "a vault's second cycle, three checks by all four", value: await vaultCycle(), unit: "gas" },
  ];
}

async function guardedCalls(title: string, modules: readonly string[], target: number): Promise<Figure[]> {
  const { engine, token } = await deployPolicy(modules);
  const counter = await deploy<GuardedCounter>("GuardedCounter", engine);
  await engine.setAuthorizedCaller(counter, true);
  const plain = await gasOf(counter.unguarded(token, AMOUNT, PROVIDER));
  let now = await time.latest();
  const added = async (after = 1): Promise<number> => {
    await time.setNextBlockTimestamp((now += after));
    return (await gasOf(counter.guarded(token, AMOUNT, PROVIDER))) - plain;
  };

  const [first, second] = [await added(), await added()];
  const spaced = [];
  while (spaced.length < 80) spaced.push(await added(GROUP_SECONDS));
  return [
    { work: `${title}: the second call`, value: second, unit: "gas", target },
    { work: `${title}: soon after another, full window`, value: await added(), unit: "gas", target },
    { work: `${title}: begins a group, full window`, value: Math.max(...spaced.slice(40)), unit: "gas" },
    { work: `${title}: begins one of the first groups`, value: Math.max(...spaced.slice(0, 40)), unit: "gas" },
    { work: `${title}: the very first call`, value: first, unit: "gas" },
  ];
}

async function vaultCycle(): Promise<number> {
  const { engine, token: debt } = await deployPolicy(ALL);
  const [operator] = await hre.ethers.getSigners();
  const collateral = await deploy<MockToken>("MockToken");
  const pool = await deploy<MockLendingPool>("MockLendingPool", collateral, debt);
  const [market, lender] = [await deploy("MockMarket", collateral, debt), await deploy("MockFlashLender")];
  await collateral.transfer(pool, parseEther("10000"));
  for (const holder of [market, lender]) await debt.transfer(holder, parseEther("10000"));

  const secondCycle = async (name: string): Promise<number> => {
    const vault = await deploy<GuardedVault>(name, engine, operator, pool, market, collateral, debt, [lender]);
    await engine.setAuthorizedCaller(vault, true);
    await pool.setPosition(vault, parseEther("200"), parseEther("100"));
    await vault.amortize(lender, parseEther("10"));
    return gasOf(vault.amortize(lender, parseEther("10")));
  };
  return (await secondCycle("GuardedVault")) - (await secondCycle("UnguardedVault"));
}

async function deployPolicy(modules: readonly string[]): Promise<{ engine: PolicyEngine; token: MockToken }> {
  const [owner] = await hre.ethers.getSigners();
  const [engine, token] = [await deploy<PolicyEngine>("PolicyEngine", owner), await deploy<MockToken>("MockToken")];
  for (const name of modules) {
    const module = await deploy<PolicyFlashVolume>(name, engine);
    await engine.registerPolicyModule(module);
    if (module.interface.hasFunction("setAssetPrice")) await module.setAssetPrice(token, parseEther("1"), 18);
    if (name !== "PolicyFlashVolume") continue;
    await module.setAssetVolumeLimit(token, MaxUint256 - 1n);
    await module.setGlobalVolumeLimit(MaxUint256 - 1n);
  }
  return { engine, token };
}

async function deploy<Instance = BaseContract>(name: string, ...args: unknown[]): Promise<Instance> {
  return (await hre.ethers.deployContract(name, args)) as Instance;
}
