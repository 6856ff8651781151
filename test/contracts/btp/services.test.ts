import { anyValue } from "@nomicfoundation/hardhat-chai-matchers/withArgs";
import { expect } from "chai";
import hre from "hardhat";

describe("EchoService, on the base contract for services", () => {
  let alpha, beta, relay;
  beforeEach(async () => {
    ({ alpha, beta, relay } = await hre.crosschain.devnet());
  });
  const heard = async ({ echo }, name) => (await echo.queryFilter(name)).map(({ args }) => args.toArray());

  it("announces what it receives, numbered from 1, and sends back only what was pinged", async () => {
    await alpha.echo.send(beta.btpNetwork, "0x01");
    await alpha.echo.ping(beta.btpNetwork, "0x02");
    await beta.echo.ping(alpha.btpNetwork, "0x");
    await relay.drain();

    expect(await heard(beta, "Received")).to.deep.equal([
      [alpha.btpNetwork, 1n, "0x01"],
      [alpha.btpNetwork, 2n, "0x02"],
    ]);
    expect(await heard(alpha, "Replied")).to.deep.equal([[beta.btpNetwork, 2n, "0x02"]]);
    expect(await heard(beta, "Replied")).to.deep.equal([[alpha.btpNetwork, 1n, "0x"]]);
  });

  it("hears of a message that was not delivered", async () => {
    await beta.bmc.removeService("echo");
    await alpha.echo.ping(beta.btpNetwork, "0x01");
    await relay.drain();
    expect(await heard(alpha, "Undelivered")).to.deep.equal([[beta.btpAddress, 1n, 10n, "unknown service"]]);
  });

  it("has a name of at most 32 bytes", async () => {
    const named = (length) => alpha.deploy("NamedService", [alpha.bmc, "x".repeat(length)]);
    const longest = await named(32);
    expect(await longest.serviceName()).to.equal("x".repeat(32));
    await expect(named(33)).to.be.revertedWithCustomError(longest, "NameTooLong");
  });

  it("takes calls from its BMC alone, and under its own name alone", async () => {
    const {
      echo,
      signers: [user],
    } = alpha;
    expect([await echo.bmc(), await echo.serviceName()]).to.deep.equal([alpha.bmc.target, "echo"]);
    const direct = await alpha.deploy("EchoService", [user]);
    const calls = [
      (contract, svc) => contract.handleBTPMessage("a.b", svc, 1, "0x"),
      (contract, svc) => contract.handleBTPError("a.b", svc, 1, 0, ""),
      (contract, svc) => contract.handleFeeGathering("fa", svc),
    ];
    for (const call of calls) {
      await expect(call(echo, "echo")).to.be.revertedWithCustomError(echo, "CallerNotBMC").withArgs(user);
      for (const svc of ["ohce", "echo\0"])
        await expect(call(direct, svc)).to.be.revertedWithCustomError(echo, "WrongService").withArgs(anyValue);
      await expect(call(direct, "echo")).not.to.be.reverted;
    }
  });
});
