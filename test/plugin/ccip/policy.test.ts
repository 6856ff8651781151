import { expect } from "chai";
import { MaxUint256 } from "ethers";
import { PolicyEngine__factory, PolicyFlashVolume__factory } from "../../../typechain-types";
import { ROUTER_ROLE } from "../../support/ccip-contracts";
import { ccipRig } from "../../support/ccip-rig";

/** The bridge may pay 50 a day. */
async function governed(mode) {
  const it = await ccipRig();
  const { admin, bridge, weth } = it.beta;
  const engine = await new PolicyEngine__factory(admin).deploy(admin);
  const volume = await new PolicyFlashVolume__factory(admin).deploy(engine);
  await engine.registerPolicyModule(volume);
  await volume.setAssetPrice(weth, 1, 0);
  await volume.setAssetVolumeLimit(weth, 50);
  await volume.setGlobalVolumeLimit(MaxUint256);
  await engine.setAuthorizedCaller(bridge, true);
  await bridge.setPolicyEngine(engine);
  await bridge.grantRole(ROUTER_ROLE, it.relayAddress);
  await it.restart({ mode });
  const wait = (seconds) => it.beta.rpc("evm_increaseTime", seconds).then(() => it.beta.mine());
  return Object.assign(it, { engine, volume, wait });
}

describe("A CCIP lane to a bridge under a policy", () => {
  for (const mode of ["router", "direct"]) {
    it(`holds what is denied at no cost, pays the rest, and delivers it once allowed, in ${mode} mode`, async () => {
      const it = await governed(mode);
      const [, , denied] = [await it.transfer(20), await it.transfer(20), await it.transfer(20), await it.transfer(10)];
      await expect(it.relay.drain()).to.be.rejectedWith("Asset volume would be 70 in 86400 s, above the limit of 50");
      const { state, held } = await it.health();
      expect([await it.paid(), state, held.map(({ id }) => id)]).to.deep.equal([50n, "held", [denied.id]]);

      await it.wait(86_400);
      await it.relay.drain();
      expect([await it.paid(), it.totals.failed, (await it.health()).submissions.successRate]).to.deep.equal([
        70n,
        0,
        1,
      ]);
    });
  }

  it("does not send what only the payouts in flight put beyond the limit", async () => {
    const it = await governed();
    await it.beta.automine(false);
    await it.transfer(30);
    await it.steps(1);
    await it.transfer(30);
    await it.steps(3);
    expect(await it.beta.pool()).to.have.length(1);
  });

  it("says so if the engine has not authorised the bridge", async () => {
    const it = await governed();
    await it.engine.setAuthorizedCaller(it.beta.bridge, false);
    await it.transfer(1);
    await expect(it.relay.drain()).to.be.rejectedWith("policy engine refuses the bridge: CallerNotAuthorized");
  });

  it("has gas enough for a payout at its dearest, when most of a full window has just left", async () => {
    const it = await governed();
    for (let i = 0; i < 32; i++)
      await it
        .transfer(1)
        .then(() => it.relay.drain())
        .then(() => it.wait(2700));
    await it.wait(70_000);
    await it.transfer(1);
    await it.relay.drain();
    expect([await it.paid(), it.warnings]).to.deep.equal([33n, []]);
  });
});
