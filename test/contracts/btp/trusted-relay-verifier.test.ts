import { expect } from "chai";
import { hexlify } from "ethers";
import fc from "fast-check";
import { ethers } from "hardhat";
import { relayMessage, rlpn } from "../../../plugin/codecs";
import { attempt } from "../../../plugin/codecs/codec-error";
import * as any from "../../support/arbitraries";
import { linkedBmc, OTHER, PEER } from "../../support/bmc";

const SELF = "btp://a.b/c";

describe("TrustedRelayVerifier", () => {
  let verifier;
  beforeEach(async () => {
    const [bmc] = await ethers.getSigners();
    verifier = await ethers.deployContract("TrustedRelayVerifier", [bmc, 10]);
  });

  /** Each message is the one byte of its own number. */
  const receipt = (height, seqs, next = SELF) => ({
    index: 0n,
    height: BigInt(height),
    events: seqs.map((seq) => ({ next, seq: BigInt(seq), message: Uint8Array.of(seq) })),
  });
  const argsOf = (rxSeq, ...receipts) => [SELF, PEER, rxSeq, relayMessage.encode({ receipts })];
  const verify = async (...args) => (await verifier.handleRelayMessage.staticCall(...argsOf(...args))).map(Number);

  it("returns the messages after the last one received, skipping older ones", async () => {
    expect(await verify(2, receipt(10, [1, 2, 3]), receipt(11, [3, 4]), receipt(11, []))).to.deep.equal([3, 4]);
    expect(await verify(9, receipt(10, [1, 2]))).to.be.empty;
    expect(await verify(0)).to.be.empty;
  });

  it("reverts everything on a gap, and on an event for another BMC", async () => {
    await expect(verify(0, receipt(10, [1, 3])))
      .to.be.revertedWithCustomError(verifier, "SequenceGap")
      .withArgs(2, 3);
    await expect(verify(0, receipt(10, [1]), receipt(10, [2], OTHER)))
      .to.be.revertedWithCustomError(verifier, "WrongNextBMC")
      .withArgs(OTHER);
  });

  it("skips a receipt below the last height, and takes the height of any other", async () => {
    expect(await verify(0, receipt(9, [1, 7], OTHER))).to.be.empty;
    await verifier.handleRelayMessage(...argsOf(0, receipt(20, [1]), receipt(15, [2])));
    expect((await verifier.getStatus()).toArray()).to.deep.equal([20n, 10n, 20n]);
    expect(await verify(1, receipt(19, [2]))).to.be.empty;
    expect(await verify(1, receipt(20, [2]))).to.deep.equal([2]);
  });

  it("listens to its BMC alone, whose owner can correct a misreported height", async () => {
    const { bmc, verifier: linked, relay, wrap } = await linkedBmc();
    await expect(linked.handleRelayMessage(...argsOf(0))).to.be.revertedWithCustomError(linked, "CallerNotBMC");
    await expect(linked.setLastHeight(1)).to.be.revertedWithCustomError(linked, "CallerNotBMC");
    await bmc.connect(relay).handleRelayMessage(PEER, wrap(1, [{}], 2n ** 200n));
    await expect(bmc.setLinkRxHeight(PEER, 5)).to.emit(linked, "LastHeightSet").withArgs(5);
    expect((await bmc.getStatus(PEER)).rxHeight).to.equal(5);
  });

  it("names the first fault of a malformed message, and not one that follows from it", async () => {
    const WRONG_KIND = 2;
    await expect(verifier.handleRelayMessage(SELF, PEER, 0, "0x80"))
      .to.be.revertedWithCustomError(verifier, "MalformedRLPn")
      .withArgs(WRONG_KIND);
  });

  it("refuses a byte after a receipt, or after its events", async () => {
    const events = rlpn.encode([[SELF, 1n, "m"]]);
    const withByte = (encoded) => Uint8Array.of(...encoded, 0);
    for (const receipt of [withByte(rlpn.encode([0n, events, 10n])), rlpn.encode([0n, withByte(events), 10n])])
      await expect(verifier.handleRelayMessage(SELF, PEER, 0, rlpn.encode([[receipt]]))).to.be.revertedWithCustomError(
        verifier,
        "MalformedRLPn",
      );
  });

  it("ignores surplus fields at every level", async () => {
    const events = rlpn.encode([[SELF, 1n, "m", "surplus"]]);
    const message = rlpn.encode([[rlpn.encode([0n, events, 10n, "surplus"])], "surplus"]);
    expect([...(await verifier.handleRelayMessage.staticCall(SELF, PEER, 0, message))]).to.deep.equal(["0x6d"]);
  });

  it("reads and refuses the same relay messages as the TypeScript codec [heavy]", async () => {
    const valid = fc
      .array(fc.array(fc.uint8Array({ maxLength: 3 }), { maxLength: 2 }), { maxLength: 3 })
      .map((groups) => {
        let seq = 0n;
        const eventsOf = (group) => group.map((message) => ({ next: SELF, seq: ++seq, message }));
        return relayMessage.encode({
          receipts: groups.map((group) => ({ index: 1n, height: 10n, events: eventsOf(group) })),
        });
      });
    // The rules of the format, applied to what the TypeScript codec has read.
    const model = ({ receipts }) => {
      const messages = [];
      let last = 10n;
      for (const { height, events } of receipts) {
        if (height < last) continue;
        last = height;
        for (const { next, seq, message } of events) {
          if (next !== SELF || seq > messages.length + 1) return undefined;
          if (seq > messages.length) messages.push(hexlify(message));
        }
      }
      return messages;
    };
    const refusals = new Set();
    const property = fc.asyncProperty(any.damaged(valid), async (input) => {
      const actual = await verifier.handleRelayMessage.staticCall(SELF, PEER, 0, input).then(
        (messages) => [...messages],
        (error) => void refusals.add(verifier.interface.parseError(error.data).name),
      );
      expect(actual).to.deep.equal(attempt(() => model(relayMessage.decode(input))));
    });
    await fc.assert(property, any.seeded(300));
    expect([...refusals])
      .to.include("MalformedRLPn")
      .and.not.include("Panic");
  });
});
