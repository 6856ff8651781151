/** A token service on the default chain, whose peers a test plays itself. */
import { loadFixture } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { errorPayload, rlpn } from "../../plugin/codecs";
import { decode } from "../../plugin/codecs/bts-payload";
import { linkedBmc, OTHER, PEER, sentIn } from "./bmc";

export const [NATIVE, HELD, WRAPPED] = ["btp-0xa.home-ETH", "btp-0xa.home-ODD", "btp-0x1.icon-ICX"];
export const TO = "btp://0x1.icon/hx54d9ba221fbe8a475a8bf38c7d048675b5d7b85a";
/** For a request whose reply no transfer of ours can be mistaken for. */
export const REMOTE_SN = 2n ** 200n;
export const Quirk = {
  None: 0,
  TakeOnePercent: 1,
  ReturnNothing: 2,
  ReturnFalse: 3,
  Freeze: 4,
  BurnGas: 5,
  ChargeSender: 6,
};
export const Mood = { Accept: 0, Refuse: 1, BurnGas: 2, CallBack: 3 };

/** Every coin takes 1% and 10 units. */
export const feeOf = (value) => BigInt(value) / 100n + 10n;

export const payloadOf = (type, body) => rlpn.encode([BigInt(type), rlpn.encode(body)]);

/** A transfer that comes again under its number is no new one. */
let lastSn = 1000;

async function deploy() {
  const base = await linkedBmc();
  const { bmc, owner, stranger: user, deliverOver } = base;
  const bts = await ethers.deployContract("BTS", [bmc, owner, NATIVE, 100, 10]);
  await bmc.addService("bts", bts);
  await bts.setPeer("0x1.icon", true);
  const token = await ethers.deployContract("OddToken");
  await bts.register(HELD, "", 0, 100, 10, token);
  await bts.register(WRAPPED, "ICX", 18, 100, 10, ZeroAddress);
  await token.mint(user, 1_000_000);
  await token.connect(user).approve(bts, ethers.MaxUint256);
  const wrapped = await ethers.getContractAt("WrappedCoin", await bts.coinId(WRAPPED));
  await wrapped.connect(user).approve(bts, ethers.MaxUint256);

  const tell = (sn, payload, from = PEER) => deliverOver(from, { src: from, svc: "bts", sn: BigInt(sn), payload });
  return {
    ...{ ...base, user, token, wrapped, tell, admin: bts, bts: bts.connect(user) },
    fickle: await ethers.deployContract("FickleAccount"),
    /** @param assets Pairs of name and value. */
    receive: (to, assets, { sn = ++lastSn, from = PEER } = {}) =>
      tell(
        sn,
        payloadOf(0, ["hx1", to.address ?? to.target ?? to, assets.map(([name, value]) => [name, BigInt(value)])]),
        from,
      ),
    respond: (sn, code, from = PEER) => tell(sn, payloadOf(2, [BigInt(code), "so be it"]), from),
    fail: (sn, from = PEER) => tell(-BigInt(sn), errorPayload.encode({ code: 40n, message: "broken" }), from),
    /** What the service has sent in a transaction. */
    said: async (transaction) =>
      (await sentIn(bmc, transaction)).map(({ sn, payload, content }) => ({ sn, ...(content ?? decode(payload)) })),
    /** Locked, refundable and the account's own. */
    books: async (account, coin) => (await bts.balanceOf(account, coin)).toArray().slice(1),
    accrued: async () => (await bts.getAccumulatedFees()).map(({ value }) => value),
  };
}

export const tokenService = () => loadFixture(deploy);
export { OTHER, PEER };
