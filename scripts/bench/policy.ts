import { takeSnapshot, time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { type BaseContract, parseEther } from "ethers";
import hre from "hardhat";
import type {
  GuardedCounter,
  GuardedVault,
  MockLendingPool,
  MockToken,
  PolicyEngine,
  PolicyFlashVolume,
  PolicyProviderConcentration,
} from "../../typechain-types";
import type { Figure } from "./figure";
import { gasOf } from "./gas";

const ALL = ["PolicyHFTrend", "PolicyFlashVolume", "PolicyLiquiditySpread", "PolicyProviderConcentration"];
/** The longer of the two default windows. */
const WEEK = 7 * 86_400;
const GROUPS = 32;
/** After this a use begins a new group in both. */
const GROUP_SECONDS = WEEK / GROUPS;
const [AMOUNT, LIMIT, PROVIDER] = [parseEther("1"), parseEther("1000000"), `0x${"ab".repeat(20)}`];

interface Policy {
  readonly engine: PolicyEngine;
  readonly token: MockToken;
  readonly volume: PolicyFlashVolume;
  readonly concentration?: PolicyProviderConcentration;
}

export async function measurePolicy(): Promise<Figure[]> {
  return [
    ...(await guardedCalls("the volume module", ["PolicyFlashVolume"], 70_000)),
    ...(await guardedCalls("all four", ALL, 140_000)),
    { work: "a vault's second cycle, three checks by all four", value: await vaultCycle(), unit: "gas" },
    { work: "the owner's first volume limit for an asset", value: await firstLimit(), unit: "gas" },
  ];
}

async function guardedCalls(title: string, modules: readonly string[], target: number): Promise<Figure[]> {
  const { engine, token, volume, concentration } = await deployPolicy(modules);
  const counter = await deploy<GuardedCounter>("GuardedCounter", engine);
  await engine.setAuthorizedCaller(counter, true);
  const plain = await gasOf(counter.unguarded(token, AMOUNT, PROVIDER));
  const added = async (after = 1): Promise<number> => {
    await time.setNextBlockTimestamp((await time.latest()) + after);
    return (await gasOf(counter.guarded(token, AMOUNT, PROVIDER))) - plain;
  };
  /** Enough to go round a window's ring of slots. */
  const dearestOfFortyGroups = async (): Promise<number> => {
    const costs = [];
    while (costs.length < 40) costs.push(await added(GROUP_SECONDS));
    return Math.max(...costs);
  };
  const figure = (work: string, value: number): Figure => ({ work: `${title}: ${work}`, value, unit: "gas", target });

  const figures = [
    figure("the very first call", await added()),
    figure("the second call", await added()),
    figure("begins one of the first groups", await dearestOfFortyGroups()),
    figure("begins a group, full window", await dearestOfFortyGroups()),
    figure("soon after another, full window", await added()),
  ];
  if (concentration) {
    await concentration.setConcentrationFloor(1);
    await concentration.setMaxProviderConcentrationBps(10_000);
    figures.push(figure("begins a group, above the floor", await dearestOfFortyGroups()));
  }

  // With windows of one length, all of them have to be searched at once.
  await volume.setPeriodDuration(WEEK);
  await dearestOfFortyGroups();
  const [busy, afterPauses] = [await takeSnapshot(), [] as number[]];
  for (let groups = 2; groups <= GROUPS; groups++) {
    afterPauses.push(await added(groups * GROUP_SECONDS));
    await busy.restore();
  }
  return [...figures, figure("the dearest after a pause", Math.max(...afterPauses))];
}

/** The whole transaction, which pays for the slots of the asset's window. */
async function firstLimit(): Promise<number> {
  const { volume } = await deployPolicy(["PolicyFlashVolume"]);
  return gasOf(volume.setAssetVolumeLimit(await deploy("MockToken"), LIMIT));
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

/** @param names In their order, and always with the volume module. */
async function deployPolicy(names: readonly string[]): Promise<Policy> {
  const [owner] = await hre.ethers.getSigners();
  const [engine, token] = [await deploy<PolicyEngine>("PolicyEngine", owner), await deploy<MockToken>("MockToken")];
  const modules: Record<string, BaseContract> = {};
  for (const name of names) await engine.registerPolicyModule((modules[name] = await deploy(name, engine)));
  const volume = modules.PolicyFlashVolume as PolicyFlashVolume;
  const concentration = modules.PolicyProviderConcentration as PolicyProviderConcentration | undefined;
  for (const module of [volume, concentration]) await module?.setAssetPrice(token, parseEther("1"), 18);
  await volume.setAssetVolumeLimit(token, LIMIT);
  await volume.setGlobalVolumeLimit(LIMIT);
  return { engine, token, volume, concentration };
}

async function deploy<Instance = BaseContract>(name: string, ...args: unknown[]): Promise<Instance> {
  return (await hre.ethers.deployContract(name, args)) as Instance;
}
