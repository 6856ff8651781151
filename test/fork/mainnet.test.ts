import { expect } from "chai";
import { keccak256, parseEther, Wallet } from "ethers";
import hre from "hardhat";
import { actions } from "../../plugin/policy";
import { describeCodecs } from "../support/codec-suite";
import { deploySafe } from "../support/safe";
import { SAFE, startOrigin, WETH } from "./origin";

describe("On a fork of mainnet", () => {
  let origin, net, mainnet;
  before(async function () {
    this.timeout(900_000);
    origin = await startOrigin();
    console.log(`    It forks ${origin.description}.`);
    const fork = { url: origin.url, block: origin.block };
    net = await hre.crosschain.devnet({ chains: [{ name: "mainnet", fork, weth: WETH.address }, "besu"] });
    ({ mainnet } = net);
  });
  after(() => origin?.stop());

  it("has chain id 1, the pinned block, and the real WETH9 and Safe", async () => {
    expect(mainnet.chainId).to.equal(1);
    for (const { address, hash } of [WETH, SAFE])
      expect(keccak256(await mainnet.provider.getCode(address, origin.block))).to.equal(hash);
    expect(await mainnet.provider.getCode(mainnet.bmc, origin.block)).to.equal("0x");
    expect([mainnet.ccip.weth.target, await mainnet.ccip.weth.symbol()]).to.deep.equal([WETH.address, "WETH"]);
  });

  describeCodecs(() => mainnet.deploy("CodecHarness"));

  it("sends WETH over CCIP from an impersonated account, and is paid it back in the real one", async () => {
    const { besu } = net;
    const [holder, amount, value] = [
      await mainnet.impersonate(Wallet.createRandom()),
      parseEther("0.25"),
      parseEther("0.1"),
    ];
    const payee = Wallet.createRandom().address;
    await mainnet.ccip.weth.connect(holder).deposit({ value: amount });
    await mainnet.ccip.weth.connect(holder).approve(mainnet.ccip.bridge, amount);
    await expect(
      mainnet.ccip.bridge.connect(holder).sendCrossChain(besu.ccip.selector, besu.signers[0], amount, { value }),
    ).to.changeBalanceOnDestination(besu.signers[0], amount, besu.ccip.weth);
    await besu.ccip.weth.approve(besu.ccip.bridge, amount);
    await expect(besu.ccip.bridge.sendCrossChain(mainnet.ccip.selector, payee, amount, { value })).to.be.delivered;
    expect(await mainnet.ccip.weth.balanceOf(payee)).to.equal(amount);
  });

  it("anchors a Besu block", async () => {
    const { besu } = net.besu;
    await besu.mine();
    await net.relay.drain();
    const { number, hash, stateRoot } = await besu.request({
      method: "eth_getBlockByNumber",
      params: ["latest", false],
    });
    expect((await mainnet.tether.stateProofs(number)).toObject()).to.include({ blockHash: hash, stateRoot });
  });

  it("changes a policy with two of its Safe's keys, and not with one", async () => {
    const [deployer] = mainnet.signers;
    const { safe, execute } = await deploySafe(deployer, 2, SAFE.address);
    expect(await safe.VERSION()).to.equal("1.4.1");
    const engine = await mainnet.deploy("PolicyEngine", [safe]);
    const volume = await mainnet.deploy("PolicyFlashVolume", [engine]);
    await execute(engine.registerPolicyModule.populateTransaction(volume));
    await execute(volume.setAssetPrice.populateTransaction(WETH.address, parseEther("2000"), 18));
    await execute(volume.setGlobalVolumeLimit.populateTransaction(parseEther("1000000")));
    await execute(volume.setAssetVolumeLimit.populateTransaction(WETH.address, parseEther("2")));
    const { type, data } = actions.flashLoan({
      asset: WETH.address,
      amount: parseEther("2"),
      provider: deployer.address,
    });
    const limiting = volume.setAssetVolumeLimit.populateTransaction(WETH.address, parseEther("1"));

    await expect(deployer.sendTransaction(await limiting)).to.be.reverted;
    await expect(execute(limiting, 1)).to.be.revertedWith("GS020");
    expect((await engine.evaluateAll(type, data)).allowed).to.equal(true);
    await execute(limiting);
    expect((await engine.evaluateAll(type, data)).allowed).to.equal(false);
  });
});
