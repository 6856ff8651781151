import { time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { id, MaxUint256, ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { PAYOUT_GAS } from "../../../plugin/ccip/gas-bound";
import { Act, ccipLane, ROUTER_ROLE, SOURCE, State, word } from "../../support/ccip-contracts";
import { DAY, NAMES } from "../../support/policy";
import { deploySafe } from "../../support/safe";

/** The WETH bridge, under all four modules, may pay 100 a day. */
async function governed() {
  const lane = await ccipLane();
  const { admin, bob, dest, weth, message } = lane;
  const engine = await ethers.deployContract("PolicyEngine", [admin]);
  const modules = [];
  for (const name of NAMES)
    await engine.registerPolicyModule(modules[modules.push(await ethers.deployContract(name, [engine])) - 1]);
  const [, volume] = modules;
  await volume.setAssetPrice(weth.destToken, 1, 0);
  await volume.setAssetVolumeLimit(weth.destToken, 100);
  await volume.setGlobalVolumeLimit(MaxUint256);
  await engine.setAuthorizedCaller(weth.relayBridge, true);
  await weth.relayBridge.setPolicyEngine(engine);
  await dest.setTokenRoute(SOURCE, weth.token, { pool: weth.relayBridge, releaseGasLimit: PAYOUT_GAS });

  let sequenceNumber = 0n;
  const fields = (amount) => ({ ...weth.carrying(BigInt(amount)), sequenceNumber: ++sequenceNumber });
  const ways = {
    "a transfer of the bridge": (amount) =>
      message({
        ...fields(amount),
        sender: weth.sourceBridge.target,
        receiver: weth.relayBridge,
        data: word(bob),
        gasLimit: BigInt(PAYOUT_GAS),
      }),
    "the tokens of another message": (amount) => message({ ...fields(amount), receiver: bob }),
  };
  return { ...lane, engine, volume, ways, bridge: weth.relayBridge, paid: () => weth.destToken.balanceOf(bob) };
}

describe("A relay bridge under a policy engine", () => {
  for (const way of ["a transfer of the bridge", "the tokens of another message"]) {
    it(`defers ${way} beyond the limit without failing it, and pays once it is allowed`, async () => {
      const { relay, stateOf, bridge, ways, paid } = await governed();
      await relay(ways[way](60));
      const late = ways[way](41);
      await expect(relay(late)).to.be.revertedWithCustomError(bridge, "PayoutDeferred");
      expect([await stateOf(late), await paid()]).to.deep.equal([State.Untouched, 60n]);
      await time.increase(DAY);
      await relay(late);
      expect([await stateOf(late), await paid()]).to.deep.equal([State.Success, 101n]);
    });
  }

  it("pays a transfer that was sent with too little gas for the policy, once the router's admin has allowed more", async () => {
    const { relay, dest, weth, bridge, ways, paid } = await governed();
    const transfer = { ...ways["a transfer of the bridge"](1), gasLimit: 100_000n };
    await dest.setTokenRoute(SOURCE, weth.token, { pool: bridge, releaseGasLimit: 100_000 });
    await expect(relay(transfer)).to.be.revertedWithCustomError(bridge, "PayoutDeferred");
    await dest.setTokenRoute(SOURCE, weth.token, { pool: bridge, releaseGasLimit: PAYOUT_GAS });
    await relay(transfer);
    expect(await paid()).to.equal(1);
  });

  it("is asked on direct delivery too", async () => {
    const { bridge, relayer, received, ways, bob } = await governed();
    await bridge.grantRole(ROUTER_ROLE, relayer);
    const direct = bridge.connect(relayer);
    await expect(direct.ccipReceive(received(ways["a transfer of the bridge"](101)))).to.be.revertedWithCustomError(
      bridge,
      "PayoutDeferred",
    );
    await expect(direct.release(id("x"), SOURCE, bob, 101)).to.be.revertedWithCustomError(bridge, "PayoutDeferred");
  });

  it("counts nothing for a message whose receiver fails, and lets no receiver pose as a pool that defers", async () => {
    const { relay, message, weth, script, stateOf, volume, bridge } = await governed();
    await script(Act.RevertWith, bridge.interface.getError("PayoutDeferred").selector);
    const failing = message(weth.carrying(50n));
    await relay(failing);
    expect([await stateOf(failing), await volume.assetVolume(weth.destToken)]).to.deep.equal([State.Failure, 0n]);
  });

  it("is put under it, and taken out, by its admin alone", async () => {
    const { bridge, engine, stranger, relay, ways, paid } = await governed();
    expect(await bridge.policyEngine()).to.equal(engine);
    await expect(bridge.connect(stranger).setPolicyEngine(ZeroAddress)).to.be.revertedWithCustomError(
      bridge,
      "AccessControlUnauthorizedAccount",
    );
    await expect(bridge.setPolicyEngine(stranger)).to.be.revertedWithCustomError(bridge, "NotAContract");
    await expect(bridge.setPolicyEngine((await deploySafe(stranger)).safe)).to.be.reverted;
    await expect(bridge.setPolicyEngine(ZeroAddress)).to.emit(bridge, "PolicyEngineSet").withArgs(ZeroAddress);
    await relay(ways["a transfer of the bridge"](500));
    expect(await paid()).to.equal(500);
  });
});
