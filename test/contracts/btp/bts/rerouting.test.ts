import { loadFixture, time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { getBytes, ZeroAddress } from "ethers";
import fc from "fast-check";
import { ethers } from "hardhat";
import { relayMessage } from "../../../../plugin/codecs";
import { seeded } from "../../../support/arbitraries";
import { addPeer } from "../../../support/bmc";

const VALUE = 1000n;
const HOUR = 3600;

/** Home and away have a token service each. They are linked, but routed over a hub. A test is the relay. */
async function deploy() {
  const [owner, user, stranger] = await ethers.getSigners();
  const chains = [];
  for (const network of ["0x1.home", "0x2.hub", "0x3.away"]) {
    const bmc = await ethers.deployContract("BMC", [network, owner]);
    chains.push({ network, bmc, link: await bmc.getBmcBtpAddress(), coin: `btp-${network}-ETH` });
  }
  const [home, hub, away] = chains;
  for (const here of chains)
    for (const there of chains) if (here !== there) await addPeer(here.bmc, there.link, [owner]);
  for (const [here, there] of [
    [home, away],
    [away, home],
  ]) {
    await here.bmc.addRoute(there.link, hub.link);
    here.bts = await ethers.deployContract("BTS", [here.bmc, owner, here.coin, 0, 0]);
    await here.bmc.addService("bts", here.bts);
    for (const { network } of [there, hub]) await here.bts.setPeer(network, true);
    await here.bts.register(there.coin, "ETH", 18, 0, 0, ZeroAddress);
  }

  /** Delivers all that waits on each link of a path. Gives the last transaction, if there was one. */
  async function carry(from, to, ...rest) {
    const { rxSeq } = await to.bmc.getStatus(from.link);
    const events = (await from.bmc.queryFilter("Message"))
      .map(({ args }) => ({ next: args._next, seq: args._seq, message: getBytes(args._msg) }))
      .filter(({ next, seq }) => next === to.link && seq > rxSeq);
    const receipts = [{ index: 0n, height: 1n, events }];
    const delivery =
      events.length > 0 && (await to.bmc.handleRelayMessage(from.link, relayMessage.encode({ receipts })));
    return rest.length > 0 ? carry(to, ...rest) : delivery;
  }
  await carry(home, hub, away, hub, home, away, home);

  const wrapped = await ethers.getContractAt("WrappedCoin", await away.bts.coinId(home.coin));
  return {
    ...{ home, hub, away, user, stranger, carry },
    send: (from = home, to = away, account = user.address) =>
      from.bts.connect(user).transferNativeCoin(`btp://${to.network}/${account}`, { value: VALUE }),
    /** The hub fails what `from` has for `to`, since its route there leads back. */
    async lose(from, to) {
      await hub.bmc.addRoute(to.link, from.link);
      await carry(from, hub);
      await hub.bmc.removeRoute(to.link);
    },
    /** Of home's coin: what is minted away, what is in custody, and how much of that is locked. */
    books: async () => [
      await wrapped.totalSupply(),
      await ethers.provider.getBalance(home.bts),
      (await home.bts.balanceOf(user, home.coin)).locked,
    ],
  };
}

const [ARRIVED, REFUNDED] = [
  [VALUE, VALUE, 0],
  [0, 0, 0],
];

describe("BTS, when links and routes change under a transfer", () => {
  /** Transfer 1 is paid, and its response is lost. */
  async function unanswered() {
    const it = await deploy();
    const { home, hub, away, carry, send, lose } = it;
    await send();
    await carry(home, hub, away);
    await lose(away, home);
    await carry(hub, away);
    return it;
  }

  it("refunds a lost transfer on anyone's inquiry, though its destination no longer trusts its source", async () => {
    const { home, hub, away, carry, send, lose, books } = await loadFixture(deploy);
    await home.bts.setPeer(hub.network, false);
    await send();
    await lose(home, away);
    await carry(hub, home);
    await away.bts.setPeer(home.network, false);
    expect(await books()).to.deep.equal([0n, VALUE, VALUE]);
    await home.bts.inquire(1);
    await carry(home, hub, away, hub, home);
    expect(await books()).to.deep.equal([0n, 0n, 0n]);
  });

  it("does not refund one whose response was lost, for an error about a reply of the same number", async () => {
    const { home, hub, away, carry, send, lose, books } = await loadFixture(unanswered);
    await send(away, home);
    await carry(away, hub, home);
    await lose(home, away);
    await carry(hub, home, hub, away, hub, home);
    expect(await books()).to.deep.equal(ARRIVED);
  });

  it("does not refund it for the owner's probe either, however often that is sent", async () => {
    const { home, hub, away, user, carry, books } = await loadFixture(unanswered);
    for (let i = 0; i < 2; i++) await home.bts.probe(1);
    await expect(carry(home, hub, away, hub, home))
      .to.emit(home.bts, "TransferEnd")
      .withArgs(user, 1, 0, "");
    expect(await books()).to.deep.equal(ARRIVED);
  });

  for (const [change, { make, undo }] of Object.entries({
    "has removed the service": {
      make: ({ away }) => away.bmc.removeService("bts"),
      undo: ({ away }) => away.bmc.addService("bts", away.bts),
    },
    "no longer takes its sender over that link": {
      make: ({ away, home }) => away.bmc.removeRoute(home.link),
      undo: ({ away, home, hub }) => away.bmc.addRoute(home.link, hub.link),
    },
  })) {
    it(`keeps it locked while its destination ${change}`, async () => {
      const it = await loadFixture(unanswered);
      const { home, hub, away, carry, books } = it;
      await make(it);
      await home.bts.probe(1);
      await carry(home, hub, away, hub, home);
      expect(await books()).to.deep.equal([VALUE, VALUE, VALUE]);
      await undo(it);
      await home.bts.probe(1);
      await carry(home, hub, away, hub, home);
      expect(await books()).to.deep.equal(ARRIVED);
    });
  }

  it("keeps it locked while its destination has no route for the answer", async () => {
    const { home, hub, away, carry, books } = await loadFixture(unanswered);
    const relays = [...(await away.bmc.getRelays(hub.link))];
    await away.bmc.removeRoute(home.link);
    await away.bmc.removeLink(home.link);
    // Away forgets that the hub leads home.
    await away.bmc.removeLink(hub.link);
    await away.bmc.addLink(hub.link);
    await away.bmc.addRelay(hub.link, relays);
    await home.bts.probe(1);
    await carry(home, hub, away, hub, home);
    expect(await books()).to.deep.equal([VALUE, VALUE, VALUE]);
  });

  for (const [change, make] of Object.entries({
    "has dropped the peer since": ({ home, away }) => away.bts.setPeer(home.network, false),
    "gives the service the least gas [heavy]": ({ away }) => away.bmc.setServiceGasLimit("bts", 50_000),
  })) {
    it(`ends it as arrived also if its destination ${change}`, async () => {
      const it = await loadFixture(unanswered);
      const { home, hub, away, carry, books } = it;
      await make(it);
      await home.bts.probe(1);
      await carry(home, hub, away, hub, home);
      expect(await books()).to.deep.equal(ARRIVED);
    });
  }

  for (const isPeer of [true, false]) {
    it(`never pays one that a probe has overtaken, from ${isPeer ? "a peer" : "a network that is a peer only later"}`, async () => {
      const { home, hub, away, carry, send, books } = await loadFixture(deploy);
      await send();
      for (const [here, there] of [
        [home, away],
        [away, home],
      ])
        await here.bmc.removeRoute(there.link);
      await away.bts.setPeer(home.network, isPeer);
      await home.bts.probe(1);
      await carry(home, away, home);
      expect(await books()).to.deep.equal(REFUNDED);

      await away.bts.setPeer(home.network, true);
      await away.bmc.addRoute(home.link, hub.link);
      await expect(carry(home, hub, away)).not.to.emit(away.bts, "TransferReceived");
      expect(await books()).to.deep.equal(REFUNDED);
    });
  }

  it("refunds one that was refused, and whose response was lost", async () => {
    const { home, hub, away, carry, send, lose, books } = await loadFixture(deploy);
    await send(home, away, "nobody");
    await carry(home, hub, away);
    await lose(away, home);
    await home.bts.probe(1);
    await carry(home, hub, away, hub, home);
    expect(await books()).to.deep.equal(REFUNDED);
  });

  it("lets anyone end one that has failed at a hub that is no peer, by asking at most once an hour", async () => {
    const { home, hub, away, user, stranger, carry, send, lose, books } = await loadFixture(deploy);
    const inquire = (sn) => home.bts.connect(stranger).inquire(sn);
    await home.bts.setPeer(hub.network, false);
    await send();
    await inquire(1);
    const next = (await time.latest()) + HOUR;
    await lose(home, away);
    await carry(hub, home);
    expect(await books()).to.deep.equal([0, VALUE, VALUE]);

    await time.setNextBlockTimestamp(next - 1);
    await expect(inquire(1)).to.be.revertedWithCustomError(home.bts, "InquiryTooSoon").withArgs(next);
    await time.setNextBlockTimestamp(next);
    await inquire(1);
    await expect(carry(home, hub, away, hub, home))
      .to.emit(home.bts, "TransferEnd")
      .withArgs(user, 1, 1, "undelivered");
    expect(await books()).to.deep.equal(REFUNDED);
    await expect(inquire(1)).to.be.revertedWithCustomError(home.bts, "NotPending").withArgs(1);
  });

  it("leaves one that is on its way as it is, when somebody asks", async () => {
    const { home, hub, away, carry, send, books } = await loadFixture(deploy);
    await send();
    await home.bts.inquire(1);
    await carry(home, hub, away, hub, home);
    expect(await books()).to.deep.equal(ARRIVED);
  });

  it("pays or refunds each, and never both, whatever is lost or overtaken [heavy]", async () => {
    const acts = ["send", "send back", "lose there", "lose back", "turn", "turn back", "probe", "there", "back"];
    const ends = new Set();
    const property = fc.asyncProperty(
      fc.array(fc.constantFrom(...acts), { minLength: 10, maxLength: 10 }),
      async (steps) => {
        const { home, hub, away, carry, send, lose, books } = await loadFixture(deploy);
        const isRouted = async ({ bmc }) => (await bmc.getRoutes()).length > 0;
        const turn = async (here, there) =>
          (await isRouted(here)) ? here.bmc.removeRoute(there.link) : here.bmc.addRoute(there.link, hub.link);
        const probeAll = async () => {
          const ended = (await home.bts.queryFilter("TransferEnd")).map(({ args }) => args._sn);
          for (const { args } of await home.bts.queryFilter("TransferStart"))
            if (!ended.includes(args._sn)) await home.bts.probe(args._sn);
        };
        const act = {
          send: () => send(),
          "send back": () => send(away, home),
          "lose there": () => lose(home, away),
          "lose back": () => lose(away, home),
          turn: () => turn(home, away),
          "turn back": () => turn(away, home),
          probe: () => probeAll().then(() => carry(home, away, home)),
          there: () => carry(home, hub, away),
          back: () => carry(away, hub, home),
        };
        for (const step of ["send", ...steps]) await act[step]();

        if (!(await isRouted(home))) await turn(home, away);
        if (!(await isRouted(away))) await turn(away, home);
        await probeAll();
        await carry(home, away, home, hub, away, hub, home);
        const [minted, held, locked] = await books();
        expect([held, locked]).to.deep.equal([minted, 0]);
        for (const { args } of await home.bts.queryFilter("TransferEnd")) ends.add(args._code);
      },
    );
    await fc.assert(property, seeded(8));
    expect(ends.size).to.equal(2);
  });
});
