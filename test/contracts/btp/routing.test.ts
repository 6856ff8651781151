import { expect } from "chai";
import { hexlify } from "ethers";
import { rlpn } from "../../../plugin/codecs";
import { addPeer, FAR, handledIn, linkedBmc, networkOf, OTHER, Outcome, PEER, sentIn } from "../../support/bmc";

describe("BMC routing", () => {
  const wayTo = async (bmc, network) => (await bmc.resolveRoute(network)).toArray();

  it("finds a link whose address ends on either side of a word's end", async () => {
    const { bmc, relay } = await linkedBmc();
    for (const length of [31, 32, 33, 64, 128]) {
      const link = `btp://${length}.x/`.padEnd(length, "a");
      await addPeer(bmc, link, [relay]);
      expect(await wayTo(bmc, `${length}.x`)).to.deep.equal([link, link]);
    }
  });

  describe("sendMessage", () => {
    it("emits BTP's Message event, with the bytes that the format prescribes", async () => {
      const { bmc, self, service } = await linkedBmc();
      const { logs } = await (await service.send("0x1.icon", "svc", 128, "0xff")).wait();
      expect(logs[0].topics).to.deep.equal(["0x37be353f216cf7e33639101fd610c542e6a0c0109173fa1c1d8b04d34edb7c1b"]);
      const hex = (text) => Buffer.from(text).toString("hex");
      const expected = `0xf87fb839${hex(self)}b839${hex(PEER)}83${hex("svc")}82008081ff`;
      expect(bmc.interface.parseLog(logs[0]).args.toArray()).to.deep.equal([PEER, 3n, expected]);
    });

    it("is for the service of that name alone", async () => {
      const { bmc, service, owner } = await linkedBmc();
      await expect(bmc.sendMessage("0x1.icon", "svc", 1, "0x"))
        .to.be.revertedWithCustomError(bmc, "NotService")
        .withArgs("svc", owner);
      await expect(service.send("0x1.icon", "bmc", 1, "0x")).to.be.revertedWithCustomError(bmc, "NotService");
    });

    it("refuses an sn that would read as an internal message or an error", async () => {
      const { bmc, service } = await linkedBmc();
      for (const sn of [0n, 2n ** 255n]) {
        await expect(service.send("0x1.icon", "svc", sn, "0x"))
          .to.be.revertedWithCustomError(bmc, "InvalidSn")
          .withArgs(sn);
      }
      await expect(service.send("0x1.icon", "svc", 2n ** 255n - 1n, "0x")).to.emit(bmc, "Message");
    });

    it("refuses a payload above 128 KiB, and a network that it cannot reach", async () => {
      const { bmc, service } = await linkedBmc();
      expect((await bmc.getLimits()).toArray()).to.deep.equal([131_072n, 256n, 262_144n, 5_000_000n, 32n]);
      await expect(service.send("0x1.icon", "svc", 1, new Uint8Array(131_073)))
        .to.be.revertedWithCustomError(bmc, "PayloadTooLarge")
        .withArgs(131_073, 131_072);
      await expect(service.send("0x1.icon", "svc", 1, new Uint8Array(131_072))).to.emit(bmc, "Message");
      for (const network of ["0x1.near", "0xa.home", ""]) {
        await expect(service.send(network, "svc", 1, "0x")).to.be.revertedWithCustomError(bmc, "NoRoute");
      }
    });
  });

  it("prefers a route to a direct link, and that to what a peer can reach", async () => {
    const { bmc, tell, service } = await linkedBmc();
    await tell(PEER, { type: "Init", links: [OTHER, FAR] });
    expect(await wayTo(bmc, "0x1.near")).to.deep.equal([FAR, PEER]);
    expect(await wayTo(bmc, "0x38.bsc")).to.deep.equal([OTHER, OTHER]);

    await expect(bmc.addRoute(OTHER, PEER)).to.emit(bmc, "RouteAdded").withArgs(OTHER, PEER);
    const [sent] = await sentIn(bmc, service.send("0x38.bsc", "svc", 1, "0x"));
    expect(sent).to.include({ next: PEER, dst: OTHER });
    expect((await bmc.getRoutes()).toArray(true)).to.deep.equal([[OTHER, PEER]]);

    await expect(bmc.removeRoute(OTHER)).to.emit(bmc, "RouteRemoved");
    expect(await wayTo(bmc, "0x38.bsc")).to.deep.equal([OTHER, OTHER]);
  });

  it("keeps every route on an existing link", async () => {
    const { bmc, self } = await linkedBmc();
    await expect(bmc.addRoute(PEER, FAR)).to.be.revertedWithCustomError(bmc, "UnknownLink");
    await expect(bmc.addRoute(self, PEER)).to.be.revertedWithCustomError(bmc, "OwnNetwork");
    await bmc.addRoute(FAR, PEER);
    await expect(bmc.addRoute(FAR, OTHER)).to.be.revertedWithCustomError(bmc, "RouteExists");
    await expect(bmc.removeRoute("btp://0x1.near/other")).to.be.revertedWithCustomError(bmc, "UnknownRoute");
    await expect(bmc.removeLink(PEER)).to.be.revertedWithCustomError(bmc, "LinkHasRoute").withArgs(PEER, FAR);
    await expect(bmc.removeLink(OTHER)).to.emit(bmc, "LinkRemoved");
  });

  for (const [what, link, remove] of [
    ["link", OTHER, (bmc) => bmc.removeLink(OTHER)],
    ["route", FAR, (bmc) => bmc.addRoute(FAR, OTHER).then(() => bmc.removeRoute(FAR))],
  ]) {
    it(`neither hears nor reaches a network over another link once its ${what} is removed, until that is its route`, async () => {
      const { bmc, tell, deliver } = await linkedBmc();
      await remove(bmc);
      await tell(PEER, { type: "Link", link });
      expect(await handledIn(bmc, deliver({ src: link }))).to.have.nested.property(
        "[0].reason",
        "source not trusted on this link",
      );
      expect(await wayTo(bmc, networkOf(link))).to.deep.equal(["", ""]);
      await bmc.addRoute(link, PEER);
      expect(await handledIn(bmc, deliver({ src: link }))).to.have.nested.property("[0].outcome", Outcome.Delivered);
    });
  }

  it("learns from Init and Link, and forgets on Unlink, a new Init and the link's removal", async () => {
    const { bmc, tell, relay } = await linkedBmc();
    const isReachable = async () => (await bmc.resolveRoute("0x1.near")).next !== "";
    await tell(PEER, { type: "Link", link: FAR });
    await tell(PEER, { type: "Unlink", link: "btp://0x1.near/another" });
    await tell(OTHER, { type: "Unlink", link: FAR });
    expect(await isReachable()).to.be.true;
    await tell(PEER, { type: "Unlink", link: FAR });
    expect(await isReachable()).to.be.false;

    await tell(PEER, { type: "Init", links: [FAR] });
    await tell(PEER, { type: "Init", links: [] });
    expect(await isReachable()).to.be.false;

    await tell(PEER, { type: "Link", link: FAR });
    await bmc.removeLink(PEER);
    await bmc.addLink(PEER);
    await bmc.addRelay(PEER, [relay]);
    expect(await isReachable()).to.be.false;
  });

  it("learns no malformed address, not its own network, and at most 32 networks from a peer", async () => {
    const { bmc, tell, self } = await linkedBmc();
    await tell(PEER, { type: "Init", links: ["junk", self] });
    expect([await wayTo(bmc, ""), await wayTo(bmc, "0xa.home")]).to.deep.equal([
      ["", ""],
      ["", ""],
    ]);

    await tell(PEER, { type: "Init", links: Array.from({ length: 32 }, (_, i) => `btp://${i}.x/a`) });
    await tell(PEER, { type: "Link", link: FAR });
    await tell(PEER, { type: "Link", link: "btp://31.x/b" });
    expect(await wayTo(bmc, "0x1.near")).to.deep.equal(["", ""]);
    expect(await wayTo(bmc, "31.x")).to.deep.equal(["btp://31.x/b", PEER]);
  });

  describe("a message for another BMC", () => {
    it("goes on as the very same bytes, with a number of the next link", async () => {
      const { bmc, deliver } = await linkedBmc();
      // Neither a surplus field nor a padded integer would survive being encoded again.
      const message = rlpn.encode([PEER, OTHER, "unknown-here", Uint8Array.of(0, 0, 5), "payload", "surplus"]);
      const transaction = await deliver(message);
      expect(await handledIn(bmc, transaction)).to.deep.equal([
        { seq: 1n, outcome: Outcome.Forwarded, code: 0n, reason: "0x" },
      ]);
      expect((await sentIn(bmc, transaction))[0]).to.include({ next: OTHER, seq: 2n, raw: hexlify(message) });
    });

    for (const [title, dst] of [
      ["with no route", FAR],
      ["with a malformed destination", "nowhere"],
      ["for another account of this network", "btp://0xa.home/0x01"],
      ["that would go back where it came from", PEER],
    ]) {
      it(`${title} is answered with error 10`, async () => {
        const { bmc, self, deliver } = await linkedBmc();
        const [reply, ...others] = await sentIn(bmc, deliver({ dst }));
        expect(reply).to.deep.include({
          next: PEER,
          src: self,
          dst: PEER,
          svc: "svc",
          sn: -7n,
          content: { code: 10n, message: "no route" },
        });
        expect(others).to.be.empty;
      });
    }
  });

  describe("a message that a peer passes on", () => {
    const outcomeOf = async (bmc, transaction) => (await handledIn(bmc, transaction))[0].reason;
    const DISTRUSTED = "source not trusted on this link";

    it("reaches the service under its first sender's network, and its error leaves over the link it came in on", async () => {
      const { bmc, service, deliver } = await linkedBmc();
      const { logs } = await (await deliver({ src: FAR })).wait();
      expect(service.interface.parseLog(logs[0]).args.from).to.equal("0x1.near");
      expect((await sentIn(bmc, deliver({ src: FAR, svc: "none" })))[0]).to.include({ next: PEER, dst: FAR });
    });

    it("cannot pose as a network that has its own link, unless the owner routes that network this way", async () => {
      const { bmc, deliver, deliverOver, tell } = await linkedBmc();
      await tell(PEER, { type: "Link", link: OTHER });
      expect(await outcomeOf(bmc, deliver({ src: OTHER }))).to.equal(DISTRUSTED);
      await bmc.addRoute(OTHER, PEER);
      expect(await outcomeOf(bmc, deliver({ src: OTHER }))).to.equal("0x");
      expect(await outcomeOf(bmc, deliverOver(OTHER, { src: OTHER }))).to.equal("0x");
    });

    it("cannot pose as a network that is routed another way, as this network, or as nobody", async () => {
      const { bmc, self, deliver } = await linkedBmc();
      await bmc.addRoute(FAR, OTHER);
      for (const fields of [
        { src: FAR },
        { src: FAR, sn: -1n },
        { src: FAR, dst: OTHER },
        { src: self },
        { src: "junk" },
      ]) {
        expect(await outcomeOf(bmc, deliver(fields))).to.equal(DISTRUSTED);
      }
    });

    it("cannot be an internal message", async () => {
      const { bmc, deliver } = await linkedBmc();
      const payload = rlpn.encode(["Link", rlpn.encode(["btp://0x5.x/a"])]);
      expect(await outcomeOf(bmc, deliver({ src: FAR, svc: "bmc", sn: 0n, payload }))).to.equal(DISTRUSTED);
      expect(await wayTo(bmc, "0x5.x")).to.deep.equal(["", ""]);
    });
  });
});
