import { expect } from "chai";
import { AbiCoder, getBytes, hexlify } from "ethers";
import fc from "fast-check";
import { routerAbi } from "../../../plugin/ccip/contracts";
import { decode, encodeMany, encodeOne, encodeRetry, sizeInBatch } from "../../../plugin/codecs/ccip-message";
import { CodecError } from "../../../plugin/codecs/codec-error";
import { seeded } from "../../support/arbitraries";

const unsigned = (bits) => fc.bigInt(0n, 2n ** BigInt(bits) - 1n);
const address = fc.uint8Array({ minLength: 20, maxLength: 20 }).map(hexlify);
const message = fc.record({
  ...{
    sourceChainSelector: unsigned(64),
    destChainSelector: unsigned(64),
    sequenceNumber: unsigned(64),
    nonce: unsigned(64),
  },
  ...{ sourceRouter: address, destRouter: address, sender: address, receiver: address, token: address },
  ...{
    gasLimit: unsigned(32).map(Number),
    amount: unsigned(256),
    data: fc.uint8Array({ maxLength: 100, size: "max" }),
  },
});
const delivery = fc.record({ message, destToken: address });

const encode = (value) =>
  getBytes(
    AbiCoder.defaultAbiCoder().encode(
      [
        routerAbi
          .getEvent("MessageSent")
          .inputs[3].format("full")
          .replace(/ message$/, ""),
      ],
      [value],
    ),
  );
const ours = ({ message, destToken }) => ({ encoded: encode(message), destToken });
const theirs = (name, ...args) => routerAbi.encodeFunctionData(name, args).slice(10);

describe("A CCIP message", () => {
  it("decodes from what ethers encodes", () => {
    fc.assert(
      fc.property(message, (value) => void expect(decode(encode(value))).to.deep.equal({ ...value })),
      seeded(100),
    );
  });

  it("goes into the router's calls as ethers would put it", () => {
    fc.assert(
      fc.property(fc.array(delivery, { minLength: 1, maxLength: 4 }), fc.nat(), (all, gas) => {
        expect(encodeOne(ours(all[0]))).to.equal(theirs("relayMessage", all[0]));
        expect(encodeRetry(ours(all[0]), gas)).to.equal(theirs("retryMessage", all[0], gas));
        const batch = encodeMany(all.map(ours));
        expect(batch).to.equal(theirs("relayMessages", all));
        expect(batch.length / 2).to.equal(all.reduce((sum, it) => sum + sizeInBatch(ours(it).encoded), 64));
      }),
      seeded(50),
    );
  });

  it("is refused if it is cut, too long, or has a field out of range", () => {
    const encoded = encode(fc.sample(message, seeded(1))[0]);
    for (const bytes of [
      encoded.subarray(0, 100),
      encoded.subarray(0, -1),
      Uint8Array.of(...encoded, ...new Uint8Array(32)),
    ]) {
      expect(() => decode(bytes)).to.throw(CodecError);
    }
    expect(() => decode(encoded.with(32 * 8, 1))).to.throw("receiver, at byte 256, is out of range");
  });
});
