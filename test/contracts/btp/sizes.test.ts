import { expect } from "chai";
import { dataLength, getCreateAddress } from "ethers";
import { artifacts, ethers } from "hardhat";
import { linkedBmc, PEER } from "../../support/bmc";

describe("BTP's two large contracts", () => {
  for (const name of ["BMC", "BTS"]) {
    it(`leave 2 KiB of the size limit free: ${name}`, async () => {
      expect(dataLength((await artifacts.readArtifact(name)).deployedBytecode)).to.be.at.most(24_576 - 2048);
    });
  }

  it("let nobody but the BMC change its fragments, whose errors are all in its ABI", async () => {
    const { bmc, relay } = await linkedBmc();
    const store = await ethers.getContractAt("FragmentStore", getCreateAddress({ from: bmc.target, nonce: 1 }));
    for (const call of [() => store.add(PEER, relay, "0x", -1), () => store.join(PEER, relay, "0x")])
      await expect(call()).to.be.revertedWithCustomError(store, "CallerNotBMC");
    const errors = store.interface.fragments.filter(({ type }) => type === "error");
    expect(errors.filter(({ selector }) => !bmc.interface.getError(selector)).map(({ name }) => name)).to.deep.equal([
      "CallerNotBMC",
    ]);
  });
});
