import { loadFixture } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { AbiCoder, MaxUint256, toBeHex, ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import {
  Act,
  AMPLE_FEE,
  ccipLane,
  DEST,
  errorData,
  eventsIn,
  failedWith,
  OTHER,
  outcomesIn,
  PEER,
  SOURCE,
  State,
  SUCCEEDED,
  word,
} from "../../support/ccip-contracts";

const POOL_GAS = 200_000;

/** A token of 18 decimals on the source and one of 6 on the destination, each with a pool of Chainlink's kind. */
async function pooledLane() {
  const lane = await ccipLane();
  const { source, dest, alice } = lane;
  const tokens = [];
  for (const decimals of [18, 6]) tokens.push(await ethers.deployContract("DevnetToken", ["Dollar", "USD", decimals]));
  const [from, to] = await Promise.all(
    [
      [source, 18, DEST],
      [dest, 6, SOURCE],
    ].map(async ([router, decimals, remoteChain], i) => {
      const [token, remoteToken] = [tokens[i], tokens[1 - i]];
      const [pool, ramp] = [
        await ethers.deployContract("ScriptedPool", [token]),
        await ethers.deployContract("CCIPPoolRamp", [router]),
      ];
      const usual = { router, isVersion2: false, hasInterface: true, hasDecimals: true, remoteChain, remotePool: PEER };
      const script = (changed = {}) =>
        pool.script({
          ...usual,
          remoteToken,
          poolData: toBeHex(decimals, 32),
          minted: 7,
          reported: 7,
          refuses: false,
          ...changed,
        });
      await script();
      await router.setPoolRamp(ramp);
      return { token, pool, ramp, script };
    }),
  );
  const route = { pool: to.pool, releaseGasLimit: POOL_GAS, sourcePool: PEER, sourceDecimals: 18 };
  await source.setLockPool(DEST, from.token, from.pool);
  await dest.setPoolRoute(SOURCE, from.token, route);
  await from.token.mint(alice, 1000);
  await from.token.connect(alice).approve(source, MaxUint256);

  const carrying = (fields = {}) => lane.message({ token: from.token.target, amount: 7n * 10n ** 12n, ...fields });
  return {
    ...{ ...lane, from, to, route, carrying },
    sendToken: () => lane.send({ tokenAmounts: [{ token: from.token, amount: 100 }] }),
    deliver: (message, destToken = to.token) => dest.connect(lane.relayer).relayMessage({ message, destToken }),
  };
}

const setUp = () => loadFixture(pooledLane);
const poolFailure = (pool, reason) => [
  State.Failure,
  errorData("TokenHandlingError(address,bytes)", pool.target, reason),
];

describe("A router with Chainlink's pools", () => {
  it("calls them by Chainlink's selectors", async () => {
    const { from, dest } = await setUp();
    const selectors = (contract, ...names) => names.map((name) => contract.interface.getFunction(name).selector);
    expect(selectors(from.pool, "lockOrBurn", "releaseOrMint")).to.deep.equal(["0x9a4575b9", "0x39077537"]);
    expect(selectors(dest, "getOnRamp", "isOffRamp")).to.deep.equal(["0xa8d87a3b", "0x83826b2b"]);
  });

  it("names its ramp to them, and nobody else", async () => {
    const { source, dest, from, to, stranger, admin, feeToken } = await setUp();
    expect([await source.getOnRamp(DEST), await source.getOnRamp(OTHER)]).to.deep.equal([
      from.ramp.target,
      ZeroAddress,
    ]);
    expect([await dest.isOffRamp(SOURCE, to.ramp), await dest.isOffRamp(SOURCE, stranger)]).to.deep.equal([
      true,
      false,
    ]);
    const bare = await ethers.deployContract("CCIPRelayRouter", [SOURCE, feeToken, admin]);
    expect(await bare.isOffRamp(DEST, ZeroAddress)).to.be.false;
    await expect(bare.setLockPool(DEST, from.token, from.pool)).to.be.revertedWithCustomError(bare, "NoPoolRamp");
  });

  it("takes only a ramp of its own, and only from its admin", async () => {
    const { source, dest, from, to, route, stranger } = await setUp();
    for (const ramp of [to.ramp, stranger])
      await expect(source.setPoolRamp(ramp)).to.be.revertedWithCustomError(source, "InvalidPoolRamp");
    await expect(source.setPoolRamp(from.ramp)).to.emit(source, "PoolRampSet").withArgs(from.ramp);
    for (const call of [
      () => source.connect(stranger).setPoolRamp(from.ramp),
      () => dest.connect(stranger).setPoolRoute(SOURCE, from.token, route),
    ])
      await expect(call()).to.be.revertedWithCustomError(source, "AccessControlUnauthorizedAccount");
  });

  it("is the only one that its ramp obeys", async () => {
    const { from, to, admin } = await setUp();
    const transfer = [admin, admin, to.token, 1];
    for (const call of [
      () => from.ramp.lockOrBurn(from.pool, DEST, transfer),
      () => to.ramp.releaseOrMint(to.pool, SOURCE, PEER, 18, transfer),
    ])
      await expect(call()).to.be.revertedWithCustomError(to.ramp, "OnlyRouter").withArgs(admin);
  });

  for (const [what, changed, error] of [
    ["one from before 1.5", { hasInterface: false }, "UnsupportedPool"],
    ["one that has no decimals", { hasDecimals: false }, "UnsupportedPool"],
    ["one that names no router", { router: ZeroAddress }, "UnsupportedPool"],
    ["one of another router", { router: PEER }, "PoolHasAnotherRouter"],
    ["one of 2.0 with another router", { router: PEER, isVersion2: true }, "PoolHasAnotherRouter"],
    ["one that lacks the chain", { remoteChain: OTHER }, "PoolLacksChain"],
  ]) {
    it(`refuses ${what}, on both ends`, async () => {
      const { source, dest, from, to, route } = await setUp();
      for (const { script } of [from, to]) await script(changed);
      await expect(source.setLockPool(DEST, from.token, from.pool)).to.be.revertedWithCustomError(from.ramp, error);
      await expect(dest.setPoolRoute(SOURCE, from.token, route)).to.be.revertedWithCustomError(from.ramp, error);
    });
  }

  it("refuses a pool of another token, one that lacks its peer, and one in a plain route", async () => {
    const { source, dest, from, to, route, stranger } = await setUp();
    await expect(source.setLockPool(DEST, to.token, from.pool))
      .to.be.revertedWithCustomError(from.ramp, "PoolHasAnotherToken")
      .withArgs(from.pool, from.token);
    await expect(
      dest.setPoolRoute(SOURCE, from.token, { ...route, sourcePool: stranger }),
    ).to.be.revertedWithCustomError(from.ramp, "PoolLacksRemotePool");
    await expect(dest.setPoolRoute(SOURCE, stranger, route))
      .to.be.revertedWithCustomError(from.ramp, "PoolHasAnotherRemoteToken")
      .withArgs(to.pool, SOURCE, word(from.token));
    await expect(dest.setTokenRoute(SOURCE, from.token, route)).to.be.revertedWithCustomError(
      dest,
      "PoolNeedsPoolRoute",
    );
  });

  it("reports a route of either kind, and removes one of Chainlink's with setTokenRoute", async () => {
    const { dest, from, to, weth, route, carrying, deliver } = await setUp();
    await to.script({ isVersion2: true });
    await expect(dest.setPoolRoute(SOURCE, from.token, route)).to.emit(dest, "PoolRouteSet");
    expect([...(await dest.getPoolRoute(SOURCE, from.token))]).to.deep.equal([to.pool.target, POOL_GAS, PEER, 18]);
    expect([...(await dest.getTokenRoute(SOURCE, from.token))]).to.deep.equal([to.pool.target, POOL_GAS]);
    expect((await dest.getPoolRoute(SOURCE, weth.token)).pool).to.equal(ZeroAddress);
    await dest.setTokenRoute(SOURCE, from.token, [ZeroAddress, 0]);
    await expect(deliver(carrying())).to.be.revertedWithCustomError(dest, "NoTokenRoute");
  });

  describe("when sending", () => {
    it("moves the tokens to the pool, and then has its ramp call lockOrBurn", async () => {
      const { from, alice, receiver, sendToken } = await setUp();
      await expect(sendToken())
        .to.emit(from.pool, "Locking")
        .withArgs(from.ramp, [word(receiver), DEST, alice.address, 100, from.token.target], 100);
    });

    it("reverts as the pool does", async () => {
      const { from, sendToken } = await setUp();
      await from.script({ refuses: true });
      await expect(sendToken()).to.be.revertedWithCustomError(from.pool, "Refused");
    });

    it("takes no other data from the pool than its decimals", async () => {
      const { from, sendToken } = await setUp();
      for (const poolData of ["0x", toBeHex(6, 32), "0x12", toBeHex(18, 64)]) {
        await from.script({ poolData });
        await expect(sendToken()).to.be.revertedWithCustomError(from.ramp, "UnsupportedPoolData");
      }
    });

    it("does not believe the pool itself that it has taken tokens in", async () => {
      const { source, from, request } = await setUp();
      const sending = request({ tokenAmounts: [{ token: from.token.target, amount: 100 }] });
      const call = source.interface.encodeFunctionData("ccipSend", [DEST, sending]);
      await expect(from.pool.forward(source, call, { value: AMPLE_FEE })).to.be.revertedWithCustomError(
        from.token,
        "ERC20InsufficientAllowance",
      );
    });
  });

  describe("when delivering", () => {
    it("gives the pool the source's pool and decimals, and the receiver the amount that has arrived", async () => {
      const { dest, to, alice, receiver, carrying, deliver } = await setUp();
      const delivering = await deliver(carrying());
      const decimals = AbiCoder.defaultAbiCoder().encode(["uint8"], [18]);
      await expect(delivering)
        .to.emit(to.pool, "Releasing")
        .withArgs(to.ramp, [
          word(alice),
          SOURCE,
          receiver.target,
          7n * 10n ** 12n,
          to.token.target,
          word(PEER),
          decimals,
          "0x",
        ]);
      const [{ message, tokenBalance }] = await eventsIn(receiver, delivering, "Received");
      expect([[...message.destTokenAmounts[0]], tokenBalance]).to.deep.equal([[to.token.target, 7n], 7n]);
      expect(await outcomesIn(dest, delivering)).to.deep.equal([SUCCEEDED]);
    });

    it("stores the pool's refusal as a failure, which anyone can retry", async () => {
      const { dest, to, stranger, receiver, carrying, deliver } = await setUp();
      await to.script({ refuses: true });
      expect(await outcomesIn(dest, deliver(carrying()))).to.deep.equal([poolFailure(to.pool, errorData("Refused()"))]);
      await to.script();
      await dest.connect(stranger).retryMessage({ message: carrying(), destToken: to.token }, 0);
      expect(await to.token.balanceOf(receiver)).to.equal(7);
    });

    for (const minted of [6, 8]) {
      it(`fails a message for which the pool reports 7 and pays ${minted}`, async () => {
        const { dest, to, carrying, deliver } = await setUp();
        await to.script({ minted });
        const reason = errorData("InexactRelease(address,uint256,uint256,uint256)", to.token.target, 7, 0, minted);
        expect(await outcomesIn(dest, deliver(carrying()))).to.deep.equal([poolFailure(to.pool, reason)]);
      });
    }

    it("has a pool pay itself like any other receiver", async () => {
      const { dest, to, carrying, deliver } = await setUp();
      await to.script({ minted: 0 });
      const delivering = await deliver(carrying({ receiver: to.pool }));
      await expect(delivering).to.emit(to.pool, "Releasing");
      expect(await outcomesIn(dest, delivering)).to.deep.equal([SUCCEEDED]);
    });

    it("undoes the mint when the receiver fails", async () => {
      const { dest, to, script, carrying, deliver } = await setUp();
      await script(Act.RevertWith, "0x01");
      expect(await outcomesIn(dest, deliver(carrying()))).to.deep.equal([failedWith("0x01")]);
      expect(await to.token.totalSupply()).to.equal(0);
    });

    it("lets no relayer fail the message, with another token or with too little gas", async () => {
      const { dest, from, to, relayer, carrying, deliver } = await setUp();
      await expect(deliver(carrying(), from.token)).to.be.revertedWithCustomError(dest, "TokenMismatch");
      await expect(
        dest
          .connect(relayer)
          .relayMessage({ message: carrying(), destToken: to.token }, { gasLimit: POOL_GAS + 50_000 }),
      ).to.be.revertedWithCustomError(dest, "NotEnoughGasForCall");
    });
  });
});
