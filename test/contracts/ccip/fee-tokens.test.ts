import { expect } from "chai";
import { MaxUint256, ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { argsV1, ccipLane, DEST, LANE, OTHER, PEER } from "../../support/ccip-contracts";

const PRICE = { base: 500, perByte: 3, perGas: 1 };
/** For two bytes and a gas limit of 1,000. */
const FEE = 500 + 3 * 2 + 1000;

describe("A router's further fee tokens", () => {
  async function withLink() {
    const lane = await ccipLane();
    const link = await ethers.deployContract("DevnetToken", ["Link", "LINK", 18]);
    await link.mint(lane.alice, 1_000_000);
    await link.connect(lane.alice).approve(lane.source, MaxUint256);
    await lane.source.setFeeToken(DEST, link, { isAccepted: true, price: PRICE });
    return { ...lane, link, inLink: { feeToken: link.target, data: "0x0102", extraArgs: argsV1(1000) } };
  }

  it("are taken at their own price, and can be withdrawn", async () => {
    const { source, link, alice, bob, request, send, inLink } = await withLink();
    expect(await source.getFee(DEST, request(inLink))).to.equal(FEE);
    await expect(send(inLink, 0)).to.changeTokenBalances(link, [alice, source], [-FEE, FEE]);
    await expect(source.withdrawFees(link, bob, FEE)).to.changeTokenBalance(link, bob, FEE);
    await expect(send(inLink, 1)).to.be.revertedWithCustomError(source, "InvalidMsgValue");
  });

  it("count on one lane, until the admin stops accepting them", async () => {
    const { source, link, request, send, inLink } = await withLink();
    await source.setLane(OTHER, PEER, LANE);
    await expect(source.getFee(OTHER, request(inLink))).to.be.revertedWithCustomError(source, "FeeTokenNotSupported");
    await expect(source.setFeeToken(DEST, link, { isAccepted: false, price: PRICE })).to.emit(source, "FeeTokenSet");
    expect((await source.getFeeToken(DEST, link)).isAccepted).to.be.false;
    await expect(send(inLink, 0)).to.be.revertedWithCustomError(source, "FeeTokenNotSupported");
  });

  it("pay for a transfer of the bridge", async () => {
    const { source, link, alice, bob, weth } = await withLink();
    const fee = await weth.sourceBridge.getFee(DEST, bob, 5, link);
    await link.connect(alice).approve(weth.sourceBridge, fee);
    await expect(
      weth.sourceBridge.connect(alice).sendCrossChainWithFeeToken(DEST, bob, 5, link, fee),
    ).to.changeTokenBalance(link, source, fee);
  });

  it("are contracts other than feeToken(), and only the admin names them", async () => {
    const { source, link, feeToken, stranger } = await withLink();
    const terms = { isAccepted: true, price: PRICE };
    await expect(source.setFeeToken(DEST, feeToken, terms)).to.be.revertedWithCustomError(
      source,
      "FeeTokenIsPricedByLane",
    );
    await expect(source.setFeeToken(DEST, ZeroAddress, terms)).to.be.revertedWithCustomError(source, "NotAContract");
    await expect(source.connect(stranger).setFeeToken(DEST, link, terms)).to.be.revertedWithCustomError(
      source,
      "AccessControlUnauthorizedAccount",
    );
  });
});

describe("A router's wrapped coin", () => {
  it("is zero until the admin has named a contract", async () => {
    const { source, weth, stranger } = await ccipLane();
    expect(await source.getWrappedNative()).to.equal(ZeroAddress);
    await expect(source.setWrappedNative(stranger)).to.be.revertedWithCustomError(source, "NotAContract");
    await expect(source.connect(stranger).setWrappedNative(weth.token)).to.be.revertedWithCustomError(
      source,
      "AccessControlUnauthorizedAccount",
    );
    await expect(source.setWrappedNative(weth.token)).to.emit(source, "WrappedNativeSet").withArgs(weth.token);
    expect(await source.getWrappedNative()).to.equal(weth.token);
  });
});
