import { expect } from "chai";
import { getAddress, id } from "ethers";
import { errorPayload } from "../../../../plugin/codecs";
import { HELD, OTHER, payloadOf, PEER, TO, tokenService, WRAPPED } from "../../../support/bts";

const IS_PROBE = 2n ** 128n;
const EMPTY_TRANSFER = payloadOf(0, ["", "", []]);

const inquiryBy = (network, sn) => ((BigInt(id(network)) >> 130n) << 129n) | BigInt(sn);
const transferTo = (account) => payloadOf(0, ["hx1", account, [[WRAPPED, 1n]]]);

describe("BTS, asking about a transfer", () => {
  it("sends an empty transfer under its network's mark, with a flag for a probe", async () => {
    const { bts, admin, said } = await tokenService();
    await bts.transfer(HELD, 1000, TO);
    const empty = { type: 0, from: "", to: "", assets: [] };
    expect([...(await said(bts.inquire(1))), ...(await said(admin.probe(1)))]).to.deep.equal([
      { sn: inquiryBy("0xa.home", 1), ...empty },
      { sn: inquiryBy("0xa.home", 1) | IS_PROBE, ...empty },
    ]);
  });

  it("ends nothing when a service without records refuses an inquiry, in any way", async () => {
    const { bts, respond, fail } = await tokenService();
    await bts.transfer(HELD, 1000, TO);
    await bts.inquire(1);
    const sn = inquiryBy("0xa.home", 1);
    for (const refuse of [() => respond(sn, 0), () => respond(sn, 1), () => fail(sn)])
      await expect(refuse()).not.to.emit(bts, "TransferEnd");
  });

  it("takes a BMC's own refusal for the end of a transfer, but not of a probe", async () => {
    const { bts, tell } = await tokenService();
    await bts.transfer(HELD, 1000, TO);
    const refusal = errorPayload.encode({ code: 10n, message: "unknown service" });
    await expect(tell(-(inquiryBy("0xa.home", 1) | IS_PROBE), refusal)).not.to.emit(bts, "TransferEnd");
    await expect(tell(-1, refusal)).to.emit(bts, "TransferEnd");
  });

  it("ends a probe for none of the codes of ICON's BMC, but for its token service's", async () => {
    const { bts, tell } = await tokenService();
    await bts.transfer(HELD, 1000, TO);
    const refuse = (code) => tell(-(inquiryBy("0xa.home", 1) | IS_PROBE), errorPayload.encode({ code, message: null }));
    for (const code of [0n, 11n, 16n, 21n, 24n]) await expect(refuse(code), `${code}`).not.to.emit(bts, "TransferEnd");
    await expect(refuse(40n)).to.emit(bts, "TransferEnd");
  });

  it("ends a probe for the first code above a BMC's", async () => {
    const { bts, tell } = await tokenService();
    await bts.transfer(HELD, 1000, TO);
    const error = errorPayload.encode({ code: 25n, message: null });
    await expect(tell(-(inquiryBy("0xa.home", 1) | IS_PROBE), error)).to.emit(bts, "TransferEnd");
  });
});

describe("BTS, asked about a transfer", () => {
  it("tells each number from its neighbours, within a word and across words", async () => {
    const { user, deliverOver, said } = await tokenService();
    const tellAll = async (numbers, snOf, payload) =>
      (await said(deliverOver(PEER, ...numbers.map((n) => ({ svc: "bts", sn: snOf(n), payload }))))).map(
        ({ sn, code }) => [Number(sn), code],
      );
    const [paid, missing] = [
      [1, 127, 130],
      [2, 126, 128, 129, 255, 257],
    ];
    await tellAll(paid, BigInt, transferTo(user.address));
    expect(await tellAll([...missing, ...paid], (n) => inquiryBy("0x1.icon", n), EMPTY_TRANSFER)).to.deep.equal([
      ...missing.map((n) => [n, 1]),
      ...paid.map((n) => [n, 0]),
    ]);
    expect(await tellAll([...missing, 3, 256], BigInt, transferTo(user.address))).to.deep.equal([
      ...missing.map((n) => [n, 1]),
      [3, 0],
      [256, 0],
    ]);
  });

  it("keeps each network's records to that network", async () => {
    const { bts, admin, user, tell, receive, said } = await tokenService();
    await admin.setPeer("0x38.bsc", true);
    await receive(user, [[WRAPPED, 1]], { sn: 1 });
    for (const sn of [1, 2])
      expect(await said(tell(inquiryBy("0x38.bsc", sn), EMPTY_TRANSFER, OTHER))).to.deep.equal([
        { sn: BigInt(sn), type: 2, code: 1, message: "undelivered" },
      ]);
    await tell(inquiryBy("0x1.icon", 2), EMPTY_TRANSFER, OTHER);
    await expect(receive(user, [[WRAPPED, 1]], { sn: 2 })).to.emit(bts, "TransferReceived");
  });

  it("lets no stranger make the errors about its own transfers doubtful", async () => {
    const { bts, tell, fail } = await tokenService();
    await bts.transfer(HELD, 1000, TO);
    await tell(inquiryBy("0x38.bsc", 5), EMPTY_TRANSFER, OTHER);
    await expect(fail(1)).to.emit(bts, "TransferEnd");
  });

  it("answers only through its BMC", async () => {
    const { admin } = await tokenService();
    await expect(admin.answerQuery("0x1.icon", 1)).to.be.revertedWithCustomError(admin, "CallerNotSelf");
  });
});

describe("BTS, reading a recipient", () => {
  it("takes every hex digit in either case, and no character next to them", async () => {
    const { bts, deliverOver, said } = await tokenService();
    const deliver = (accounts) =>
      deliverOver(PEER, ...accounts.map((account) => ({ svc: "bts", payload: transferTo(account) })));
    const account = "0x0123456789abcdefABCDEF0123456789abcdefAB";
    await expect(deliver([account]))
      .to.emit(bts, "TransferReceived")
      .withArgs("0x1.icon", getAddress(account.toLowerCase()), 7, [[WRAPPED, 1]]);

    const wrong = [
      ...[..."/:@G`g"].map((char) => account.slice(0, -1) + char),
      ...["1x0", "0X0", "000", "0xg", "0x", "0x00"].map((start) => start + account.slice(3)),
    ];
    expect((await said(deliver(wrong))).map(({ message }) => message)).to.deep.equal(
      wrong.map(() => "invalid recipient"),
    );
  });
});
