import { time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { Mood, NATIVE, TO, tokenService, WRAPPED } from "../../../support/bts";

describe("BTS with a guard", () => {
  const [PAYEE, DAY] = [`0x${"12".repeat(20)}`, 86_400];
  const [PAID, REFUSED] = ["0 ", "1 above the flow limit"];

  /** With 9,890 of its own coin abroad, and a limit of 1,000 a day on that and on the wrapped one. */
  async function guarded() {
    const it = await tokenService();
    const guard = await ethers.deployContract("BTSGuard", [it.bts]);
    await expect(it.admin.setGuard(guard)).to.emit(it.bts, "GuardSet").withArgs(guard);
    for (const coin of [NATIVE, WRAPPED]) await guard.setFlowLimit(coin, 1000, DAY);
    await it.bts.transferNativeCoin(TO, { value: 10_000 });
    await it.respond(1, 0);
    const pay = async (assets, to = PAYEE) =>
      (await it.said(it.receive(to, assets))).map(({ code, message }) => `${code} ${message}`).join();
    return { ...it, guard, pay };
  }

  for (const coin of [NATIVE, WRAPPED]) {
    it(`pays ${coin} up to its limit in any period, and refuses the rest`, async () => {
      const { guard, pay } = await guarded();
      expect([await pay([[coin, 1001]]), await pay([[coin, 600]])]).to.deep.equal([REFUSED, PAID]);
      const first = await time.latest();
      await time.increase(DAY / 2);
      expect([await pay([[coin, 401]]), await pay([[coin, 400]])]).to.deep.equal([REFUSED, PAID]);
      expect(await guard.flowLimit(coin)).to.deep.equal([1000, DAY, 1000]);
      await time.setNextBlockTimestamp(first + DAY - 1);
      expect([await pay([[coin, 1]]), await pay([[coin, 601]]), await pay([[coin, 600]])]).to.deep.equal([
        REFUSED,
        REFUSED,
        PAID,
      ]);
    });
  }

  it("adds up a coin that a batch names twice, and no two coins", async () => {
    const { pay } = await guarded();
    expect(
      await pay([
        [WRAPPED, 600],
        [NATIVE, 1],
        [WRAPPED, 401],
      ]),
    ).to.equal(REFUSED);
    expect(
      await pay([
        [WRAPPED, 600],
        [NATIVE, 1000],
        [WRAPPED, 400],
      ]),
    ).to.equal(PAID);
  });

  it("counts no payment that fails, so that nobody uses a limit up for nothing", async () => {
    const { fickle, pay } = await guarded();
    await fickle.setMood(Mood.Refuse, ZeroAddress, "0x");
    expect([await pay([[NATIVE, 1000]], fickle), await pay([[NATIVE, 1000]])]).to.deep.equal([
      "1 payment failed",
      PAID,
    ]);
  });

  it("forgets nothing when a limit changes, brings nothing back with a longer period, and can lift it", async () => {
    const { guard, pay } = await guarded();
    await pay([[WRAPPED, 900]]);
    await time.increase(DAY);
    await pay([[WRAPPED, 600]]);
    await expect(guard.setFlowLimit(WRAPPED, 700, 7 * DAY))
      .to.emit(guard, "FlowLimitSet")
      .withArgs(WRAPPED, 700, 7 * DAY);
    expect([await pay([[WRAPPED, 101]]), await pay([[WRAPPED, 100]])]).to.deep.equal([REFUSED, PAID]);
    await guard.setFlowLimit(WRAPPED, 0, 0);
    expect(await pay([[WRAPPED, 10n ** 30n]])).to.equal(PAID);
    await guard.setFlowLimit(WRAPPED, 700, 7 * DAY);
    expect(await guard.flowLimit(WRAPPED)).to.deep.equal([700, 7 * DAY, 700]);
  });

  it("sends and pays nothing during a pause, and still refunds", async () => {
    const { bts, admin, guard, user, pay, respond } = await guarded();
    await bts.transferNativeCoin(TO, { value: 1000 });
    await expect(guard.setPauser(user)).to.emit(guard, "PauserSet").withArgs(user);
    await guard.connect(user).pause();
    await expect(bts.transferNativeCoin(TO, { value: 1000 })).to.be.revertedWithCustomError(guard, "EnforcedPause");
    await admin.setFeeAggregator(TO);
    await expect(admin.gatherFees()).to.be.revertedWithCustomError(guard, "EnforcedPause");
    expect(await pay([[WRAPPED, 1]])).to.equal("1 paused");
    await expect(respond(2, 1)).to.changeEtherBalance(user, 980);
    await guard.unpause();
    expect(await pay([[WRAPPED, 1]])).to.equal(PAID);
    await expect(guard.pause()).to.emit(guard, "Paused");
  });

  it("lets the pauser do nothing else, and follows the service's owner", async () => {
    const { bts, admin, guard, user, relay } = await guarded();
    await guard.setPauser(user);
    expect([await guard.pauser(), await guard.service()]).to.deep.equal([user.address, bts.target]);
    for (const [name, args] of Object.entries({ unpause: [], setPauser: [user], setFlowLimit: [NATIVE, 1, 1] }))
      await expect(guard.connect(user)[name](...args), name).to.be.revertedWithCustomError(guard, "NotOwner");
    await expect(guard.connect(relay).pause()).to.be.revertedWithCustomError(guard, "NotPauser");
    await expect(guard.recordPayout([[NATIVE, 1]])).to.be.revertedWithCustomError(guard, "CallerNotService");

    await admin.transferOwnership(relay);
    await bts.connect(relay).acceptOwnership();
    await guard.connect(relay).setPauser(ZeroAddress);
    await expect(guard.setPauser(user)).to.be.revertedWithCustomError(guard, "NotOwner");
  });
});
