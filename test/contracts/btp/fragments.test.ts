import { expect } from "chai";
import { AbiCoder, id, keccak256, ZeroHash } from "ethers";
import fc from "fast-check";
import { fragments } from "../../../plugin/codecs";
import { noise, seeded } from "../../support/arbitraries";
import { eventsOf, handledIn, linkedBmc, OTHER, PEER } from "../../support/bmc";

const EMPTY = [0n, 0n, 0n, ZeroHash];

describe("BMC.handleFragment", () => {
  async function setUp() {
    const fixture = await linkedBmc();
    const { bmc, relay, wrap } = fixture;
    /** Four fragments, by index. */
    const piecesOf = (payload, seq = 1) => {
      const whole = wrap(seq, [{ payload }]);
      const pieces = fragments.segment(whole, 4 * Math.ceil(whole.length / 12));
      return Object.fromEntries(pieces.map(({ idx, msg }) => [idx, msg]));
    };
    const payload = noise(100);
    const pieces = piecesOf(payload);
    const send = (idx, msg = pieces[idx], from = relay, link = PEER) =>
      bmc.connect(from).handleFragment(link, msg, idx);
    const status = async (from = relay, link = PEER) => (await bmc.getFragmentStatus(link, from)).toArray();
    const deliveredBy = async (transaction) =>
      eventsOf(fixture.service, await (await transaction).wait(), "GotMessage").map(({ payloadHash }) => payloadHash);
    return { ...fixture, piecesOf, payload, pieces, send, status, deliveredBy };
  }

  for (const order of [
    [-3, 2, 1],
    [-3, 1, 2],
  ]) {
    it(`delivers on index 0 after ${order.join(", ")}, and not before`, async () => {
      const { bmc, relay, send, payload, deliveredBy } = await setUp();
      for (const idx of order) await expect(send(idx)).to.emit(bmc, "FragmentReceived").withArgs(PEER, relay, idx);
      expect((await bmc.getStatus(PEER)).rxSeq).to.equal(0);
      expect(await deliveredBy(send(0))).to.deep.equal([keccak256(payload)]);
    });
  }

  it("shows its progress, and is empty afterwards", async () => {
    const { bmc, send, status, pieces } = await setUp();
    expect(await status()).to.deep.equal(EMPTY);
    await send(-3);
    await send(1);
    const digest = (idx) =>
      BigInt(keccak256(AbiCoder.defaultAbiCoder().encode(["int256", "bytes32"], [idx, id(pieces[idx])])));
    const [count, received, size, sum] = await status();
    expect([count, received, size, BigInt(sum)]).to.deep.equal([
      4n,
      0b1010n,
      BigInt(((pieces[-3].length + pieces[1].length) * 3) / 4),
      digest(-3) ^ digest(1),
    ]);

    await send(2);
    await send(0);
    expect(await status()).to.deep.equal(EMPTY);
    await expect(send(0)).to.be.revertedWithCustomError(bmc, "NoFirstFragment").withArgs(0);
  });

  it("is for the link's relays, on every fragment", async () => {
    const { bmc, send, relay, stranger, pieces } = await setUp();
    await expect(send(-3, pieces[-3], stranger)).to.be.revertedWithCustomError(bmc, "NotRelay");
    await expect(send(-3, pieces[-3], relay, "btp://0x9.x/a")).to.be.revertedWithCustomError(bmc, "UnknownLink");
    await send(-3);
    await bmc.removeRelay(PEER, relay);
    for (const idx of [2, 0]) await expect(send(idx)).to.be.revertedWithCustomError(bmc, "NotRelay");
  });

  it("keeps a buffer for each link and relay", async () => {
    const { send, relay, secondRelay, piecesOf, payload, deliveredBy } = await setUp();
    const theirs = piecesOf(noise(100, "theirs"), 2);
    for (const idx of [-3, 2, 1]) {
      await send(idx);
      await send(idx, theirs[idx], secondRelay);
      await send(idx, "AAAA", relay, OTHER);
    }
    expect(await deliveredBy(send(0))).to.deep.equal([keccak256(payload)]);
    expect(await deliveredBy(send(0, theirs[0], secondRelay))).to.deep.equal([keccak256(noise(100, "theirs"))]);
  });

  it("starts afresh on a new first fragment, and uses nothing of the abandoned message", async () => {
    const { bmc, send, payload, deliveredBy } = await setUp();
    for (const idx of [-5, 4, 3, 2, 1]) await send(idx, "AAAA");
    await send(-3);
    await expect(send(0)).to.be.revertedWithCustomError(bmc, "FragmentsMissing").withArgs(0b110);
    await send(2);
    await send(1);
    expect(await deliveredBy(send(0))).to.deep.equal([keccak256(payload)]);
  });

  const refusals = [
    ["a repeat", 2, "AAAA", "FragmentRepeated", [2]],
    ["the first fragment's own position", 3, "AAAA", "FragmentOutOfRange", [3, 4]],
    ["the highest index", 2n ** 255n - 1n, "AAAA", "FragmentOutOfRange", [2n ** 255n - 1n, 4]],
    ["index 0 with a piece missing", 0, "AAAA", "FragmentsMissing", [0b10]],
    ["more than 256 fragments", -256, "AAAA", "TooManyFragments", [-256, 256]],
    ["the lowest index", -(2n ** 255n), "AAAA", "TooManyFragments", [-(2n ** 255n), 256]],
    ["the standard base64 alphabet", 1, `${"A".repeat(40)}+/AA`, "InvalidBase64", [32]],
    ["a first fragment that is not base64", -1, "no spaces", "InvalidBase64", [0]],
  ];
  for (const [title, idx, msg, error, args] of refusals) {
    it(`refuses ${title} by name, and changes nothing`, async () => {
      const { bmc, send, status, payload, deliveredBy } = await setUp();
      await send(-3);
      await send(2);
      const before = await status();
      await expect(send(idx, msg))
        .to.be.revertedWithCustomError(bmc, error)
        .withArgs(...args);
      expect(await status()).to.deep.equal(before);
      await send(1);
      expect(await deliveredBy(send(0))).to.deep.equal([keccak256(payload)]);
    });
  }

  it("refuses a middle fragment with no first", async () => {
    const { bmc, send } = await setUp();
    await expect(send(1)).to.be.revertedWithCustomError(bmc, "NoFirstFragment").withArgs(1);
  });

  it("still expects index 0 after the verifier has refused the message", async () => {
    const { bmc, verifier, send, piecesOf, deliver } = await setUp();
    const early = piecesOf(noise(100), 2);
    for (const idx of [-3, 2, 1]) await send(idx, early[idx]);
    await expect(send(0, early[0])).to.be.revertedWithCustomError(verifier, "SequenceGap");
    await deliver({});
    expect((await handledIn(bmc, send(0, early[0])))[0].seq).to.equal(2);
  });

  it("stores a fragment that is larger than one contract's code, cut in the middle of a byte [heavy]", async () => {
    const { send, wrap, deliveredBy } = await setUp();
    const payload = noise(50_000);
    const text = Buffer.from(wrap(1, [{ payload }])).toString("base64url");
    await send(-2, text.slice(0, 3));
    await send(1, text.slice(3, 66_002));
    expect(await deliveredBy(send(0, text.slice(66_002)))).to.deep.equal([keccak256(payload)]);
  });

  it("reverts by name when there is too little gas to store a fragment", async () => {
    const { bmc, relay } = await setUp();
    const sending = bmc.connect(relay).handleFragment(PEER, "A".repeat(32_000), -1, { gasLimit: 4_000_000 });
    await expect(sending).to.be.revertedWithCustomError(bmc, "ChunkNotCreated");
  });

  it("holds 256 KiB and not a byte more [heavy]", async () => {
    const { bmc, send, status } = await setUp();
    await send(-8, "A".repeat(65_536));
    for (const idx of [7, 6, 5, 4]) await send(idx, "A".repeat(65_536));
    await send(3, `${"A".repeat(21_846)}==`);
    expect((await status())[2]).to.equal(256 * 1024);
    await expect(send(2, "AA==")).to.be.revertedWithCustomError(bmc, "FragmentsTooLarge").withArgs(262_145, 262_144);
  });

  it("follows a plain model of the buffer for any sequence of indexes", async () => {
    const property = fc.asyncProperty(
      fc.array(fc.integer({ min: -4, max: 4 }).filter(Boolean), { minLength: 8, maxLength: 12 }),
      async (indexes) => {
        const { send, status } = await setUp();
        let model = { count: 0, held: [] };
        for (const idx of indexes) {
          const isValid = idx < 0 || (idx < model.count - 1 && !model.held.includes(idx));
          expect(await send(idx, "AAAA").then(Boolean, () => false)).to.equal(isValid);
          if (isValid) model = idx < 0 ? { count: 1 - idx, held: [-idx] } : { ...model, held: [...model.held, idx] };
          const bits = model.held.reduce((sum, position) => sum + 2 ** position, 0);
          expect((await status()).slice(0, 3).map(Number)).to.deep.equal([model.count, bits, 3 * model.held.length]);
        }
      },
    );
    await fc.assert(property, seeded(12));
  });
});
