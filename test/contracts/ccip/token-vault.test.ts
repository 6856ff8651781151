import { expect } from "chai";
import { ZeroAddress, ZeroHash } from "ethers";
import { ethers } from "hardhat";
import { ccipLane, Quirk, ROUTER_ROLE } from "../../support/ccip-contracts";

for (const name of ["CCIPWETH9Bridge", "CCIPRelayBridge"]) {
  describe(`${name} as a TokenVault`, () => {
    /** It holds 100 of its token, and Alice is its admin. */
    async function vaulted() {
      const lane = await ccipLane();
      const { token } = lane.odd;
      const vault = await ethers.deployContract(name, [lane.source, token, lane.alice]);
      await token.mint(vault, 100);
      return { ...lane, token, vault: vault.connect(lane.alice) };
    }

    it("needs a token with code, and an admin", async () => {
      const { source, admin, bob, token, vault } = await vaulted();
      await expect(ethers.deployContract(name, [source, bob, admin]))
        .to.be.revertedWithCustomError(vault, "NotAContract")
        .withArgs(bob);
      await expect(ethers.deployContract(name, [source, token, ZeroAddress])).to.be.revertedWithCustomError(
        vault,
        "ZeroAddress",
      );
    });

    it("lets its admin take out its token, or one that came by mistake", async () => {
      const { bob, feeToken: stray, token, vault } = await vaulted();
      await stray.mint(vault, 100);
      await stray.setQuirk(Quirk.ReturnNothing);
      for (const asset of [token, stray]) {
        const transaction = await vault.withdraw(asset, bob, 60);
        await expect(transaction).to.changeTokenBalances(asset, [vault, bob], [-60, 60]);
        await expect(transaction).to.emit(vault, "Withdrawn").withArgs(asset, bob, 60);
      }
    });

    it("lets nobody else, be it the deployer or a holder of another role", async () => {
      const { admin: deployer, relayer, token, vault } = await vaulted();
      await vault.grantRole(ROUTER_ROLE, relayer);
      for (const caller of [deployer, relayer])
        await expect(vault.connect(caller).withdraw(token, caller, 1))
          .to.be.revertedWithCustomError(vault, "AccessControlUnauthorizedAccount")
          .withArgs(caller, ZeroHash);
    });

    it("refuses the zero address, more than it holds, and a transfer that returns false", async () => {
      const { bob, token, vault } = await vaulted();
      await expect(vault.withdraw(token, ZeroAddress, 1)).to.be.revertedWithCustomError(vault, "ZeroAddress");
      await expect(vault.withdraw(token, bob, 101)).to.be.revertedWithCustomError(token, "ERC20InsufficientBalance");
      await token.setQuirk(Quirk.ReturnFalse);
      await expect(vault.withdraw(token, bob, 1)).to.be.revertedWithCustomError(vault, "SafeERC20FailedOperation");
    });
  });
}
