import { expect } from "chai";
import { getBytes, hexlify } from "ethers";
import { ethers } from "hardhat";
import { DESCRIBERS } from "../../plugin/btp/describe";
import { bmcMessage, btpAddress, relayMessage, rlpn } from "../../plugin/codecs";
import { plain, readVectors } from "../support/vectors";

describe("Recorded ICON data", () => {
  let harness;
  before(async () => {
    harness = await ethers.deployContract("CodecHarness");
  });

  for (const { id, type, value, rlp } of readVectors("icon/rlpn.json")) {
    it(`RLPn ${id.slice(0, 40)}`, async () => {
      if (type === "int") {
        const kind = value.startsWith("-") ? "Int" : "Uint";
        expect([rlpn[`decode${kind}`](getBytes(rlp)), await harness[`decode${kind}`](rlp)]).to.deep.equal([
          BigInt(value),
          BigInt(value),
        ]);
        expect([hexlify(rlpn.encode(BigInt(value))), await harness[`encode${kind}`](value)]).to.deep.equal([rlp, rlp]);
      } else {
        expect(plain(rlpn.decode(getBytes(rlp)))).to.deep.equal(value);
        expect([hexlify(rlpn.encode(rlpn.decode(getBytes(rlp)))), await harness.rewrite(rlp)]).to.deep.equal([
          rlp,
          rlp,
        ]);
      }
    });
  }

  for (const { id, rlp, bmcMessage: expected } of readVectors("icon/bmc-messages.json")) {
    it(`BMC message ${id}`, async () => {
      expect(plain(DESCRIBERS["bmc-message"](getBytes(rlp)))).to.deep.equal(expected);
      const { src, dst, svc, sn, payload } = expected;
      expect(plain((await harness.decodeMessage(rlp)).toArray(true))).to.deep.equal([
        true,
        [src, dst, svc, sn, payload],
      ]);
      expect([
        hexlify(bmcMessage.encode(bmcMessage.decode(getBytes(rlp)))),
        await harness.encodeMessage(expected),
      ]).to.deep.equal([rlp, rlp]);
      for (const address of [src, dst])
        expect(await harness.networkOf(Buffer.from(address))).to.equal(btpAddress.decode(address).network);
    });
  }

  for (const { id, rlp, receipts } of readVectors("icon/bridge-relay-messages.json")) {
    it(`relay message ${id}`, () => {
      expect(plain(DESCRIBERS["relay-message"](getBytes(rlp)))).to.deep.equal({ receipts });
      expect(relayMessage.decode(relayMessage.encode(relayMessage.decode(getBytes(rlp))))).to.deep.equal(
        relayMessage.decode(getBytes(rlp)),
      );
    });
  }
});
