import { expect } from "chai";
import fc from "fast-check";
import { ethers } from "hardhat";
import { seeded } from "../../../support/arbitraries";
import { eventsOf } from "../../../support/bmc";
import { feeOf, HELD, NATIVE, Quirk, REMOTE_SN, TO, tokenService, WRAPPED } from "../../../support/bts";

const COINS = [NATIVE, HELD, WRAPPED];

describe("BTS, whatever its token does", () => {
  it("holds exactly what is wrapped abroad, in flight, refundable and accrued", async () => {
    const step = fc.record({
      act: fc.constantFrom(
        "send",
        "send",
        "send",
        "succeed",
        "succeed",
        "refuse",
        "fail",
        "receive",
        "reclaim",
        "gather",
      ),
      coin: fc.constantFrom(HELD, ...COINS),
      value: fc.integer({ min: 20, max: 3000 }),
      quirk: fc.constantFrom(Quirk.None, Quirk.None, ...Object.values(Quirk).filter((it) => it !== Quirk.BurnGas)),
      reenters: fc.constantFrom(false, false, false, true),
    });
    const seen = new Set();

    const property = fc.asyncProperty(fc.array(step, { minLength: 14, maxLength: 14 }), async (steps) => {
      const { bts, admin, user, token, wrapped, receive, respond, fail, books, accrued } = await tokenService();
      await admin.setFeeAggregator(TO);
      await receive(user, [[WRAPPED, 100_000]], { sn: REMOTE_SN });
      // The peer's books: what it has minted of our coins, and what it holds of its own for us.
      const abroad = { [NATIVE]: 0n, [HELD]: 0n, [WRAPPED]: 100_000n };
      const pending = [];

      for (const { act, coin, value, quirk, reenters } of steps) {
        await token.setQuirk(quirk);
        await token.setHook(
          reenters ? bts : ethers.ZeroAddress,
          bts.interface.encodeFunctionData("reclaim", [HELD, 0]),
        );
        const oldest = ["succeed", "refuse", "fail"].includes(act) ? pending.shift() : undefined;
        const acts = {
          send: () => (coin === NATIVE ? bts.transferNativeCoin(TO, { value }) : bts.transfer(coin, value, TO)),
          succeed: () => respond(oldest?.sn ?? 999, 0),
          refuse: () => respond(oldest?.sn ?? 999, 1),
          fail: () => fail(oldest?.sn ?? 999),
          // For our own coins, also more than it can have.
          receive: () => receive(user, [[coin, value]], { sn: REMOTE_SN }),
          reclaim: async () => bts.reclaim(coin, (await books(user, coin))[1]),
          gather: () => admin.gatherFees(),
        };
        const receipt = await acts[act]().then(
          (it) => it.wait(),
          () => ({ logs: [] }),
        );

        for (const { _sn: sn, _from: from, _assetDetails: assets } of eventsOf(bts, receipt, "TransferStart")) {
          if (from === user.address)
            expect(assets[0].toArray()).to.deep.equal([coin, BigInt(value) - feeOf(value), feeOf(value)]);
          pending.push({ sn, assets });
        }
        const move = (assets, sign) =>
          assets.forEach(([name, amount]) => (abroad[name] += (name === WRAPPED ? -sign : sign) * amount));
        if (oldest && act === "succeed") move(oldest.assets, 1n);
        for (const { _assetDetails: assets } of eventsOf(bts, receipt, "TransferReceived")) move(assets, -1n);
        expect(eventsOf(bts, receipt, "TransferEnd")).to.have.length(oldest ? 1 : 0);
        for (const name of ["TransferStart", "TransferReceived", "TransferEnd", "Refunded"])
          if (eventsOf(bts, receipt, name).length > 0) seen.add(name);

        const fees = await accrued();
        const held = [await ethers.provider.getBalance(bts), await token.balanceOf(bts), await wrapped.balanceOf(bts)];
        for (const [i, name] of COINS.entries()) {
          const inFlight = pending
            .flatMap(({ assets }) => [...assets])
            .reduce((sum, it) => (it.coinName === name ? sum + it.value + it.fee : sum), 0n);
          expect(abroad[name], name).to.be.at.least(0);
          expect(held[i], name).to.equal(
            (name === WRAPPED ? 0n : abroad[name]) + inFlight + (await books(user, name))[1] + fees[i],
          );
        }
        expect(await wrapped.totalSupply()).to.equal(abroad[WRAPPED]);
      }
    });
    await fc.assert(property, seeded(8));
    expect(seen.size).to.equal(4);
  });
});
