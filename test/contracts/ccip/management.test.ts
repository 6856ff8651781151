import { expect } from "chai";
import { ZeroAddress, ZeroHash } from "ethers";
import { ethers } from "hardhat";
import { ccipLane, DEST, LANE, PEER, OTHER, RELAYER_ROLE, sentIn, SOURCE } from "../../support/ccip-contracts";

describe("CCIP router management", () => {
  it("starts with its selector, its fee token and its admin, and nothing else", async () => {
    const { admin: deployer, bob, feeToken } = await ccipLane();
    const router = await ethers.deployContract("CCIPRelayRouter", [2n ** 64n - 1n, feeToken, bob]);
    expect(await router.chainSelector()).to.equal(2n ** 64n - 1n);
    expect(await router.feeToken()).to.equal(feeToken);
    expect(await router.hasRole(ZeroHash, bob)).to.equal(true);
    expect(await router.hasRole(ZeroHash, deployer)).to.equal(false);
    expect(await router.RELAYER_ROLE()).to.equal(RELAYER_ROLE);
    expect(await router.hasRole(RELAYER_ROLE, bob)).to.equal(false);
    expect(await router.paused()).to.equal(false);
    expect(await router.getDestinations()).to.be.empty;
  });

  it("cannot be deployed without a selector, a fee token or an admin", async () => {
    const { source, admin, bob, feeToken } = await ccipLane();
    const deploy = (...args) => ethers.deployContract("CCIPRelayRouter", args);
    await expect(deploy(0, feeToken, admin))
      .to.be.revertedWithCustomError(source, "InvalidChainSelector")
      .withArgs(0);
    await expect(deploy(SOURCE, bob, admin))
      .to.be.revertedWithCustomError(source, "NotAContract")
      .withArgs(bob);
    await expect(deploy(SOURCE, feeToken, ZeroAddress)).to.be.revertedWithCustomError(source, "ZeroAddress");
  });

  const adminCalls = {
    setLane: () => [OTHER, PEER, LANE],
    removeLane: () => [DEST],
    setLockPool: ({ weth }) => [DEST, weth.token, ZeroAddress],
    withdrawFees: ({ bob }) => [ZeroAddress, bob, 0],
    pause: () => [],
    unpause: () => [],
    setSource: ({ bob }) => [OTHER, bob, true],
    setTokenRoute: ({ weth }) => [OTHER, weth.token, [weth.relayBridge.target, 1]],
    waiveNonces: ({ dest, bob }) => [DEST, dest, bob, 1],
    grantRole: ({ bob }) => [RELAYER_ROLE, bob],
  };
  for (const [name, argsOf] of Object.entries(adminCalls)) {
    it(`keeps ${name} from all but the admin, relayers included`, async () => {
      const lane = await ccipLane();
      for (const caller of [lane.stranger, lane.relayer]) {
        await expect(lane.source.connect(caller)[name](...argsOf(lane)))
          .to.be.revertedWithCustomError(lane.source, "AccessControlUnauthorizedAccount")
          .withArgs(caller, ZeroHash);
      }
    });
  }

  describe("of lanes", () => {
    it("opens one, and changes it without listing it twice", async () => {
      const { source } = await ccipLane();
      await source.setLane(OTHER, PEER, LANE);
      const changed = [1n, 3n, 2n, true, [4n, 5n, 6n], [7n, 8n, 9n]];
      await expect(source.setLane(OTHER, PEER, changed))
        .to.emit(source, "LaneSet")
        .withArgs(OTHER, PEER, changed);
      expect(await source.getLane(OTHER)).to.deep.equal(changed);
      expect(await source.isChainSupported(OTHER)).to.equal(true);
      expect(await source.getDestinations()).to.deep.equal([DEST, OTHER]);
    });

    it("opens none to selector zero or to its own chain", async () => {
      const { source } = await ccipLane();
      for (const selector of [0n, SOURCE])
        await expect(source.setLane(selector, PEER, LANE))
          .to.be.revertedWithCustomError(source, "InvalidChainSelector")
          .withArgs(selector);
    });

    it("allows a default gas limit up to the lane's highest", async () => {
      const { source } = await ccipLane();
      await expect(source.setLane(DEST, PEER, { ...LANE, defaultGasLimit: 3_000_000 })).to.emit(source, "LaneSet");
      await expect(source.setLane(DEST, PEER, { ...LANE, defaultGasLimit: 3_000_001 })).to.be.revertedWithCustomError(
        source,
        "MessageGasLimitTooHigh",
      );
    });

    it("closes one, once", async () => {
      const { source, send } = await ccipLane();
      await expect(source.removeLane(DEST)).to.emit(source, "LaneRemoved").withArgs(DEST);
      expect(await source.getDestinations()).to.be.empty;
      expect(await source.getSupportedTokens(DEST)).to.be.empty;
      expect(await source.getDestRouter(DEST)).to.equal(ZeroAddress);
      expect((await source.getLane(DEST)).nativePrice).to.deep.equal([1000, 10, 2]);
      await expect(send()).to.be.revertedWithCustomError(source, "UnsupportedDestinationChain");
      await expect(source.removeLane(DEST))
        .to.be.revertedWithCustomError(source, "UnsupportedDestinationChain")
        .withArgs(DEST);
    });

    it("reopens one with its nonces and its tokens", async () => {
      const { source, dest, send, weth } = await ccipLane();
      await send();
      await source.removeLane(DEST);
      await source.setLane(DEST, dest, LANE);
      expect((await sentIn(source, send(weth.tokens(3))))[0]).to.include({ sequenceNumber: 2n, nonce: 2n, amount: 3n });
    });

    it("leads one to another router, for which nonces start anew", async () => {
      const { source, send } = await ccipLane();
      await send();
      await expect(source.setLane(DEST, ZeroAddress, LANE)).to.be.revertedWithCustomError(source, "ZeroAddress");
      await source.setLane(DEST, PEER, LANE);
      expect((await sentIn(source, send()))[0]).to.include({ destRouter: PEER, sequenceNumber: 2n, nonce: 1n });
    });
  });

  describe("of lock pools", () => {
    it("lists each lane's tokens, and drops one whose pool is set to zero", async () => {
      const { source, send, weth, odd } = await ccipLane();
      expect(await source.getSupportedTokens(DEST)).to.deep.equal([weth.token.target, odd.token.target]);
      await expect(source.setLockPool(DEST, weth.token, ZeroAddress))
        .to.emit(source, "LockPoolSet")
        .withArgs(DEST, weth.token, ZeroAddress);
      expect(await source.getSupportedTokens(DEST)).to.deep.equal([odd.token.target]);
      expect(await source.getLockPool(DEST, weth.token)).to.equal(ZeroAddress);
      await expect(send(weth.tokens(1))).to.be.revertedWithCustomError(source, "UnsupportedToken");
    });

    it("locks in the new pool after a change", async () => {
      const { source, send, weth, receiver: pool } = await ccipLane();
      await expect(source.setLockPool(DEST, weth.token, pool))
        .to.emit(source, "LockPoolSet")
        .withArgs(DEST, weth.token, pool);
      expect(await source.getLockPool(DEST, weth.token)).to.equal(pool);
      await expect(send(weth.tokens(8))).to.changeTokenBalances(weth.token, [pool, weth.sourceBridge], [8, 0]);
    });

    it("refuses a token or a pool without code, and the router as a pool", async () => {
      const { source, bob, weth } = await ccipLane();
      await expect(source.setLockPool(DEST, bob, weth.sourceBridge))
        .to.be.revertedWithCustomError(source, "NotAContract")
        .withArgs(bob);
      for (const pool of [bob, source])
        await expect(source.setLockPool(DEST, weth.token, pool))
          .to.be.revertedWithCustomError(source, "InvalidPool")
          .withArgs(pool);
    });
  });

  it("allows and disallows one router of one chain as a source", async () => {
    const { source, dest, bob } = await ccipLane();
    for (const isAllowed of [true, false]) {
      await expect(dest.setSource(OTHER, bob, isAllowed))
        .to.emit(dest, "SourceSet")
        .withArgs(OTHER, bob, isAllowed);
      expect(await dest.isSourceAllowed(OTHER, bob)).to.equal(isAllowed);
      expect(await dest.isSourceAllowed(SOURCE, bob)).to.equal(false);
      expect(await dest.isSourceAllowed(OTHER, source)).to.equal(false);
    }
  });

  it("sets and removes a token route, but not to a pool without code", async () => {
    const { dest, bob, weth } = await ccipLane();
    for (const route of [
      [weth.relayBridge.target, 90_000],
      [ZeroAddress, 0],
    ]) {
      await expect(dest.setTokenRoute(OTHER, weth.token, route))
        .to.emit(dest, "TokenRouteSet")
        .withArgs(OTHER, weth.token, route);
      expect(await dest.getTokenRoute(OTHER, weth.token)).to.deep.equal(route);
    }
    await expect(dest.setTokenRoute(OTHER, weth.token, [bob.address, 1]))
      .to.be.revertedWithCustomError(dest, "InvalidPool")
      .withArgs(bob);
  });
});
