/** Holds the Solidity codecs against the TypeScript ones, on whichever chain. */
import { expect } from "chai";
import { AbiCoder, getBytes, hexlify, toUtf8Bytes } from "ethers";
import fc from "fast-check";
import { bmcMessage, btpAddress, errorPayload, fragments, internalPayload, rlpn } from "../../plugin/codecs";
import { attempt } from "../../plugin/codecs/codec-error";
import * as any from "./arbitraries";

const REFUSED = "refused";

export const describeCodecs = (deployHarness) =>
  describe("Solidity and TypeScript codecs", () => {
    let harness;
    before(async () => {
      harness = await deployHarness();
    });

    /** A panic or an empty revert is no refusal, and fails the test. */
    const onChain = (call) =>
      call.catch((error) => {
        if (!error.data || !harness.interface.parseError(error.data)?.name.match(/RLPn|Fragment|Base64/)) throw error;
        return REFUSED;
      });

    /** Also makes sure that the cases were not all of one kind. */
    async function agree(arbitrary, runs, inSolidity, inTypeScript) {
      const seen = new Set();
      const property = fc.asyncProperty(arbitrary, async (input) => {
        const expected = attempt(() => inTypeScript(input)) ?? REFUSED;
        seen.add(expected === REFUSED);
        expect(await onChain(inSolidity(input))).to.deep.equal(expected);
      });
      await fc.assert(property, any.seeded(runs));
      expect(seen.size).to.equal(2);
    }

    /** Strings come back as bytes, since damage can leave them invalid UTF-8. */
    async function decodeRaw(method, types, input) {
      const data = await harness.runner.provider.call({
        to: harness,
        data: harness.interface.encodeFunctionData(method, [input]),
      });
      const [ok, ...values] = AbiCoder.defaultAbiCoder()
        .decode(["bool", ...types], data)
        .toArray(true);
      return ok ? values : REFUSED;
    }
    const textOf = (hex) => Buffer.from(getBytes(hex)).toString();

    it("write the same integers and read them back", async () => {
      const property = fc.asyncProperty(any.int256, any.uint256, async (signed, unsigned) => {
        expect(await harness.encodeInt(signed)).to.equal(hexlify(rlpn.encode(signed)));
        expect(await harness.encodeUint(unsigned)).to.equal(hexlify(rlpn.encode(unsigned)));
        expect(await harness.decodeInt(rlpn.encode(signed))).to.equal(signed);
        expect(await harness.decodeUint(rlpn.encode(unsigned))).to.equal(unsigned);
      });
      await fc.assert(property, any.seeded(100));
    });

    it("refuse the same integers", async () => {
      const content = fc.tuple(fc.constantFrom(0, 1, 0x80), fc.constantFrom(0, 1, 30, 31, 32, 33), fc.nat(255));
      const encoded = any.damaged(
        content.map(([first, size, fill]) => rlpn.encode(Uint8Array.of(first, ...Array(size).fill(fill)))),
      );
      await agree(encoded, 120, (input) => harness.decodeInt(input), rlpn.decodeInt);
      await agree(encoded, 120, (input) => harness.decodeUint(input), rlpn.decodeUint);
    });

    it("read and write any item alike, and refuse the same damage", async () => {
      const inTypeScript = (input) => hexlify(rlpn.encode(rlpn.decode(input)));
      await agree(any.damaged(any.item.map(rlpn.encode)), 250, (input) => harness.rewrite(input), inTypeScript);
    });

    it("take over-long length prefixes, and tell null from an empty list", async () => {
      for (const [input, shortest] of [
        ["0xb80161", "0x61"],
        ["0xb90000", "0x80"],
        ["0xf800", "0xf800"],
        ["0xf90000", "0xc0"],
        ["0xf8028105", "0xc105"],
      ]) {
        expect(await harness.rewrite(input)).to.equal(shortest);
        expect(hexlify(rlpn.encode(rlpn.decode(getBytes(input))))).to.equal(shortest);
      }
      expect(await harness.decodeUint("0x80")).to.equal(0);
      expect(await harness.decodeInt("0x80")).to.equal(0);
      expect(await decodeRaw("decodeError", ["uint256", "bytes"], "0xc28080")).to.deep.equal([0n, "0x"]);
      await expect(harness.rewrite("0xbfffffffffffffffff"))
        .to.be.revertedWithCustomError(harness, "MalformedRLPn")
        .withArgs(1);
    });

    it("write the same BMC messages, errors and Inits", async () => {
      const property = fc.asyncProperty(
        any.bmcMessage,
        any.uint256,
        fc.array(any.text),
        async (message, code, links) => {
          expect(await harness.encodeMessage(message)).to.equal(hexlify(bmcMessage.encode(message)));
          expect(await harness.encodeError(code, message.svc)).to.equal(
            hexlify(errorPayload.encode({ code, message: message.svc })),
          );
          expect(await harness.encodeInit(links)).to.equal(hexlify(internalPayload.encode({ type: "Init", links })));
        },
      );
      await fc.assert(property, any.seeded(50));
    });

    it("read and refuse the same BMC messages", async () => {
      const fields = fc.tuple(any.bmcMessage, fc.boolean(), fc.array(any.item, { maxLength: 1 }));
      const valid = fields.map(([m, isNull, surplus]) =>
        rlpn.encode([m.src, m.dst, m.svc, m.sn, isNull ? null : m.payload, ...surplus]),
      );
      const inSolidity = async (input) => {
        const result = await decodeRaw("decodeMessage", ["(bytes,bytes,bytes,int256,bytes)"], input);
        if (result === REFUSED) return result;
        const [[src, dst, svc, sn, payload]] = result;
        return { src: textOf(src), dst: textOf(dst), svc: textOf(svc), sn, payload: getBytes(payload) };
      };
      await agree(any.damaged(valid), 200, inSolidity, bmcMessage.decode);
    });

    it("read and refuse the same error payloads", async () => {
      const valid = fc.record({ code: any.uint256, message: fc.option(any.text) }).map(errorPayload.encode);
      const inSolidity = async (input) => {
        const result = await decodeRaw("decodeError", ["uint256", "bytes"], input);
        return result === REFUSED ? result : [result[0], textOf(result[1])];
      };
      await agree(any.damaged(valid), 100, inSolidity, (input) => {
        const { code, message } = errorPayload.decode(input);
        return [code, message ?? ""];
      });
    });

    it("read and refuse the same internal messages", async () => {
      const types = ["Sack", "Init", "Link", "Unlink", "FeeGathering"];
      const names = fc.oneof(
        fc.array(any.text, { maxLength: 3 }),
        fc.constantFrom(null, Array(32).fill("a"), Array(33).fill("a")),
      );
      const valid = fc
        .tuple(fc.constantFrom(...types), any.text, names)
        .map(([type, subject, list]) => rlpn.encode([type, rlpn.encode(type === "Init" ? [list] : [subject, list])]));
      const inSolidity = async (input) => {
        const result = await decodeRaw("decodeInternal", ["(uint8,bytes,bytes[])"], input);
        if (result === REFUSED) return result;
        const [[kind, subject, list]] = result;
        return [Number(kind), textOf(subject), list.map(textOf)];
      };
      await agree(any.damaged(valid), 150, inSolidity, (input) => {
        const it = internalPayload.decode(input);
        return [Math.max(0, types.indexOf(it.type)), it.link ?? it.feeAggregator ?? "", it.links ?? it.services ?? []];
      });
    });

    it("take and refuse the same BTP addresses", async () => {
      const part = fc.string({ unit: fc.constantFrom(..."aZ09._~-/ :é"), maxLength: 3 });
      const address = fc.oneof(
        fc.tuple(part, part, part).map(([nid, system, account]) => `btp://${nid}.${system}/${account}`),
        fc.integer({ min: 0, max: 255 }).map((code) => `btp://0x1.icon/a${String.fromCharCode(code)}`),
        fc.constantFrom(
          "",
          "btp:/",
          "BTP://a.b/c",
          "btp://ab/c",
          "btp://a.b",
          `btp://a.b/${"c".repeat(118)}`,
          `btp://a.b/${"c".repeat(119)}`,
        ),
      );
      const inSolidity = async (input) => (await harness.networkOf(toUtf8Bytes(input))) || REFUSED;
      await agree(address, 300, inSolidity, (input) => btpAddress.decode(input).network);
    });

    describe("for fragments", () => {
      const indexed = (texts) =>
        texts.map((msg, i) => ({ idx: i === 0 ? 1 - texts.length : texts.length - 1 - i, msg }));
      const join = (pieces) =>
        harness.join.staticCall(
          pieces.map(({ msg }) => toUtf8Bytes(msg)),
          pieces.map(({ idx }) => idx),
        );
      const base64 = (data) => Buffer.from(data).toString("base64").replaceAll("+", "-").replaceAll("/", "_");
      const cut = (whole, places) => {
        const bounds = [0, ...places.map((place) => place % (whole.length + 1)).sort((a, b) => a - b), whole.length];
        return bounds.slice(1).map((end, i) => whole.slice(bounds[i], end));
      };
      const data = fc.uint8Array({ maxLength: 200, size: "max" });
      const places = fc.array(fc.nat(), { minLength: 1, maxLength: 5 });
      const shuffled = (pieces) =>
        fc
          .shuffledSubarray(pieces.slice(1, -1), { minLength: pieces.length - 2 })
          .map((middle) => [pieces[0], ...middle, pieces.at(-1)]);

      for (const [convention, textsOf] of Object.entries({
        "text cut at any character": (message, at) => cut(base64(message), at),
        "unpadded text cut at any character": (message, at) => cut(base64(message).replaceAll("=", ""), at),
        "bytes cut anywhere and padded each": (message, at) => cut(message, at).map(base64),
      })) {
        it(`join ${convention}, with the middle pieces in any order`, async () => {
          const cases = fc
            .tuple(data, places)
            .chain(([message, at]) => fc.tuple(fc.constant(message), shuffled(indexed(textsOf(message, at)))));
          const property = fc.asyncProperty(cases, async ([message, pieces]) => {
            expect(await join(pieces)).to.equal(hexlify(message));
            expect(fragments.join(pieces)).to.deep.equal(message);
          });
          await fc.assert(property, any.seeded(60));
        });
      }

      it("join what segment cuts", async () => {
        const property = fc.asyncProperty(
          fc.uint8Array({ minLength: 40, maxLength: 200 }),
          fc.integer({ min: 16, max: 50 }),
          async (message, max) => {
            expect(await join(fragments.segment(message, max))).to.equal(hexlify(message));
          },
        );
        await fc.assert(property, any.seeded(25));
      });

      it("refuse the same text and padding", async () => {
        const piece = fc.tuple(
          fc.string({ unit: fc.constantFrom(..."Az9-_"), maxLength: 5 }),
          fc.constantFrom("", "", "", "=", "==", "===", "=A"),
        );
        const pieces = fc
          .array(
            piece.map((parts) => parts.join("")),
            { minLength: 2, maxLength: 4 },
          )
          .map(indexed);
        await agree(pieces, 400, join, (input) => hexlify(fragments.join(input)));
      });

      it("take a third padding character for one that is not base64", async () => {
        await expect(join(indexed(["AA===", ""]))).to.be.revertedWithCustomError(harness, "InvalidBase64");
      });

      it("refuse text between the two characters of one padding", async () => {
        await expect(join(indexed(["AA=", "AA", "="])))
          .to.be.revertedWithCustomError(harness, "InvalidFragmentPadding")
          .withArgs(1);
      });

      it("take exactly the 64 characters of the URL-safe alphabet", async () => {
        let taken = "";
        for (let code = 0; code < 256; code++) {
          const result = await onChain(harness.join.staticCall(["0x", Uint8Array.of(65, code, 65, 65)], [-1, 0]));
          if (result === REFUSED) continue;
          taken += String.fromCharCode(code);
          expect(result).to.equal(hexlify(Buffer.from(`A${String.fromCharCode(code)}AA`, "base64url")));
        }
        expect(taken).to.equal("-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz");
      });

      it("refuse the same indexes", async () => {
        const middle = fc.array(fc.integer({ min: 1, max: 3 }), { maxLength: 3 });
        const pieces = fc
          .tuple(fc.integer({ min: -4, max: -1 }), middle)
          .map(([first, rest]) => [first, ...rest, 0].map((idx) => ({ idx, msg: `AAA${Math.abs(idx)}` })));
        await agree(pieces, 80, join, (input) => hexlify(fragments.join(input)));
      });

      it("refuse a long run of stray padding by name, whatever it does to the size they expect", async () => {
        const pieces = indexed([base64(any.noise(900)), ...Array(255).fill("==")]);
        await expect(join(pieces)).to.be.revertedWithCustomError(harness, "InvalidFragmentPadding").withArgs(254);
      });
    });
  });
