import { expect } from "chai";
import { ethers } from "hardhat";
import { plain, readVectors } from "../support/vectors";

const messages = [
  ...readVectors("icon/bmc-messages.json").map(({ bmcMessage }) => bmcMessage),
  ...readVectors("icon/bridge-relay-messages.json").flatMap(({ receipts }) =>
    receipts.flatMap(({ events }) => events.map(({ bmcMessage }) => bmcMessage)),
  ),
].filter(({ decoded }) => decoded?.kind === "bts");

describe("Recorded token service payloads, on chain", () => {
  it("include transfers, a blacklist request and a limit request", () => {
    expect(messages.map(({ decoded }) => decoded.type)).to.include.members([0, 3, 4]);
  });

  for (const [i, { payload, decoded }] of messages.entries()) {
    it(`number ${i + 1}, of type ${decoded.type}`, async () => {
      const codec = await ethers.deployContract("BTSCodec");
      const [kind, body] = await codec.open(payload);
      expect([kind, body]).to.deep.equal([decoded.type, decoded.body]);
      if (decoded.assets) {
        const assets = decoded.assets.map(({ coinName, value }) => [coinName, `${value}`]);
        expect(plain(await codec.readTransfer(body))).to.deep.equal([decoded.to, assets]);
        expect(await codec.encodeTransfer(decoded.from, decoded.to, assets)).to.equal(payload);
      } else if (decoded.addresses) {
        expect(plain(await codec.readBlacklist(body))).to.deep.equal([
          `${decoded.action}`,
          decoded.addresses,
          decoded.net,
        ]);
      } else if (decoded.limits) {
        expect(plain(await codec.readTokenLimit(body))).to.deep.equal([decoded.coinNames, decoded.limits, decoded.net]);
      } else {
        expect(plain(await codec.readResponse(body))).to.deep.equal([`${decoded.code}`, decoded.message ?? ""]);
      }
    });
  }
});
