import { expect } from "chai";
import { getBytes, keccak256, toUtf8Bytes } from "ethers";
import { ethers } from "hardhat";
import { fragments, relayMessage } from "../../plugin/codecs";
import { addPeer, eventsOf, networkOf, Outcome } from "../support/bmc";
import { readVectors } from "../support/vectors";

const WAYS = {
  whole: (bmc, prev, rlp) => bmc.handleRelayMessage(prev, rlp),
  "in our fragments": (bmc, prev, rlp) => sendAll(bmc, prev, fragments.segment(getBytes(rlp), 100)),
  "in fragments cut as ICON's relay cuts text": (bmc, prev, rlp) => {
    const text = Buffer.from(getBytes(rlp)).toString("base64").replaceAll("+", "-").replaceAll("/", "_");
    const texts = text.match(/.{1,103}/g);
    return sendAll(
      bmc,
      prev,
      texts.map((msg, i) => ({ msg, idx: i === 0 ? 1 - texts.length : texts.length - 1 - i })),
    );
  },
};

async function sendAll(bmc, prev, pieces) {
  for (const { idx, msg } of pieces.slice(0, -1)) await bmc.handleFragment(prev, msg, idx);
  return bmc.handleFragment(prev, pieces.at(-1).msg, 0);
}

describe("Recorded relay messages on the BMC", () => {
  for (const { id, rlp, receipts } of readVectors("icon/bridge-relay-messages.json")) {
    const events = receipts.flatMap((receipt) => receipt.events);
    const {
      next,
      seq: firstSeq,
      bmcMessage: { src: prev },
    } = events[0];

    for (const [way, deliver] of Object.entries(WAYS)) {
      it(`${id}, ${way}`, async () => {
        const [owner] = await ethers.getSigners();
        const bmc = await ethers.deployContract("NamedBMC", [next, owner]);
        const service = await ethers.deployContract("ScriptedService", [bmc]);
        await addPeer(bmc, prev, [owner]);
        const names = events.flatMap(({ bmcMessage: { svc, decoded } }) => [svc, ...(decoded?.services ?? [])]);
        for (const name of new Set(names)) if (name !== "bmc") await bmc.addService(name, service);
        for (const {
          bmcMessage: { dst },
        } of events)
          if (dst !== next) await addPeer(bmc, dst, []);
        const earlier = Array.from({ length: firstSeq - 1 }, (_, i) => ({
          next,
          seq: BigInt(i + 1),
          message: new Uint8Array(),
        }));
        await bmc.handleRelayMessage(
          prev,
          relayMessage.encode({ receipts: [{ index: 0n, height: 0n, events: earlier }] }),
        );

        const receipt = await (await deliver(bmc, prev, rlp)).wait();
        expect(
          eventsOf(bmc, receipt, "MessageHandled").map(({ seq, messageHash, outcome }) => [seq, messageHash, outcome]),
        ).to.deep.equal(
          events.map(({ seq, messageRlp, bmcMessage: { dst } }) => [
            BigInt(seq),
            keccak256(messageRlp),
            dst === next ? Outcome.Delivered : Outcome.Forwarded,
          ]),
        );
        expect((await bmc.getStatus(prev)).rxHeight).to.equal(receipts.at(-1).height);

        const seen = (contract, name, count) =>
          eventsOf(contract, receipt, name).map((args) => args.slice(0, count).toArray());
        for (const {
          messageRlp,
          bmcMessage: { src, dst, svc, sn, payload, decoded },
        } of events) {
          if (dst !== next) expect(seen(bmc, "Message", 3)).to.deep.include([dst, 2n, messageRlp]);
          else if (sn < 0)
            expect(seen(service, "GotError", 5)).to.deep.include([
              src,
              svc,
              -BigInt(sn),
              BigInt(decoded.code),
              decoded.message ?? "",
            ]);
          else if (svc !== "bmc")
            expect(seen(service, "GotMessage", 4)).to.deep.include([
              networkOf(src),
              svc,
              BigInt(sn),
              keccak256(payload),
            ]);
          else if (decoded.services)
            expect(seen(service, "GotFeeGathering", 2)).to.deep.equal(
              decoded.services.map((name) => [decoded.feeAggregator, name]),
            );
          else
            for (const link of decoded.links ?? [decoded.link])
              expect((await bmc.resolveRoute(networkOf(link))).dst).to.equal(decoded.type === "Unlink" ? "" : link);
        }
      });
    }
  }

  for (const { id, rlp } of readVectors("icon/relay-messages.json")) {
    it(`${id}, which carries proofs, is joined on chain byte for byte`, async () => {
      const harness = await ethers.deployContract("CodecHarness");
      const pieces = fragments.segment(getBytes(rlp), Math.ceil(rlp.length / 7));
      for (const { idx, msg } of pieces.slice(0, -1)) await harness.join([toUtf8Bytes(msg)], [idx]);
      expect(await harness.join.staticCall([toUtf8Bytes(pieces.at(-1).msg)], [0])).to.equal(rlp);
    });
  }
});
