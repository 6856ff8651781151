import { expect } from "chai";
import { artifacts, ethers } from "hardhat";
import { addPeer, FAR, linkedBmc, networkOf, OTHER, PEER, sentIn } from "../../support/bmc";

const plain = (result) => result.toArray(true);

describe("BMC management", () => {
  it("names itself with its checksummed address", async () => {
    const { bmc } = await linkedBmc();
    expect(await bmc.getBmcBtpAddress()).to.equal(`btp://0xa.home/${ethers.getAddress(bmc.target)}`);
  });

  it("takes a network name up to the length that fills a BTP address, and none that is malformed", async () => {
    const { bmc, owner } = await linkedBmc();
    const longest = `${"n".repeat(75)}.eth`;
    const deployed = await ethers.deployContract("BMC", [longest, owner]);
    expect(await deployed.getBmcBtpAddress()).to.equal(`btp://${longest}/${deployed.target}`);
    for (const network of [`n${longest}`, "nodot", "a.b/c"]) {
      await expect(ethers.deployContract("BMC", [network, owner])).to.be.revertedWithCustomError(
        bmc,
        "InvalidBTPAddress",
      );
    }
  });

  it("lets nobody but an owner call any function that is not for relays or services", async () => {
    const { bmc, stranger } = await linkedBmc();
    const { abi } = await artifacts.readArtifact("BMC");
    const open = ["sendMessage", "handleRelayMessage", "handleFragment"];
    const guarded = abi.filter(
      ({ type, name, stateMutability }) =>
        type === "function" && stateMutability === "nonpayable" && !open.includes(name),
    );
    const sample = { string: PEER, address: stranger.address, "address[]": [], uint256: 1 };
    expect(guarded).to.have.length(14);
    for (const { name, inputs } of guarded) {
      const call = bmc.connect(stranger)[name](...inputs.map(({ type }) => sample[type]));
      await expect(call, name).to.be.revertedWithCustomError(bmc, "NotOwner").withArgs(stranger);
    }
  });

  it("lets no stranger remove one of two owners", async () => {
    const { bmc, relay, stranger } = await linkedBmc();
    await bmc.addOwner(relay);
    await expect(bmc.connect(stranger).removeOwner(relay))
      .to.be.revertedWithCustomError(bmc, "NotOwner")
      .withArgs(stranger);
  });

  it("always keeps one owner", async () => {
    const { bmc, owner, stranger } = await linkedBmc();
    await expect(bmc.removeOwner(owner)).to.be.revertedWithCustomError(bmc, "LastOwner");
    await expect(bmc.addOwner(owner)).to.be.revertedWithCustomError(bmc, "InvalidOwner");
    await expect(bmc.addOwner(ethers.ZeroAddress)).to.be.revertedWithCustomError(bmc, "InvalidOwner");
    await expect(bmc.addOwner(stranger)).to.emit(bmc, "OwnerAdded").withArgs(stranger);
    await expect(bmc.removeOwner(bmc)).to.be.revertedWithCustomError(bmc, "NotOwner");
    await expect(bmc.connect(stranger).removeOwner(owner)).to.emit(bmc, "OwnerRemoved").withArgs(owner);
    expect([await bmc.isOwner(owner), await bmc.isOwner(stranger)]).to.deep.equal([false, true]);
    await expect(bmc.connect(stranger).removeOwner(stranger)).to.be.revertedWithCustomError(bmc, "LastOwner");
  });

  describe("of services", () => {
    it("adds, lists and removes them", async () => {
      const { bmc, service } = await linkedBmc();
      await expect(bmc.addService("two", service)).to.emit(bmc, "ServiceSet").withArgs("two", service, 1_000_000);
      expect(plain(await bmc.getServices())).to.deep.equal([
        ["svc", service.target],
        ["two", service.target],
      ]);
      await expect(bmc.removeService("svc")).to.emit(bmc, "ServiceRemoved").withArgs("svc");
      expect(plain(await bmc.getServices())).to.deep.equal([["two", service.target]]);
      await expect(service.send("0x1.icon", "svc", 1, "0x")).to.be.revertedWithCustomError(bmc, "NotService");
      await expect(bmc.removeService("svc")).to.be.revertedWithCustomError(bmc, "UnknownService");
    });

    it("refuses a taken, reserved, empty or long name, and an account without code", async () => {
      const { bmc, service, stranger } = await linkedBmc();
      await expect(bmc.addService("svc", service)).to.be.revertedWithCustomError(bmc, "ServiceExists");
      for (const name of ["bmc", "", "x".repeat(65)]) {
        await expect(bmc.addService(name, service)).to.be.revertedWithCustomError(bmc, "InvalidServiceName");
      }
      await expect(bmc.addService("x".repeat(64), service)).to.emit(bmc, "ServiceSet");
      await expect(bmc.addService("eoa", stranger)).to.be.revertedWithCustomError(bmc, "NotAContract");
    });

    it("keeps a gas limit between 50,000 and 5,000,000", async () => {
      const { bmc } = await linkedBmc();
      for (const gas of [50_000, 5_000_000]) {
        await bmc.setServiceGasLimit("svc", gas);
        expect(await bmc.getServiceGasLimit("svc")).to.equal(gas);
      }
      for (const gas of [49_999, 5_000_001]) {
        await expect(bmc.setServiceGasLimit("svc", gas)).to.be.revertedWithCustomError(bmc, "InvalidServiceGas");
      }
      await expect(bmc.setServiceGasLimit("none", 60_000)).to.be.revertedWithCustomError(bmc, "UnknownService");
    });
  });

  describe("of verifiers", () => {
    it("keeps one for each network, for as long as that is linked", async () => {
      const { bmc, verifier, stranger } = await linkedBmc();
      await expect(bmc.addVerifier("0x1.icon", verifier)).to.be.revertedWithCustomError(bmc, "VerifierExists");
      await expect(bmc.addVerifier("0x9.x", stranger)).to.be.revertedWithCustomError(bmc, "NotAContract");
      await expect(bmc.removeVerifier("0x1.icon")).to.be.revertedWithCustomError(bmc, "NetworkLinked");
      expect(plain(await bmc.getVerifiers())[0]).to.deep.equal(["0x1.icon", verifier.target]);

      await bmc.removeLink(PEER);
      await expect(bmc.removeVerifier("0x1.icon")).to.emit(bmc, "VerifierRemoved");
      expect((await bmc.getVerifiers()).map(({ name }) => name)).to.deep.equal(["0x38.bsc"]);
      await expect(bmc.removeVerifier("0x1.icon")).to.be.revertedWithCustomError(bmc, "UnknownVerifier");
      await expect(bmc.addLink(PEER)).to.be.revertedWithCustomError(bmc, "UnknownVerifier");
    });
  });

  describe("of links", () => {
    it("sends the new peer an Init with the older links as its number 1, and each older peer a Link", async () => {
      const { bmc, self, verifier } = await linkedBmc();
      await bmc.addVerifier(networkOf(FAR), verifier);
      const sent = await sentIn(bmc, bmc.addLink(FAR));
      expect(sent.map(({ next, seq, content }) => [next, seq, content])).to.deep.equal([
        [FAR, 1n, { type: "Init", links: [PEER, OTHER] }],
        [PEER, 3n, { type: "Link", link: FAR }],
        [OTHER, 2n, { type: "Link", link: FAR }],
      ]);
      for (const message of sent) expect(message).to.include({ src: self, dst: message.next, svc: "bmc", sn: 0n });
    });

    it("sends the remaining peers an Unlink, and takes the link's relays away", async () => {
      const { bmc, relay } = await linkedBmc();
      const sent = await sentIn(bmc, bmc.removeLink(PEER));
      expect(sent.map(({ next, content }) => [next, content])).to.deep.equal([[OTHER, { type: "Unlink", link: PEER }]]);
      expect(plain(await bmc.getLinks())).to.deep.equal([OTHER]);
      expect((await bmc.resolveRoute("0x1.icon")).next).to.equal("");
      for (const call of [
        () => bmc.getStatus(PEER),
        () => bmc.removeLink(PEER),
        () => bmc.connect(relay).handleRelayMessage(PEER, "0x"),
      ]) {
        await expect(call()).to.be.revertedWithCustomError(bmc, "UnknownLink").withArgs(PEER);
      }
      await bmc.addLink(PEER);
      expect(await bmc.getRelays(PEER)).to.be.empty;
    });

    it("goes on from the old sequence numbers when a link is added again, so that nothing is replayed", async () => {
      const { bmc, relay, service, deliver, wrap } = await linkedBmc();
      await deliver({});
      await bmc.removeLink(PEER);
      await bmc.addLink(PEER);
      await bmc.addRelay(PEER, [relay]);
      expect(plain(await bmc.getStatus(PEER)).slice(0, 2)).to.deep.equal([1n, 3n]);
      await expect(bmc.connect(relay).handleRelayMessage(PEER, wrap(1, [{}]))).not.to.emit(service, "GotMessage");
    });

    it("refuses a malformed address, its own network and a second link to a network", async () => {
      const { bmc } = await linkedBmc();
      await expect(bmc.addLink("0x1.icon")).to.be.revertedWithCustomError(bmc, "InvalidBTPAddress");
      await expect(bmc.addLink("btp://0xa.home/other")).to.be.revertedWithCustomError(bmc, "OwnNetwork");
      await expect(bmc.addLink("btp://0x1.icon/cx01")).to.be.revertedWithCustomError(bmc, "NetworkLinked");
    });

    it("keeps addresses of every length that crosses a storage slot", async () => {
      const { bmc } = await linkedBmc();
      for (const length of [31, 32, 63, 64, 96, 127, 128]) {
        const link = `btp://${length}.x/`.padEnd(length, "a");
        await addPeer(bmc, link, []);
        expect(plain(await bmc.resolveRoute(`${length}.x`))).to.deep.equal([link, link]);
      }
    });

    it("has at most 32", async () => {
      const { bmc, verifier } = await linkedBmc();
      for (let i = 3; i <= 33; i++) await bmc.addVerifier(`${i}.x`, verifier);
      for (let i = 3; i <= 32; i++) await bmc.addLink(`btp://${i}.x/a`);
      await expect(bmc.addLink("btp://33.x/a")).to.be.revertedWithCustomError(bmc, "TooManyLinks").withArgs(32);
    });

    it("replaces and removes a link's relays, and no other link's", async () => {
      const { bmc, relay, stranger, owner } = await linkedBmc();
      await expect(bmc.addRelay(PEER, [stranger, owner, stranger]))
        .to.emit(bmc, "RelaysSet")
        .withArgs(PEER, [stranger.address, owner.address]);
      await expect(bmc.removeRelay(PEER, relay)).to.be.revertedWithCustomError(bmc, "NotRelay");
      await bmc.removeRelay(PEER, stranger);
      expect(plain(await bmc.getRelays(PEER))).to.deep.equal([owner.address]);
      expect(plain(await bmc.getRelays(OTHER))).to.deep.equal([relay.address]);
    });

    it("reports the sequence numbers, the source height and its own", async () => {
      const { bmc, relay, wrap } = await linkedBmc();
      const { blockNumber } = await bmc.connect(relay).handleRelayMessage(PEER, wrap(1, [{}, {}, {}], 900n));
      expect(plain(await bmc.getStatus(PEER))).to.deep.equal([3n, 2n, 900n, BigInt(blockNumber)]);
    });
  });
});
