/**
 * What accounts hold, beside what they must hold by the transfers that the source has recorded. It counts on transfers
 * of each chain's own coin and of WETH alone, to recipients that get those in no other way and spend nothing.
 */
import { getAddress } from "ethers";
import { BTS__factory, CCIPWETH9Bridge__factory, WETH9__factory, WrappedCoin__factory } from "../../../typechain-types";
import type { Contracts } from "../deployment";

export interface Balance {
  readonly what: string;
  readonly expected: bigint;
  readonly actual: bigint;
}

interface Payment {
  readonly recipient: string;
  readonly amount: bigint;
}

export async function btsBalances(from: Contracts, to: Contracts): Promise<Balance[]> {
  const source = BTS__factory.connect(from.bts, from.provider);
  const coin = await source.getNativeCoinName();
  const wrapped = WrappedCoin__factory.connect(
    await BTS__factory.connect(to.bts, to.provider).coinId(coin),
    to.provider,
  );
  const transfers = (await source.queryFilter(source.filters.TransferStart(), 0)).flatMap(({ args }) =>
    args._assetDetails.map(({ value, fee }) => ({
      sender: args._from,
      recipient: getAddress(args._to.slice(-42)),
      amount: value,
      fee,
    })),
  );
  const [paid, fees] = [total(transfers), sum(transfers.map(({ fee }) => fee))];
  const accrued = (await source.getAccumulatedFees()).find(({ coinName }) => coinName === coin)?.value ?? 0n;

  const balances = [
    {
      what: `the coins in the BTS of ${from.name}`,
      expected: paid + fees,
      actual: await from.provider.getBalance(from.bts),
    },
    { what: `the fees of the BTS of ${from.name}`, expected: fees, actual: accrued },
    { what: `the supply of ${coin} on ${to.name}`, expected: paid, actual: await wrapped.totalSupply() },
  ];
  for (const sender of new Set(transfers.map(({ sender }) => sender))) {
    const { locked, refundable } = await source.balanceOf(sender, coin);
    balances.push({
      what: `what the BTS of ${from.name} keeps for ${sender}`,
      expected: 0n,
      actual: locked + refundable,
    });
  }
  return [...balances, ...(await ofRecipients(`${coin} on ${to.name}`, transfers, (it) => wrapped.balanceOf(it)))];
}

export async function wethBalances(from: Contracts, to: Contracts): Promise<Balance[]> {
  const bridge = CCIPWETH9Bridge__factory.connect(from.bridge, from.provider);
  const [here, there] = [
    WETH9__factory.connect(from.weth, from.provider),
    WETH9__factory.connect(to.weth, to.provider),
  ];
  const transfers = (await bridge.queryFilter(bridge.filters.TransferSent(), 0)).map(({ args }) => args);
  const funding = await there.queryFilter(there.filters.Transfer(undefined, to.relayBridge), 0);
  return [
    { what: `the WETH locked on ${from.name}`, expected: total(transfers), actual: await here.balanceOf(from.bridge) },
    {
      what: `the inventory on ${to.name}`,
      expected: sum(funding.map(({ args }) => args[2])) - total(transfers),
      actual: await there.balanceOf(to.relayBridge),
    },
    ...(await ofRecipients(`WETH on ${to.name}`, transfers, (it) => there.balanceOf(it))),
  ];
}

function ofRecipients(
  coin: string,
  payments: readonly Payment[],
  balanceOf: (account: string) => Promise<bigint>,
): Promise<Balance[]> {
  return Promise.all(
    [...new Set(payments.map(({ recipient }) => recipient))].map(async (account) => ({
      what: `the ${coin} of ${account}`,
      expected: total(payments.filter(({ recipient }) => recipient === account)),
      actual: await balanceOf(account),
    })),
  );
}

function total(payments: readonly Payment[]): bigint {
  return sum(payments.map(({ amount }) => amount));
}

function sum(values: readonly bigint[]): bigint {
  return values.reduce((a, b) => a + b, 0n);
}
