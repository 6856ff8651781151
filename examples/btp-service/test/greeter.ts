import { expect } from "chai";
import hre from "hardhat";

async function greeters() {
  const net = await hre.crosschain.devnet();
  const [here, there] = await Promise.all(
    net.chains.map(async (chain) => {
      const greeter = await chain.deploy("Greeter", [chain.bmc]);
      await chain.addService("greeter", greeter);
      return greeter;
    }),
  );
  return { ...net, here, there };
}

describe("Greeter", () => {
  it("greets across chains, also if the relay crashes", async () => {
    const { here, there, beta, faults } = await hre.crosschain.loadFixture(greeters);
    faults.crashRelay();
    await expect(here.greet(beta.btpNetwork, "hello")).to.be.delivered;
    expect(await there.greeting()).to.equal("hello");
  });

  it("hears why a greeting was refused", async () => {
    const { here, there, beta } = await hre.crosschain.loadFixture(greeters);
    await expect(here.greet(beta.btpNetwork, "")).to.failOnDestination("say something");
    expect(await here.queryFilter("Refused")).to.have.length(1);
    expect(await there.greeting()).to.equal("");
  });
});
