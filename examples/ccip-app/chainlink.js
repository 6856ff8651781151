// Deploys Chainlink's tokens and pools from the bytecode in their package, as their own instructions say.
const { readFileSync } = require("node:fs");
const { ContractFactory, ZeroAddress } = require("ethers");

const FOLDER = "node_modules/@chainlink/contracts-ccip";

async function deployChainlink(signer, path, ...args) {
  const abi = readFileSync(`${FOLDER}/abi/${path}.json`, "utf8");
  const bytecode = readFileSync(`${FOLDER}/bytecode/${path}.bin`, "utf8").trim();
  return (await new ContractFactory(abi, bytecode, signer).deploy(...args)).waitForDeployment();
}

/** The signer gets `supply` of it. */
function deployToken(signer, decimals, supply) {
  return deployChainlink(signer, "v1_5_1/factory_burn_mint_erc20", "Dollar", "USD", decimals, 0, supply, signer);
}

/** @param kind "burn_mint" or "lock_release". A LockRelease pool starts with `liquidity`. */
async function deployPool(signer, { kind, version, token, rmn, router, liquidity = 0n }) {
  const deploy = async (...last) =>
    deployChainlink(
      signer,
      `v${version.replaceAll(".", "_")}/${kind}_token_pool`,
      ...[token, await token.decimals(), version === "2.0.0" ? ZeroAddress : [], rmn, ...last],
    );
  if (kind === "burn_mint") {
    const pool = await deploy(router);
    await (await token.grantMintAndBurnRoles(pool)).wait();
    return pool;
  }
  if (version !== "2.0.0") {
    const pool = await (version === "1.5.1" ? deploy(true, router) : deploy(router));
    await token.transfer(pool, liquidity);
    return pool;
  }
  const box = await deployChainlink(signer, "v2_0_0/erc20_lock_box", token);
  const pool = await deploy(router, box);
  await box.applyAuthorizedCallerUpdates({ addedCallers: [pool], removedCallers: [] });
  await token.transfer(box, liquidity);
  return pool;
}

module.exports = { deployChainlink, deployPool, deployToken };
