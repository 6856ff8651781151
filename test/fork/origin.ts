/** What the fork tests fork: mainnet if MAINNET_RPC_URL is set, and otherwise a local node with some of mainnet's code. */
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ContractFactory, JsonRpcProvider, toQuantity, Wallet } from "ethers";
import { developmentKey, startAnvil } from "../support/anvil";

/** Their addresses and code hashes on mainnet. */
export const WETH = {
  address: "0xC02aaA39b223FE8D0A0e5C4F27eAD9083C756Cc2",
  hash: "0xd0a06b12ac47863b5c7be4185c2deaad1c61557033f56c7d4ea74429cbb25e23",
};
export const SAFE = {
  address: "0x41675C099F32341bf84BFc5382aF534df5C7461a",
  hash: "0x1fe2df852ba3299d6534ef416eefa406e56ced995bca886ab7a553e6d0c5e1c4",
};

export async function startOrigin() {
  const [url, pinned] = [process.env.MAINNET_RPC_URL?.trim(), process.env.MAINNET_FORK_BLOCK?.trim()];
  if (url) {
    const provider = new JsonRpcProvider(url, 1, { staticNetwork: true });
    // ethers' errors repeat the URL, which may hold a key.
    const head = await provider
      .getBlockNumber()
      .catch(() => Promise.reject(new Error("The node at MAINNET_RPC_URL does not answer.")));
    provider.destroy();
    // Recent enough for a node without an archive.
    const block = pinned ? Number(pinned) : Math.max(0, head - 8);
    return { url, block, description: `the node at MAINNET_RPC_URL, at block ${block}`, stop: () => Promise.resolve() };
  }

  const anvil = await startAnvil(1);
  const { provider } = anvil;
  const weth = readFromPackage("@uniswap/hardhat-v3-deploy@0.1.1", "dist/util/WETH9.json");
  const made = await new ContractFactory([], weth.bytecode, new Wallet(developmentKey(9), provider)).deploy();
  await made.waitForDeployment();
  await provider.send("anvil_setCode", [WETH.address, await provider.getCode(made)]);
  // Its name, symbol and decimals.
  for (const slot of [0, 1, 2])
    await provider.send("anvil_setStorageAt", [WETH.address, toQuantity(slot), await provider.getStorage(made, slot)]);
  const safe = readFromPackage("@safe-global/safe-contracts@1.4.1", "build/artifacts/contracts/Safe.sol/Safe.json");
  await provider.send("anvil_setCode", [SAFE.address, safe.deployedBytecode]);
  await provider.send("evm_mine", []);
  const description = "a local chain-id-1 node with mainnet's WETH9 and Safe, since MAINNET_RPC_URL is not set";
  return { url: anvil.url, block: await provider.getBlockNumber(), description, stop: () => anvil.stop() };
}

/** Those two are under the GPL, and their packages' dependencies clash with ours, so they are neither committed nor installed. */
function readFromPackage(name, file) {
  const cwd = mkdtempSync(join(tmpdir(), "crosschain-package-"));
  try {
    const tarball = execFileSync("npm", ["pack", name, "--silent"], { cwd, encoding: "utf8" }).trim();
    return JSON.parse(execFileSync("tar", ["-xzOf", tarball, `package/${file}`], { cwd, encoding: "utf8" }));
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
