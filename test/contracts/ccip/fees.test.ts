import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { noise } from "../../support/arbitraries";
import { Act, AMPLE_FEE, argsV1, ccipLane, DEST, LANE, PEER, Quirk, sentIn } from "../../support/ccip-contracts";

const CONTENT = { data: "0x0102030405", extraArgs: argsV1(70_000) };
const NATIVE_FEE = 1000n + 10n * 5n + 2n * 70_000n;
const TOKEN_FEE = 7000n + 30n * 5n + 5n * 70_000n;

describe("CCIP fees", () => {
  it("are a base, a price per byte and a price per gas, in the coin or in the fee token", async () => {
    const { source, request, feeToken, weth } = await ccipLane();
    expect(await source.getFee(DEST, request(CONTENT))).to.equal(NATIVE_FEE);
    expect(await source.getFee(DEST, request({ ...CONTENT, feeToken }))).to.equal(TOKEN_FEE);
    expect(await source.getFee(DEST, request())).to.equal(1000 + 2 * 200_000);
    expect(await source.getFee(DEST, request({ ...CONTENT, ...weth.tokens(9) }))).to.equal(NATIVE_FEE);
  });

  it("do not overflow at the highest prices", async () => {
    const { source, request } = await ccipLane();
    const [base, perUnit, gas] = [2n ** 96n - 1n, 2n ** 80n - 1n, 2n ** 32n - 1n];
    await source.setLane(DEST, PEER, {
      ...LANE,
      maxGasLimit: gas,
      nativePrice: { base, perByte: perUnit, perGas: perUnit },
    });
    expect(await source.getFee(DEST, request({ data: noise(1000), extraArgs: argsV1(gas) }))).to.equal(
      base + perUnit * 1000n + perUnit * gas,
    );
  });

  it("take no transfer when they are zero", async () => {
    const { source, send, feeToken } = await ccipLane();
    const free = { base: 0, perByte: 0, perGas: 0 };
    await source.setLane(DEST, PEER, { ...LANE, nativePrice: free, feeTokenPrice: free });
    await feeToken.setQuirk(Quirk.Freeze);
    expect(await sentIn(source, send({}, 0n))).to.have.length(1);
    expect(await sentIn(source, send({ feeToken }, 0n))).to.have.length(1);
  });

  describe("in the native coin", () => {
    it("are enough at the quote, and not one wei below it", async () => {
      const { source, send, alice } = await ccipLane();
      await expect(send(CONTENT, NATIVE_FEE - 1n)).to.be.revertedWithCustomError(source, "InsufficientFeeTokenAmount");
      await expect(send(CONTENT, NATIVE_FEE)).to.changeEtherBalances([alice, source], [-NATIVE_FEE, NATIVE_FEE]);
    });

    it("include any excess", async () => {
      const { source, send, alice } = await ccipLane();
      await expect(send(CONTENT, AMPLE_FEE)).to.changeEtherBalances([alice, source], [-AMPLE_FEE, AMPLE_FEE]);
    });

    it("are the only way to pay the router", async () => {
      const { source, alice } = await ccipLane();
      await expect(alice.sendTransaction({ to: source, value: 1 })).to.be.revertedWithoutReason();
    });
  });

  describe("in the fee token", () => {
    for (const quirk of ["None", "ReturnNothing"]) {
      it(`are pulled exactly, whatever was approved (quirk: ${quirk})`, async () => {
        const { source, send, alice, feeToken } = await ccipLane();
        await feeToken.setQuirk(Quirk[quirk]);
        await feeToken.connect(alice).approve(source, AMPLE_FEE);
        await expect(send({ ...CONTENT, feeToken }, 0n)).to.changeTokenBalances(
          feeToken,
          [alice, source],
          [-TOKEN_FEE, TOKEN_FEE],
        );
      });
    }

    it("need the caller's approval in full", async () => {
      const { source, send, alice, feeToken } = await ccipLane();
      await feeToken.connect(alice).approve(source, TOKEN_FEE - 1n);
      await expect(send({ ...CONTENT, feeToken }, 0n))
        .to.be.revertedWithCustomError(feeToken, "ERC20InsufficientAllowance")
        .withArgs(source, TOKEN_FEE - 1n, TOKEN_FEE);
    });

    it("are not paid by a transfer that returns false", async () => {
      const { source, send, alice, feeToken } = await ccipLane();
      await feeToken.connect(alice).approve(source, AMPLE_FEE);
      await feeToken.setQuirk(Quirk.ReturnFalse);
      await expect(send({ feeToken }, 0n)).to.be.revertedWithCustomError(source, "SafeERC20FailedOperation");
    });

    it("allow no value beside them", async () => {
      const { source, send, alice, feeToken } = await ccipLane();
      await feeToken.connect(alice).approve(source, AMPLE_FEE);
      await expect(send({ feeToken }, 1n)).to.be.revertedWithCustomError(source, "InvalidMsgValue");
    });
  });

  describe("withdrawal", () => {
    it("pays out the coin, and no more than there is", async () => {
      const { source, send, bob } = await ccipLane();
      await send(CONTENT, NATIVE_FEE);
      const transaction = await source.withdrawFees(ZeroAddress, bob, 400);
      await expect(transaction).to.changeEtherBalances([source, bob], [-400, 400]);
      await expect(transaction).to.emit(source, "FeesWithdrawn").withArgs(ZeroAddress, bob, 400);
      await expect(source.withdrawFees(ZeroAddress, bob, NATIVE_FEE - 399n)).to.be.revertedWithCustomError(
        source,
        "InsufficientBalance",
      );
    });

    it("pays out the fee token", async () => {
      const { source, send, alice, bob, feeToken } = await ccipLane();
      await feeToken.connect(alice).approve(source, TOKEN_FEE);
      await send({ ...CONTENT, feeToken }, 0n);
      const transaction = await source.withdrawFees(feeToken, bob, TOKEN_FEE);
      await expect(transaction).to.changeTokenBalances(feeToken, [source, bob], [-TOKEN_FEE, TOKEN_FEE]);
      await expect(transaction).to.emit(source, "FeesWithdrawn").withArgs(feeToken, bob, TOKEN_FEE);
    });

    it("cannot reach locked tokens", async () => {
      const { source, send, bob, weth } = await ccipLane();
      await send(weth.tokens(500));
      await expect(source.withdrawFees(weth.token, bob, 1))
        .to.be.revertedWithCustomError(weth.token, "ERC20InsufficientBalance")
        .withArgs(source, 0, 1);
    });

    it("loses nothing to the zero address, or to a contract that refuses the coin", async () => {
      const { source, send, receiver, script } = await ccipLane();
      await send();
      await script(Act.RevertWith);
      await expect(source.withdrawFees(ZeroAddress, ZeroAddress, 1)).to.be.revertedWithCustomError(
        source,
        "ZeroAddress",
      );
      await expect(source.withdrawFees(ZeroAddress, receiver, 1)).to.be.revertedWithCustomError(source, "FailedCall");
      expect(await ethers.provider.getBalance(source)).to.equal(AMPLE_FEE);
    });
  });
});
