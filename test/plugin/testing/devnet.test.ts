import { expect } from "chai";
import hre, { ethers } from "hardhat";
import { noise } from "../../support/arbitraries";

describe("hre.crosschain.devnet", () => {
  const received = async ({ echo }) =>
    (await echo.queryFilter("Received")).map(({ args }) => [args.fromNetwork, args.payload]);

  it("has separate chains, linked and with nothing left to relay", async () => {
    const net = await hre.crosschain.devnet({ chains: ["one", { name: "two", chainId: 138 }] });
    const chainIds = await Promise.all(net.chains.map(({ provider }) => provider.send("eth_chainId", [])));
    expect(chainIds.map(Number)).to.deep.equal([31338, 138]);
    expect([net.one.btpNetwork, net.two.btpNetwork]).to.deep.equal(["0x7a6a.eth", "0x8a.eth"]);
    expect((await net.two.bmc.getStatus(net.one.btpAddress)).toArray().slice(0, 2)).to.deep.equal([1n, 1n]);
    expect(net.two.signers.map(({ address }) => address)).to.deep.equal(
      (await ethers.getSigners()).map(({ address }) => address),
    );
    expect((await net.relay.step()).isIdle).to.be.true;
  });

  it("moves a message only when the relay is stepped, and in fragments if its settings say so", async () => {
    const { alpha, beta, relay } = await hre.crosschain.devnet({ settings: { maxTxBytes: 2000 } });
    await alpha.echo.send(beta.btpNetwork, noise(3000));
    expect(await received(beta)).to.be.empty;
    await relay.step();
    expect(await received(beta)).to.deep.equal([[alpha.btpNetwork, ethers.hexlify(noise(3000))]]);
    expect(await beta.bmc.queryFilter("FragmentReceived")).to.have.length(3);
  });

  it("carries messages, replies and errors over two hops through a hub", async () => {
    const { a, hub, c, relay } = await hre.crosschain.devnet({ chains: ["a", "hub", "c"], hub: "hub" });
    expect([...(await a.bmc.getLinks())]).to.deep.equal([hub.btpAddress]);
    const refuser = await a.deploy("RefusingService", [a.bmc]);
    await a.addService("refuser", refuser);
    await c.addService("refuser", await c.deploy("RefusingService", [c.bmc]));

    await a.echo.ping(c.btpNetwork, "0xabcd");
    await refuser.send(c.btpNetwork, "0x");
    await relay.drain();
    expect([await received(hub), await received(c)]).to.deep.equal([[], [[a.btpNetwork, "0xabcd"]]]);
    expect(await a.echo.queryFilter("Replied")).to.have.length(1);
    expect((await refuser.queryFilter("Undelivered"))[0].args.toArray()).to.deep.equal([
      1n,
      40n,
      "closed for business",
    ]);
  });

  describe("on each of its chains", () => {
    let net;
    before(async () => {
      net = await hre.crosschain.devnet();
    });

    for (const name of ["alpha", "beta"]) {
      it(`has the toolbox's matchers pass and fail as they should on ${name}`, async () => {
        const {
          signers: [from, to],
          echo,
          bmc,
        } = net[name];
        const pay = () => from.sendTransaction({ to, value: 5 });
        await expect(pay).to.changeEtherBalance(to, 5);
        await expect(pay()).to.changeEtherBalances([from, to], [-5, 5]);
        await expect(expect(await pay()).to.changeEtherBalance(to, 6)).to.be.rejectedWith("but it changed by 5 wei");

        const token = await net[name].deploy("MockToken");
        await expect(token.transfer(to, 3)).to.changeTokenBalance(token, to, 3);
        await expect(() => token.transfer(to, 3)).to.changeTokenBalances(token, [from, to], [-3, 3]);

        await expect(pay()).not.to.be.reverted;
        await expect((await pay()).hash).not.to.be.reverted;
        await expect(expect(pay()).to.be.reverted).to.be.rejectedWith("Expected transaction to be reverted");
        await expect(echo.send("no.where", "0x")).to.be.reverted;
        await expect(echo.send("no.where", "0x")).to.be.revertedWithCustomError(bmc, "NoRoute");
      });
    }

    it("keeps the matchers apart when they run at once, on the default chain too", async () => {
      const signers = [net.alpha.signers, net.beta.signers, await ethers.getSigners()];
      await Promise.all(
        signers.map(([from, to], i) =>
          expect(from.sendTransaction({ to, value: i + 1 })).to.changeEtherBalances([to], [i + 1]),
        ),
      );
      expect(await hre.network.provider.send("eth_chainId")).to.equal("0x7a69");
    });

    it("gives Solidity stack traces", async () => {
      const error = await net.beta.echo.send("no.where", "0x").catch((it) => it);
      expect(error.stack).to.match(
        /at BMC.sendMessage \(contracts\/btp\/bmc\/BMC6Entry.sol:\d+\)[^]*at EchoService.send/,
      );
    });
  });

  for (const [options, complaint] of [
    [{ chain: [] }, 'no option "chain"'],
    [{ chains: ["a"] }, "at least two chains"],
    [{ chains: ["a", "a"] }, "two chains named a"],
    [{ chains: ["a", "relay"] }, '"relay" cannot name a devnet chain'],
    [{ chains: ["a", { name: "b", chainId: 31338 }] }, "a and b both have chain id 31338"],
    [{ hub: "gamma" }, "The hub gamma is none of alpha, beta"],
    [{ settings: { maxTxBytes: 1 } }, "settings.maxTxBytes must be"],
  ]) {
    it(`refuses ${JSON.stringify(options)}`, () =>
      expect(hre.crosschain.devnet(options)).to.be.rejectedWith(complaint));
  }
});
