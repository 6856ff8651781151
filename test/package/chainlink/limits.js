// Runs in examples/ccip-app.
const { expect } = require("chai");
const { ZeroAddress, zeroPadValue } = require("ethers");
const hre = require("hardhat");
const { deployChainlink, deployPool, deployToken } = require("../chainlink");

const word = (it) => zeroPadValue(it.target ?? it.address, 32);
const [OFF, LIMIT] = [
  [false, 0, 0],
  [true, 100_000, 1],
];

async function pooled(version) {
  const net = await hre.crosschain.devnet();
  const [here, there] = await Promise.all(
    net.chains.map(async ({ signers: [owner], ccip: { rmn, router } }) => {
      const token = await deployToken(owner, 18, 1_000_000);
      return { token, pool: await deployPool(owner, { kind: "burn_mint", version, token, rmn, router }) };
    }),
  );
  const { alpha, beta } = net;
  await here.token.approve(alpha.ccip.router, 1_000_000);
  const send = (amount) =>
    alpha.ccip.router.ccipSend(
      beta.ccip.selector,
      [word(beta.signers[1]), "0x", [[here.token, amount]], ZeroAddress, "0x"],
      { value: 10n ** 16n },
    );
  const introduce = (own, chain, peer, ...limits) =>
    own.pool.applyChainUpdates([], [[chain.ccip.selector, [word(peer.pool)], word(peer.token), ...limits]]);
  // By address, as a pool on a fork is known.
  const add = () => net.addPools({ alpha: here.pool.target, beta: there.pool.target });
  return { ...net, here, there, send, introduce, add };
}

for (const version of ["1.5.1", "1.6.1", "2.0.0"]) {
  describe(`A pool of ${version}`, () => {
    it("refuses what exceeds its outbound limit, also after setLockPool alone, and while it is cursed", async () => {
      const { alpha, beta, here, there, send, introduce, add } = await pooled(version);
      await introduce(here, beta, there, LIMIT, OFF);
      await alpha.ccip.router.setLockPool(beta.ccip.selector, here.token, here.pool);
      await expect(send(100_001)).to.be.rejectedWith("TokenMaxCapacityExceeded(100000, 100001");
      await add();
      await expect(send(100_000)).to.be.delivered;
      expect(await here.token.totalSupply()).to.equal(900_000);
      await expect(send(50_000)).to.be.revertedWithCustomError(here.pool, "TokenRateLimitReached");
      await alpha.ccip.rmn.setCursed(beta.ccip.selector, true);
      await expect(send(1)).to.be.rejectedWith("CursedByRMN()");
    });

    it("fails what exceeds its inbound limit, which a retry delivers once the limit allows", async () => {
      const { alpha, beta, relay, here, there, send, introduce, add } = await pooled(version);
      await introduce(there, alpha, here, OFF, LIMIT);
      await add();
      await expect(send(100_000)).to.be.delivered;
      const tx = await send(50_000);
      await expect(tx).to.failOnDestination(/pool reverted with TokenRateLimitReached/);
      await expect(relay.retry(tx)).to.be.rejectedWith(/failed again.*TokenRateLimitReached/);
      await beta.provider.send("evm_increaseTime", [50_000]);
      await relay.retry(tx);
      await expect(tx).to.changeBalanceOnDestination(beta.signers[1], 50_000, there.token);
    });
  });
}

it("refuses by name a pool of 1.4, one for another router, and one with a wrong token or pool as its peer", async () => {
  const { alpha, beta, addPools, here, there, introduce, add } = await pooled("1.6.1");
  const [[owner], { rmn, router }] = [alpha.signers, alpha.ccip];
  const old = await deployChainlink(owner, "v1_4_0/burn_mint_token_pool", here.token, [], rmn, router);
  await expect(addPools({ alpha: old, beta: there.pool })).to.be.rejectedWith(`UnsupportedPool(${old.target})`);
  await expect(router.setLockPool(beta.ccip.selector, here.token, old)).to.be.rejectedWith("UnsupportedPool(");
  const astray = await deployPool(owner, {
    ...{ kind: "burn_mint", version: "2.0.0", token: here.token, rmn },
    router: beta.ccip.router,
  });
  await expect(addPools({ alpha: astray, beta: there.pool })).to.be.rejectedWith("PoolHasAnotherRouter");
  await introduce(here, beta, { ...there, token: beta.ccip.link }, OFF, OFF);
  await expect(add()).to.be.rejectedWith(`has ${beta.ccip.link.address} as its token on beta`);
  await here.pool.applyChainUpdates(
    [beta.ccip.selector],
    [[beta.ccip.selector, [there.pool.target], word(there.token), OFF, OFF]],
  );
  await expect(add()).to.be.rejectedWith("as its pool on beta, which is not abi.encode(address)");
});

it("ends Chainlink's endless ping-pong, which can be stepped", async () => {
  const { chains, relay } = await hre.crosschain.devnet({ maxHops: 6 });
  const players = await Promise.all(
    chains.map(({ signers, ccip }) => deployChainlink(signers[0], "v1_5_0/ping_pong_demo", ccip.router, ccip.link)),
  );
  for (const [i, { ccip }] of chains.entries()) {
    await ccip.link.mint(players[i], 10n ** 18n);
    await players[1 - i].setCounterpart(ccip.selector, players[i]);
  }
  await expect(expect(players[0].startPingPong()).to.be.delivered).to.be.rejectedWith(/more than 6 hops.*step\(\)/);
  const before = (await players[1].queryFilter("Pong")).length;
  for (let i = 0; i < 4; i++) await relay.step();
  expect((await players[1].queryFilter("Pong")).length).to.be.above(before);
});
