const { expect } = require("chai");
const { parseUnits, ZeroAddress, zeroPadValue } = require("ethers");
const hre = require("hardhat");
const { deployPool, deployToken } = require("../chainlink");

async function tokenWithPool({ signers: [owner], ccip: { rmn, router } }, kind, version, decimals) {
  const token = await deployToken(owner, decimals, parseUnits("1000", decimals));
  const liquidity = parseUnits("500", decimals);
  return { token, pool: await deployPool(owner, { kind, version, token, rmn, router, liquidity }) };
}

async function send(from, to, token, amount, receiver) {
  await token.approve(from.ccip.router, amount);
  const message = [zeroPadValue(receiver.address, 32), "0x", [[token, amount]], ZeroAddress, "0x"];
  const value = await from.ccip.router.getFee(to.ccip.selector, message);
  return from.ccip.router.ccipSend(to.ccip.selector, message, { value });
}

for (const version of ["1.5.1", "1.6.1", "2.0.0"]) {
  for (const kind of ["burn_mint", "lock_release"]) {
    it(`${kind} pools of ${version} convert 18 decimals to 6, and back`, async () => {
      const net = await hre.crosschain.devnet();
      const { alpha, beta } = net;
      const [here, there] = [
        await tokenWithPool(alpha, kind, version, 18),
        await tokenWithPool(beta, kind, version, 6),
      ];
      await net.addPools({ alpha: here.pool, beta: there.pool });

      const bob = alpha.signers[1];
      const out = send(alpha, beta, here.token, parseUnits("1.5", 18), bob);
      await expect(out).to.changeBalanceOnDestination(bob, 1_500_000, there.token);
      expect(await here.token.totalSupply()).to.equal(parseUnits(kind === "burn_mint" ? "998.5" : "1000", 18));
      const back = send(beta, alpha, there.token, 250_000, bob);
      await expect(back).to.changeBalanceOnDestination(bob, parseUnits("0.25", 18), here.token);
    });
  }
}
