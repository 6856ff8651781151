import { expect } from "chai";
import { concat, dataLength, dataSlice, toBeHex } from "ethers";
import { noise } from "../../support/arbitraries";
import { argsV1, argsV2, ccipLane, DEST, LANE, PEER, sentIn } from "../../support/ccip-contracts";

const ADDRESS = `0x${"ab".repeat(20)}`;
const prefixed = (size, bytes) => concat([toBeHex(dataLength(bytes), size), bytes]);

function argsV3(gasLimit, options = {}) {
  const { finality = "0x00000000", verifiers = [], executor = "0x", executorArgs = "0x" } = options;
  const { tokenReceiver = "0x", tokenArgs = "0x" } = options;
  return concat([
    "0xa69dd4aa",
    toBeHex(gasLimit, 4),
    finality,
    toBeHex(verifiers.length, 1),
    ...verifiers.flatMap(([address, args]) => [prefixed(1, address), prefixed(2, args)]),
    prefixed(1, executor),
    prefixed(2, executorArgs),
    prefixed(1, tokenReceiver),
    prefixed(2, tokenArgs),
  ]);
}

const FULL_V3 = argsV3(77, {
  verifiers: [
    ["0x", "0xffff"],
    ["0x", "0xff"],
  ],
  executorArgs: "0xffffff",
  tokenArgs: "0xffff",
});

describe("CCIP extraArgs", () => {
  const accepted = [
    ["nothing", "0x", 200_000n, true],
    ["V1", argsV1(123_456), 123_456n, true],
    ["V1 with no gas", argsV1(0), 0n, true],
    ["V1 with a trailing word", concat([argsV1(5), toBeHex(1, 32)]), 5n, true],
    ["V1 at the lane's gas limit", argsV1(3_000_000), 3_000_000n, true],
    ["V2 in order", argsV2(654_321, false), 654_321n, true],
    ["V2 out of order", argsV2(654_321, true), 654_321n, false],
    ["V2 at the lane's gas limit", argsV2(3_000_000, true), 3_000_000n, false],
    ["the 19 bytes of a plain V3", "0xa69dd4aa" + "00012345" + "00000000" + "00".repeat(7), 0x12345n, false],
    ["V3 with no gas", argsV3(0), 0n, false],
    ["V3 at the lane's gas limit", argsV3(3_000_000), 3_000_000n, false],
    ["V3 with a block depth", argsV3(9, { finality: "0x0000ffff" }), 9n, false],
    ["V3 with the safe tag", argsV3(9, { finality: "0x00010000" }), 9n, false],
    ["V3 with arguments for the defaults", FULL_V3, 77n, false],
    [
      "V3 with lengths of two bytes",
      argsV3(9, { verifiers: [["0x", noise(256)]], executorArgs: noise(257), tokenArgs: noise(513) }),
      9n,
      false,
    ],
    ["V3 with 255 default verifiers", argsV3(9, { verifiers: Array(255).fill(["0x", "0x"]) }), 9n, false],
  ];
  for (const [title, extraArgs, gasLimit, isOrdered] of accepted) {
    it(`${title}: ${gasLimit} gas, ${isOrdered ? "ordered" : "unordered"}`, async () => {
      const { source, send, request } = await ccipLane();
      const fee = 1000n + 2n * gasLimit;
      expect(await source.getFee(DEST, request({ extraArgs }))).to.equal(fee);
      expect((await sentIn(source, send({ extraArgs }, fee)))[0]).to.include({ gasLimit, nonce: isOrdered ? 1n : 0n });
    });
  }

  const refused = [
    ["an unknown tag", concat(["0x97a657ca", toBeHex(1, 32)]), "InvalidExtraArgsTag"],
    ["a gas limit with no tag", toBeHex(200_000, 32), "InvalidExtraArgsTag"],
    ["a single zero", "0x00", "InvalidExtraArgsTag"],
    ["V1 with one gas too many", argsV1(3_000_001), "MessageGasLimitTooHigh"],
    ["V1 with gas that is small in its low 32 bits", argsV1(2n ** 32n + 1n), "MessageGasLimitTooHigh"],
    ["V2 with one gas too many", argsV2(3_000_001, true), "MessageGasLimitTooHigh"],
    ["V2 with the most gas a word holds", argsV2(2n ** 256n - 1n, true), "MessageGasLimitTooHigh"],
    ["V2 with a flag that is no bool", argsV2(1, 2), "MalformedExtraArgs"],
    ["V3 with one gas too many", argsV3(3_000_001), "MessageGasLimitTooHigh"],
    ["V3 with a trailing byte", concat([FULL_V3, "0x00"]), "MalformedExtraArgs"],
    ["V3 with a verifier", argsV3(1, { verifiers: [[ADDRESS, "0x"]] }), "CustomVerifierNotSupported"],
    [
      "V3 with a verifier after the default",
      argsV3(1, {
        verifiers: [
          ["0x", "0x00"],
          [ADDRESS, "0x"],
        ],
      }),
      "CustomVerifierNotSupported",
    ],
    ["V3 with an executor", argsV3(1, { executor: ADDRESS }), "CustomExecutorNotSupported"],
    ["V3 with a token receiver", argsV3(1, { tokenReceiver: ADDRESS }), "TokenReceiverNotAllowed"],
  ];
  for (const [title, extraArgs, error] of refused) {
    it(`${title}: ${error}, from getFee too`, async () => {
      const { source, send, request } = await ccipLane();
      await expect(send({ extraArgs })).to.be.revertedWithCustomError(source, error);
      await expect(source.getFee(DEST, request({ extraArgs }))).to.be.revertedWithCustomError(source, error);
    });
  }

  for (const [version, whole, size] of [
    ["V1", argsV1(1), 36],
    ["V2", argsV2(1, true), 68],
    ["a plain V3", argsV3(1), 19],
    ["V3 with arguments", FULL_V3, 19 + (3 + 2) + (3 + 1) + 3 + 2],
  ]) {
    it(`${version} is refused at each length below its ${size} bytes`, async () => {
      const { source, request } = await ccipLane();
      expect(dataLength(whole)).to.equal(size);
      for (let length = 1; length < size; length++) {
        await expect(
          source.getFee(DEST, request({ extraArgs: dataSlice(whole, 0, length) })),
          `${length} bytes`,
        ).to.be.revertedWithCustomError(source, length < 4 ? "InvalidExtraArgsTag" : "MalformedExtraArgs");
      }
    });
  }

  it("nothing means the lane's own default", async () => {
    const { source, send } = await ccipLane();
    await source.setLane(DEST, PEER, { ...LANE, defaultGasLimit: 31_337 });
    expect((await sentIn(source, send()))[0].gasLimit).to.equal(31_337n);
  });

  it("a lane that demands the out-of-order flag takes only unordered messages", async () => {
    const { source, send, request } = await ccipLane();
    await source.setLane(DEST, PEER, { ...LANE, requiresOutOfOrder: true });
    const error = "ExtraArgOutOfOrderExecutionMustBeTrue";
    for (const extraArgs of ["0x", argsV1(1), argsV2(1, false)]) {
      await expect(send({ extraArgs })).to.be.revertedWithCustomError(source, error);
      await expect(source.getFee(DEST, request({ extraArgs }))).to.be.revertedWithCustomError(source, error);
    }
    for (const extraArgs of [argsV2(1, true), argsV3(1)])
      expect((await sentIn(source, send({ extraArgs })))[0].nonce).to.equal(0n);
  });
});
