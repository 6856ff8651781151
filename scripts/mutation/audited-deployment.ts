/** The policy contracts with all their mutants in them, deployed with a vault that they guard. */
import { basename, join } from "node:path";
import { parseEther, toBeHex } from "ethers";
import hre from "hardhat";
import type { Provider } from "../../plugin/chains/rpc/endpoint";
import { MODULE_NAMES } from "../../plugin/policy/contracts";
import { type Artifact, workshop } from "../../test/audit/deployment";
import type { Deployment } from "../../test/audit/foreign";
import type {
  GuardedVault,
  MockLendingPool,
  MockToken,
  PolicyEngine,
  PolicyFlashVolume,
  PolicyLiquiditySpread,
} from "../../typechain-types";
import type { Source } from "./ast";
import { compile, importsOf } from "./compiler";
import type { Mutant } from "./mutants";
import { schemataOf } from "./schemata";

type Artifacts = Record<string, Artifact>;

const MUTATED = ["PolicyEngine", ...MODULE_NAMES, "GuardedVault"];
const MOCKS = ["MockToken", "MockLendingPool", "MockMarket", "MockFlashLender"];

export function buildMutants(sources: readonly Source[], mutants: readonly Mutant[]): Artifacts {
  const texts = schemataOf(sources, mutants);
  const settings = { evmVersion: "cancun", optimizer: { enabled: true } };
  const cache = join(hre.config.paths.cache, "mutation", "builds");
  const artifacts: Artifacts = Object.fromEntries(MOCKS.map((name) => [name, hre.artifacts.readArtifactSync(name)]));
  for (const name of MUTATED) {
    const path = sources.find((source) => basename(source.path) === `${name}.sol`)?.path ?? "";
    const bytecode = compile(importsOf(sources, path), texts, settings, cache)[name] ?? "";
    artifacts[name] = { abi: hre.artifacts.readArtifactSync(name).abi, bytecode };
  }
  return artifacts;
}

/** A call sees the coinbase of the last block, so one is mined. */
export async function switchTo(provider: Provider, mutant: number): Promise<void> {
  await provider.request({ method: "hardhat_setCoinbase", params: [toBeHex(mutant, 20)] });
  await provider.request({ method: "evm_mine", params: [] });
}

export async function deployAudited(provider: Provider, artifacts: Artifacts): Promise<Deployment> {
  const { sandbox, admin, deploy } = await workshop(provider, artifacts);
  const engine = await deploy<PolicyEngine>("PolicyEngine", admin.address);
  const [collateral, debt] = [await deploy<MockToken>("MockToken"), await deploy<MockToken>("MockToken")];
  for (const name of MODULE_NAMES) {
    const module = await deploy<PolicyFlashVolume & PolicyLiquiditySpread>(name, engine);
    await engine.registerPolicyModule(module);
    if (module.interface.hasFunction("setAssetPrice")) await module.setAssetPrice(debt, parseEther("2000"), 18);
    if (name === "PolicyLiquiditySpread") await module.setMinLiquidityDepth(collateral, parseEther("500"));
    if (name !== "PolicyFlashVolume") continue;
    await module.setAssetVolumeLimit(debt, parseEther("1000"));
    await module.setGlobalVolumeLimit(parseEther("5000000"));
  }

  const pool = await deploy<MockLendingPool>("MockLendingPool", collateral, debt);
  const [market, lender] = [await deploy("MockMarket", collateral, debt), await deploy("MockFlashLender")];
  const vault = await deploy<GuardedVault>("GuardedVault", engine, admin.address, pool, market, collateral, debt, [
    lender,
  ]);
  await collateral.transfer(pool, parseEther("10000"));
  for (const holder of [market, lender]) await debt.transfer(holder, parseEther("10000"));
  await pool.setPosition(vault, parseEther("200"), parseEther("100"));
  await engine.setAuthorizedCaller(vault, true);

  const { to, data } = await vault.amortize.populateTransaction(lender, parseEther("10"));
  const guarded = [{ from: admin.address, to, data, actions: ["flashLoan", "swap", "healthChange"] } as const];
  return { sandbox, engine: await engine.getAddress(), adapter: { guarded } };
}
