import { expect } from "chai";
import { appointValidators } from "../../../plugin/anchoring/renewal";
import { anchorRig } from "../../support/anchor-rig";
import { addressesOf, FOUR, PERIOD } from "../../support/tether";

const DAY = 86_400;

for (const isReleased of [false, true]) {
  describe(`Renewing a tether${isReleased ? " of the first release" : ""}, after all validators were replaced`, () => {
    const renew = (it, trust, warnings = []) =>
      appointValidators(it.deployed, "setValidators", { ...it.admin, trust, warn: (line) => warnings.push(line) });
    const trustedAt = async ({ tether }, number) =>
      [...(await tether.getEpoch(number)).validators].map((it) => it.toLowerCase());

    async function replaced(seconds) {
      const it = await anchorRig({ isReleased });
      await it.relay.drain();
      await it.besu.mine(3);
      for (const old of addressesOf(FOUR)) {
        await it.besu.addValidator();
        it.since = await it.besu.removeValidator(old);
      }
      for (const node of [it.evm, it.mainnet]) await node.rpc("evm_increaseTime", seconds).then(() => node.mine());
      it.head = await it.besu.mine(2);
      return it;
    }

    it("trusts today's set and no retired one, and the relay goes on with today's blocks", async () => {
      const it = await replaced(100 * DAY);
      await renew(it);
      for (const number of [it.since, it.head + 1])
        expect(await trustedAt(it, number)).to.deep.equal(await it.besu.validators());
      for (const number of [3, it.since - 1, it.since, it.head + 1])
        await expect(it.forge(number, { validators: [0, 1] })).to.be.rejectedWith(
          /TrustExpired|TooFewTrustedSigners|reverted/,
        );
      await it.relay.drain();
      expect((await it.anchored()).slice(1)).to.deep.equal([it.since, it.head - 2, it.head - 1, it.head]);
    });

    it("refuses a block whose validators have long retired, unless they are named, and then warns", async () => {
      const it = await replaced(100 * DAY);
      await expect(renew(it, { block: 2 })).to.be.rejectedWith(/retired at block \d+.*Leave --block out/);
      expect((await it.tether.getEpoch(2)).isExpired).to.equal(true);
      const warnings = [];
      await renew(it, { block: 2, validators: addressesOf(FOUR) }, warnings);
      expect(warnings.join()).to.include("their keys can anchor false blocks");
      expect(await trustedAt(it, it.since)).to.deep.equal(await it.besu.validators());
    });

    it("leaves a stranger no true old header that shortens the trust", async () => {
      const it = await replaced(PERIOD - 300);
      await renew(it, { block: 2 });
      const { expiresAt } = await it.tether.getEpoch(it.head + 1);
      await it.relay.drain();
      expect(await it.tether.anchorCount()).to.equal(it.head);
      expect((await it.tether.getEpoch(it.head + 1)).expiresAt).to.be.at.least(expiresAt);
    });
  });
}
