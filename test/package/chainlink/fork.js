// Runs in examples/ccip-app, beside a node with Sepolia's chain id at ORIGIN_URL.
const { expect } = require("chai");
const { JsonRpcProvider, parseEther, ZeroAddress, zeroPadValue } = require("ethers");
const hre = require("hardhat");
const { WETH9__factory } = require("hardhat-crosschain/factories");
const { deployChainlink, deployPool, deployToken } = require("../chainlink");

const [SEPOLIA, FUJI] = [16015286601757825753n, 14767482510784806043n];
const RAMP = `0x${"11".repeat(20)}`;

describe("A fork with routerAt", () => {
  const fork = { url: process.env.ORIGIN_URL };
  const real = {};

  // All of it belongs to an account that is not the devnet's first.
  before(async () => {
    const provider = new JsonRpcProvider(fork.url, undefined, { cacheTimeout: -1, pollingInterval: 20 });
    const owner = await provider.getSigner(5);
    real.weth = await (await new WETH9__factory(owner).deploy()).waitForDeployment();
    const rmn = await deployChainlink(owner, "v1_5_0/mock_rmn_contract");
    const router = (real.router = await deployChainlink(owner, "v1_2_0/router", real.weth, rmn));
    await (await router.applyRampUpdates([[FUJI, RAMP]], [], [[FUJI, RAMP]])).wait();
    const token = (real.token = await deployToken(owner, 18, parseEther("10")));
    real.pool = await deployPool(owner, { kind: "burn_mint", version: "1.6.1", token, rmn, router });
    real.ether = await deployChainlink(owner, "latest/ether_sender_receiver", router);
    real.player = await deployChainlink(owner, "v1_5_0/ping_pong_demo", router, token);
    await (await token.transfer(real.player, parseEther("1"))).wait();
    real.owner = owner.address;
    provider.destroy();
  });

  async function forked() {
    const net = await hre.crosschain.devnet({
      chains: [
        { name: "sepolia", fork, routerAt: real.router.target },
        { name: "fuji", chainId: 43113 },
      ],
    });
    return { ...net, owner: await net.sepolia.impersonate(real.owner) };
  }

  it("has Chainlink's selectors, that router's address and wrapped coin, and none of its lanes", async () => {
    const { sepolia, fuji } = await hre.crosschain.loadFixture(forked);
    const { selector, router, weth } = sepolia.ccip;
    expect([selector, fuji.ccip.selector]).to.deep.equal([SEPOLIA, FUJI]);
    expect([router.address, weth.address]).to.deep.equal([real.router.target, real.weth.target]);
    expect([[...(await router.getDestinations())], await router.messageCount()]).to.deep.equal([[FUJI], 0n]);
    await expect(
      hre.crosschain.devnet({ chains: [{ name: "sepolia", fork, routerAt: real.token.target }, "beta"] }),
    ).to.be.rejectedWith("has no CCIP router there");
  });

  it("runs a deployed pool", async () => {
    const { fuji, addPools, owner } = await hre.crosschain.loadFixture(forked);
    const token = await deployToken(fuji.signers[0], 6, 0);
    const pool = await deployPool(fuji.signers[0], { kind: "burn_mint", version: "2.0.0", token, ...fuji.ccip });
    const tokens = await addPools({ sepolia: real.pool.target, fuji: pool });
    await tokens.sepolia.connect(owner).approve(real.router.target, parseEther("2"));
    const message = [zeroPadValue(real.owner, 32), "0x", [[real.token.target, parseEther("2")]], ZeroAddress, "0x"];
    const tx = real.router.connect(owner).ccipSend(FUJI, message, { value: parseEther("0.01") });
    await expect(tx).to.changeBalanceOnDestination(real.owner, 2_000_000, token);
    expect(await tokens.sepolia.totalSupply()).to.equal(parseEther("8"));
  });

  it("runs a deployed application that wraps coins, in both directions", async () => {
    const { sepolia, fuji, owner } = await hre.crosschain.loadFixture(forked);
    const twin = await deployChainlink(fuji.signers[0], "latest/ether_sender_receiver", fuji.ccip.router);
    const send = (app, selector, to) =>
      app.ccipSend(selector, [zeroPadValue(to.target, 32), "0x", [[ZeroAddress, 77]], ZeroAddress, "0x"], {
        value: parseEther("0.01"),
      });
    await expect(send(real.ether.connect(owner), FUJI, twin)).to.changeBalanceOnDestination(real.owner, 77);
    await expect(send(twin, SEPOLIA, real.ether)).to.changeBalanceOnDestination(sepolia.signers[0], 77);
  });

  it("runs a deployed application that pays in a token of its own chain", async () => {
    const { fuji, addFeeToken, owner } = await hre.crosschain.loadFixture(forked);
    const twin = await deployChainlink(fuji.signers[0], "v1_5_0/ping_pong_demo", fuji.ccip.router, fuji.ccip.link);
    await twin.setPaused(true);
    const player = real.player.connect(owner);
    await player.setCounterpart(FUJI, twin);
    await expect(player.startPingPong()).to.be.rejectedWith("net.addFeeToken({ sepolia: token })");
    await addFeeToken({ sepolia: real.token.target });
    await expect(player.startPingPong()).to.be.delivered;
  });
});
