/** The invariants of our own token service and WETH bridges, which `crosschain:chaos` tries by default. */
import { ZeroAddress } from "ethers";
import type { WrappedCoin } from "../../../typechain-types/contracts/btp/services/bts/WrappedCoin";
import { tokenKit } from "../../btp/clients/contracts";
import type { DevnetChain } from "../devnet-chain";
import type { ChaosPlan } from "./plan";

interface Bridges {
  readonly alpha: DevnetChain;
  readonly beta: DevnetChain;
  readonly coin: string;
  /** Alpha's coin on beta. */
  readonly wrapped: WrappedCoin;
  readonly user: string;
  /** What the schedule's transfers should bring the payee, net of fees. */
  readonly due: { bts: bigint; back: bigint; ccip: bigint };
}

const UNIT = 10n ** 13n;
/** More than 200 steps can send back. */
const STOCK = 10n ** 19n;
/** It has no key, so that only transfers change its balances. */
const PAYEE = "0x00000000000000000000000000000000000ca5e5";

export const BRIDGES_PLAN: ChaosPlan<Bridges, "alpha" | "beta"> = {
  devnet: { bts: true },

  async setup({ alpha, beta, relay }) {
    const coin = await alpha.bts.getNativeCoinName();
    const wrapped = tokenKit.connect(await beta.bts.coinId(coin), beta.signers[0]);
    const user = alpha.signers[0]?.address ?? "";
    await alpha.bts.transferNativeCoin(beta.btpAddressOf(user), { value: STOCK });
    await wrapped.approve(beta.bts, STOCK);
    await alpha.ccip.weth.deposit({ value: STOCK });
    await alpha.ccip.weth.approve(alpha.ccip.bridge, STOCK);
    await relay.drain();
    return { alpha, beta, coin, wrapped, user, due: { bts: 0n, back: 0n, ccip: 0n } };
  },

  reset: ({ due }) => Object.assign(due, { bts: 0n, back: 0n, ccip: 0n }),

  actions: {
    async transfer({ alpha, beta, coin, due }, n) {
      due.bts += await netOf(alpha, coin, n);
      return alpha.bts.transferNativeCoin(beta.btpAddressOf(PAYEE), { value: BigInt(n) * UNIT });
    },
    async transferBack({ alpha, beta, coin, due }, n) {
      due.back += await netOf(beta, coin, n);
      return beta.bts.transfer(coin, BigInt(n) * UNIT, alpha.btpAddressOf(PAYEE));
    },
    transferToNobody: ({ alpha, beta }, n) =>
      alpha.bts.transferNativeCoin(`btp://${beta.btpNetwork}/nobody`, { value: BigInt(n) * UNIT }),
    async sendWeth({ alpha: { ccip }, beta, due }, n) {
      const amount = BigInt(n) * UNIT;
      due.ccip += amount;
      return ccip.bridge.sendCrossChain(beta.ccip.selector, PAYEE, amount, {
        value: await ccip.bridge.getFee(beta.ccip.selector, PAYEE, amount, ZeroAddress),
      });
    },
  },

  always: {
    async "custody covers the wrapped coins in circulation, refunds and fees"(world) {
      const { custody, wrappedSupply, lockedOnBeta, owed } = await booksOf(world);
      // What is on its way back is paid on alpha before it is burnt on beta.
      return custody >= wrappedSupply - lockedOnBeta + owed;
    },
    async "no transfer is paid twice"(world) {
      const paid = await paidOf(world);
      return paid.bts <= world.due.bts && paid.back <= world.due.back && paid.ccip <= world.due.ccip;
    },
    "no more WETH is paid out than is locked": async (world) =>
      (await paidOf(world)).ccip <= (await world.alpha.ccip.weth.balanceOf(world.alpha.ccip.bridge)),
  },

  eventually: {
    async "every transfer is paid in full"(world) {
      const paid = await paidOf(world);
      return paid.bts === world.due.bts && paid.back === world.due.back && paid.ccip === world.due.ccip;
    },
    "every transfer has ended": async ({ alpha, beta }) =>
      !(await alpha.bts.hasPendingRequest()) && !(await beta.bts.hasPendingRequest()),
    async "custody is exactly the wrapped supply, refunds and fees"(world) {
      const { custody, wrappedSupply, owed } = await booksOf(world);
      return custody === wrappedSupply + owed;
    },
  },
};

async function netOf({ bts }: DevnetChain, coin: string, n: number): Promise<bigint> {
  const [[numerator, fixed], gross] = [await bts.feeRatio(coin), BigInt(n) * UNIT];
  return gross - (gross * numerator) / 10_000n - fixed;
}

async function booksOf({
  alpha,
  beta,
  coin,
  wrapped,
  user,
}: Bridges): Promise<Record<"custody" | "wrappedSupply" | "lockedOnBeta" | "owed", bigint>> {
  const [custody, wrappedSupply, here, there, [fees]] = await Promise.all([
    alpha.provider.getBalance(alpha.bts),
    wrapped.totalSupply(),
    alpha.bts.balanceOf(user, coin),
    beta.bts.balanceOf(user, coin),
    alpha.bts.getAccumulatedFees(),
  ]);
  return { custody, wrappedSupply, lockedOnBeta: there.locked, owed: here.refundable + (fees?.value ?? 0n) };
}

async function paidOf({ alpha, beta, wrapped }: Bridges): Promise<Bridges["due"]> {
  const [bts, back, ccip] = await Promise.all([
    wrapped.balanceOf(PAYEE),
    alpha.provider.getBalance(PAYEE),
    beta.ccip.weth.balanceOf(PAYEE),
  ]);
  return { bts, back, ccip };
}
