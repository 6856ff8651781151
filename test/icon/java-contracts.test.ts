import { expect } from "chai";
import { getBytes, parseEther, toQuantity } from "ethers";
import hre from "hardhat";
import { wholeCall } from "../../plugin/btp/icon/icon-inbox";
import { messagesIn, statusOf } from "../../plugin/btp/icon/icon-deployment";
import { bmcMessage, errorPayload, relayMessage, rlpn } from "../../plugin/codecs";
import { iconWorld } from "../support/icon-world";

const [ETH, MOCK] = ["btp-0x3e9.eth-ETH", "btp-0x3.icon-MOCK"];
const PAYEE = `hx${"56".repeat(20)}`;

describe("The simulated ICON chain, like the Java contracts,", () => {
  async function setUp() {
    const world = await iconWorld("a");
    await world.link(["icon", "a"]);
    const { token, address } = await world.addToken(parseEther("10"));
    await world.addBts(address);
    await world.drain();
    const { bmc, bts, btpAddress } = world.records.get("icon");
    const peer = world.records.get("a");
    const call = (to, method, params, value) =>
      world.owner.transact({ to, data: { method, params }, value, stepLimit: 2e9 });
    const rxSeq = async () => (await statusOf(world.deployment("icon"), peer.btpAddress)).rxSeq;

    /** Hands messages over in one transaction, and gives those that the BMC has sent in it. */
    async function handle(messages) {
      const last = await rxSeq();
      const events = messages.map((it, i) => ({
        next: btpAddress,
        seq: last + BigInt(i + 1),
        message: bmcMessage.encode({ src: peer.btpAddress, dst: btpAddress, sn: BigInt(i + 1), ...it }),
      }));
      const { method, params } = wholeCall(
        peer,
        relayMessage.encode({ receipts: [{ index: 0n, height: 99n, events }] }),
      );
      return messagesIn(await call(bmc, method, params), bmc).map(({ message }) => bmcMessage.decode(message));
    }
    return { ...world, bts, token, tokenAddress: address, call, handle, rxSeq, to: world.client("a").btpAddress };
  }

  it("addresses a message to the next link, so that one for a chain beyond it ends there", async () => {
    const { icon, a, b, relay } = await hre.crosschain.devnet({ chains: ["icon", "a", "b"], ccip: false });
    await icon.bmc.addRoute(b.btpAddress, a.btpAddress);
    await icon.echo.send(b.btpNetwork, "0x01");
    await relay.drain();
    const received = await Promise.all([a, b].map(({ echo }) => echo.queryFilter("Received")));
    expect(received.map(({ length }) => length)).to.deep.equal([1, 0]);
  });

  it("answers an unknown service with code 16, and an unreachable network with 21", async () => {
    const { handle } = await setUp();
    const payload = getBytes("0x01");
    const replies = await handle([
      { svc: "nobody", payload },
      { svc: "echo", payload, dst: `btp://0x9.far/0x${"11".repeat(20)}` },
    ]);
    expect(replies.map((it) => [it.sn, errorPayload.decode(it.payload).code])).to.deep.equal([
      [-1n, 16n],
      [-2n, 21n],
    ]);
  });

  it("fails the transfers beyond 1,024 calls with an error each, and uses up their numbers", async () => {
    const { handle, rxSeq, client } = await setUp();
    const transfer = { svc: "bts", payload: rlpn.encode([0n, rlpn.encode(["0x01", PAYEE, [[ETH, 1n]]])]) };
    const minted = async () => (await client("icon").chain.balancesOf(PAYEE, ETH)).own;
    const before = await rxSeq();

    // At three calls each, 341 take 1,023.
    const replies = await handle(Array(343).fill(transfer));
    expect(replies.filter(({ sn }) => sn < 0n).map(({ sn }) => sn)).to.deep.equal([-342n, -343n]);
    expect([replies.length, await minted(), (await rxSeq()) - before]).to.deep.equal([343, 341n, 343n]);

    await handle([{ ...transfer, sn: 344n }]);
    expect(await minted()).to.equal(342n);
  });

  it("takes ICON's own tokens by a deposit, which can be reclaimed, and not by an approval", async () => {
    const { call, bts, tokenAddress, client, owner, to } = await setUp();
    const coins = (amount) => toQuantity(parseEther(amount));
    const send = (amount) => call(bts, "transfer", { _coinName: MOCK, _value: coins(amount), _to: to });
    const balances = () => client("icon").chain.balancesOf(owner.address, MOCK);
    await expect(call(tokenAddress, "approve", { spender: bts, amount: coins("3") })).to.be.rejectedWith(
      "MethodNotFound",
    );
    await expect(send("1")).to.be.rejectedWith("Reverted(40)");

    await call(tokenAddress, "transfer", { _to: bts, _value: coins("3") });
    await expect(send("4")).to.be.rejectedWith("Reverted(40)");
    await send("1");
    expect(await balances()).to.include({ own: parseEther("7"), deposited: parseEther("2"), locked: parseEther("1") });

    await call(bts, "reclaim", { _coinName: MOCK, _value: coins("2") });
    expect(await balances()).to.include({ own: parseEther("9"), deposited: 0n });
  });

  it("sends nothing once sending is disabled, and still mints what comes in", async () => {
    const { simulator, call, bts, tokenAddress, client, btsOn, drain, to } = await setUp();
    const _value = toQuantity(parseEther("1"));
    await call(tokenAddress, "transfer", { _to: bts, _value });
    await simulator.disableSending();
    for (const args of [
      [bts, "transferNativeCoin", { _to: to }, parseEther("1")],
      [bts, "transfer", { _coinName: MOCK, _value, _to: to }],
      [bts, "transferBatch", { _coinNames: [MOCK], _values: [_value], _to: to }],
      [bts, "reclaim", { _coinName: MOCK, _value }],
      [tokenAddress, "transfer", { _to: bts, _value }],
    ])
      await expect(call(...args), args[1]).to.be.rejectedWith("Reverted(0)");

    await btsOn("a").transferNativeCoin(`btp://0x3.icon/${PAYEE}`, { value: parseEther("1") });
    await drain();
    expect((await client("icon").chain.balancesOf(PAYEE, ETH)).own).to.equal(parseEther("0.998999"));
  });

  it("has its own tokens and the switch on a devnet too", async () => {
    const { icon, a, relay } = await hre.crosschain.devnet({ chains: ["icon", "a"], ccip: false, bts: true });
    const [token, value, to] = [await icon.deploy("MockToken"), parseEther("1"), a.btpAddressOf(a.signers[1])];
    expect(await icon.addCoin(token)).to.equal(MOCK);
    await token.approve(icon.bts, value);
    await icon.bts.transfer(MOCK, value, to);
    await relay.drain();
    expect((await a.bts.balanceOf(a.signers[1], MOCK)).userBalance).to.equal(parseEther("0.998999"));

    await icon.icon.disableSending();
    await expect(icon.bts.transferNativeCoin(to, { value })).to.be.rejectedWith("SendingDisabled");
  });
});
