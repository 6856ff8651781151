import { expect } from "chai";
import { parseEther } from "ethers";
import { withinCallLimit } from "../../plugin/btp/icon/batch-cap";
import { bmcMessage, errorPayload, relayMessage, rlpn } from "../../plugin/codecs";
import { noise } from "../support/arbitraries";
import { payloadsAt } from "../support/icon-link";
import { iconWorld } from "../support/icon-world";

const PAYEE = `hx${"56".repeat(20)}`;

describe("A batch to ICON", () => {
  async function setUp() {
    const world = await iconWorld("a");
    await world.link(["icon", "a"]);
    await world.addBts();
    await world.drain();
    world.sent.length = 0;
    const countOf = ({ data }) =>
      relayMessage.decode(Buffer.from(data.params._msg, "base64url")).receipts.flatMap(({ events }) => events).length;
    return { ...world, counts: () => world.sent.map(countOf) };
  }

  it("has at most 50 transfers", async () => {
    const { btsOn, client, drain, counts } = await setUp();
    for (let i = 0; i < 60; i++)
      await btsOn("a").transferNativeCoin(`btp://0x3.icon/${PAYEE}`, { value: parseEther("1") });
    expect(await drain()).to.include({ failed: 0 });
    expect(counts()).to.deep.equal([50, 10]);
    expect((await client("icon").chain.balancesOf(PAYEE, "btp-0x3e9.eth-ETH")).own).to.equal(
      60n * parseEther("0.998999"),
    );
  });

  it("has at most 64 KiB, but for one message that is larger, which goes whole", async () => {
    const { simulator, echoOn, drain, counts, sent } = await setUp();
    // In base64, two of these take 53,334 characters, and three 80,000.
    for (const size of [20_000, 20_000, 20_000, 60_000]) await echoOn("a").send("0x3.icon", noise(size));
    await drain();
    expect(counts()).to.deep.equal([2, 1, 1]);
    expect(sent.map(({ data }) => JSON.stringify(data).length <= 65_536)).to.deep.equal([true, true, false]);
    expect(await payloadsAt(simulator.echo)).to.have.length(4);
  });

  const bts = (type, body) => ({ svc: "bts", payload: rlpn.encode([type, rlpn.encode(body)]) });
  // Of 1,000 calls, a transfer may take 2 and 2 for each coin, and a refund of 15 coins 46.
  for (const [what, count, message] of [
    ["messages of another service", 50, { svc: "echo", payload: noise(1) }],
    ["transfers of 15 coins", 31, bts(0n, ["0x01", PAYEE, Array(15).fill(["coin", 1n])])],
    ["acceptances", 50, bts(2n, [0n, ""])],
    ["refusals", 21, bts(2n, [1n, "no"])],
    ["errors", 21, { svc: "bts", sn: -1n, payload: errorPayload.encode({ code: 10n, message: null }) }],
  ]) {
    it(`has the calls for ${count} ${what}`, () => {
      const data = rlpn.encode([0n, bmcMessage.encode({ src: "btp://a.b/c", dst: "btp://d.e/f", sn: 1n, ...message })]);
      expect(withinCallLimit(Array(100).fill({ data }))).to.have.length(count);
    });
  }
});
