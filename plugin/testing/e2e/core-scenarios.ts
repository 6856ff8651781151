/** What BTP and its token service must do between any two chains. */
import { hexlify } from "ethers";
import { type Admin, type Asset, type ClientAccount, feeFor, Refused, type Sent } from "../../btp/clients/client";
import { CrosschainError } from "../../errors";
import { grouped } from "../../words";
import { nativeOf } from "./funds";
import type { Scenario, ScenarioContext } from "./scenario";

const TRANSFER_GAS = 500_000;
const APPROVAL_GAS = 200_000;
/** For bringing the destination's coin over as a token. */
const WITH_TOKEN = TRANSFER_GAS;
/** A larger message would cost more than a test should. */
const MAX_FRAGMENTED_BYTES = 32_768;

type Recipient = Pick<ClientAccount, "chain" | "address" | "btpAddress">;

export const CORE_SCENARIOS: readonly Scenario[] = [
  {
    name: "transfer with approve",
    gas: { src: APPROVAL_GAS + TRANSFER_GAS, dst: WITH_TOKEN },
    async run(context) {
      await arrives(context, context.sender, context.recipient, [await some(context, await context.token())]);
    },
  },
  {
    name: "transfer of less than the fee",
    gas: { src: TRANSFER_GAS, dst: 0 },
    async run(context) {
      const { src, native: coin } = context;
      const { fixed } = await src.feeOf(coin);
      await isRefused(context, { coin, value: fixed > 0n ? fixed - 1n : 0n }, "NotAboveFee");
    },
  },
  {
    name: "native coin, there and back",
    gas: { src: TRANSFER_GAS, dst: APPROVAL_GAS + TRANSFER_GAS },
    run: (context) => thereAndBack(context, context.native),
  },
  {
    name: "token, there and back",
    gas: { src: APPROVAL_GAS + TRANSFER_GAS, dst: WITH_TOKEN + APPROVAL_GAS + TRANSFER_GAS },
    run: async (context) => thereAndBack(context, await context.token()),
  },
  {
    name: "batch",
    gas: { src: APPROVAL_GAS + 2 * TRANSFER_GAS, dst: WITH_TOKEN },
    async run(context) {
      const assets = [await some(context, await context.token()), await some(context, context.native)];
      await arrives(context, context.sender, context.recipient, assets);
    },
  },
  {
    name: "no approval",
    gas: { src: APPROVAL_GAS + TRANSFER_GAS, dst: WITH_TOKEN },
    async run(context) {
      const asset = await some(context, await context.token());
      await context.sender.approve({ ...asset, value: 0n });
      await isRefused(context, asset);
    },
  },
  {
    name: "bad recipient and refund",
    gas: { src: APPROVAL_GAS + TRANSFER_GAS, dst: WITH_TOKEN },
    run: async (context) => isRefunded(context, await context.token(), `btp://${context.dst.network}/nobody`),
  },
  {
    name: "unregistered coin",
    gas: { src: TRANSFER_GAS, dst: 0 },
    run: (context) =>
      isRefused(context, { coin: `btp-${context.src.network}-UNREGISTERED`, value: 10n ** 18n }, "UnregisteredCoin"),
  },
  {
    name: "blacklist",
    gas: { src: APPROVAL_GAS + 2 * TRANSFER_GAS, dst: WITH_TOKEN },
    skip: async (context) =>
      (await adminsOf(context)).length > 0 ? undefined : "It needs the owner's key of a token service on an EVM chain.",
    async run(context) {
      const { sender, recipient } = context;
      const coin = await context.token();
      for (const { side, admin } of await adminsOf(context)) {
        const { address } = side === "src" ? sender : recipient;
        await admin.setBlacklisted(address, true);
        await stopsAt(context, side, coin, "Blacklisted").finally(() => admin.setBlacklisted(address, false));
      }
    },
  },
  {
    name: "limit",
    gas: { src: 2 * (APPROVAL_GAS + TRANSFER_GAS), dst: WITH_TOKEN },
    skip: async (context) =>
      (await adminsOf(context, true)).length > 0
        ? undefined
        : "A limit binds every user, so it is only tried with the owner's key on a development chain.",
    async run(context) {
      const coin = await context.token();
      for (const { side, admin } of await adminsOf(context, true)) {
        const usual = await admin.setLimit(coin, 1n);
        await stopsAt(context, side, coin, "AboveLimit").finally(() => admin.setLimit(coin, usual));
      }
    },
  },
  {
    name: "multi-hop",
    gas: { src: TRANSFER_GAS, dst: TRANSFER_GAS },
    skip: ({ far, src }) => (far ? undefined : `No deployed chain is reached from ${src.name} through another.`),
    async run(context) {
      const from = context.src.kind === "icon" ? context.recipient : context.sender;
      await arrives(context, from, context.far as Recipient, [await some(context, await nativeOf(from.chain))]);
    },
  },
  {
    name: "fragmented message",
    gas: { src: 2_000_000, dst: 0 },
    skip: ({ maxTxBytes }) =>
      maxTxBytes <= MAX_FRAGMENTED_BYTES
        ? undefined
        : `The relay sends up to ${grouped(maxTxBytes)} bytes whole. It needs a maxTxBytes of at most ${grouped(MAX_FRAGMENTED_BYTES)}.`,
    async run({ sender, dst, maxTxBytes, waitForEvents, fragmentsSeen }) {
      const payload = Uint8Array.from({ length: maxTxBytes + 1000 }, (_, i) => (i * 31) % 251);
      await waitForEvents(await sender.echo(dst.network, payload), {
        Received: (event) => event.payload === hexlify(payload),
      });
      if (fragmentsSeen() < 2)
        throw new CrosschainError(
          `The message has arrived whole, so its relay sends more than ${grouped(maxTxBytes)} bytes at once.`,
        );
    },
  },
];

async function some({ amountOf }: ScenarioContext, coin: string): Promise<Asset> {
  return { coin, value: await amountOf(coin) };
}

async function thereAndBack(context: ScenarioContext, coin: string): Promise<void> {
  const { sender, recipient } = context;
  await arrives(context, recipient, sender, await arrives(context, sender, recipient, [await some(context, coin)]));
}

async function approved(from: ClientAccount, assets: readonly Asset[]): Promise<void> {
  const [native] = await from.chain.coins();
  for (const asset of assets) if (asset.coin !== native) await from.approve(asset);
}

/** Gives what has arrived, which is what was sent less the fees. */
async function arrives(
  { waitForEvents }: ScenarioContext,
  from: ClientAccount,
  to: Recipient,
  assets: readonly Asset[],
): Promise<Asset[]> {
  const net = await Promise.all(
    assets.map(async ({ coin, value }) => ({ coin, value: value - feeFor(await from.chain.feeOf(coin), value) })),
  );
  const holdings = (): Promise<bigint[]> =>
    Promise.all(
      assets.flatMap(({ coin }) => [
        to.chain.balancesOf(to.address, coin).then(({ own }) => own),
        from.chain.balancesOf(from.address, coin).then(({ locked }) => locked),
      ]),
    );
  await approved(from, assets);
  const before = await holdings();
  const isNet = (event: { assets: readonly Asset[] }): boolean =>
    event.assets.length === net.length &&
    net.every(({ coin, value }, i) => event.assets[i]?.coin === coin && event.assets[i].value === value);
  await waitForEvents(await from.transfer(assets, to.btpAddress), {
    TransferStart: isNet,
    TransferReceived: isNet,
    TransferEnd: ({ code }) => code === 0,
  });

  const changes = (await holdings()).map((value, i) => value - (before[i] ?? 0n));
  for (const [i, { coin, value }] of net.entries()) {
    expectChange(`The recipient's ${coin}`, changes[2 * i], value);
    expectChange(`The sender's locked ${coin}`, changes[2 * i + 1], 0n);
  }
  return net;
}

/** The fee is kept, and the rest comes back. */
async function isRefunded(context: ScenarioContext, coin: string, to: string): Promise<void> {
  const { src, sender, waitForEvents } = context;
  const asset = await some(context, coin);
  const wealth = async (): Promise<bigint> => {
    const { own, refundable } = await src.balancesOf(sender.address, coin);
    return own + refundable;
  };
  await approved(sender, [asset]);
  const before = await wealth();
  await waitForEvents(await sender.transfer([asset], to), { TransferEnd: ({ code }) => code !== 0 });
  expectChange(`The sender's ${coin}`, (await wealth()) - before, -feeFor(await src.feeOf(coin), asset.value));
}

/** @param error Its name in our token service. Other chains word it in their own way. */
async function isRefused({ src, sender, recipient }: ScenarioContext, asset: Asset, error = ""): Promise<void> {
  const outcome = await sender.transfer([asset], recipient.btpAddress).catch((failure: unknown) => {
    if (failure instanceof Refused && (src.kind !== "evm" || failure.message.includes(error))) return undefined;
    throw failure;
  });
  if (outcome satisfies Sent | undefined)
    throw new CrosschainError(`${src.name} has taken the transfer, in ${outcome?.txHash}. It should have refused it.`);
}

async function stopsAt(context: ScenarioContext, side: "src" | "dst", coin: string, error: string): Promise<void> {
  if (side === "dst") return isRefunded(context, coin, context.recipient.btpAddress);
  const asset = await some(context, coin);
  await approved(context.sender, [asset]);
  await isRefused(context, asset, error);
}

async function adminsOf(
  { funders }: ScenarioContext,
  onlyDevelopment = false,
): Promise<{ side: "src" | "dst"; admin: Admin }[]> {
  const found = [];
  for (const side of ["src", "dst"] as const) {
    const admin = await funders[side].asAdmin();
    if (admin && (funders[side].chain.isDevelopment || !onlyDevelopment)) found.push({ side, admin });
  }
  return found;
}

function expectChange(what: string, actual: bigint | undefined, expected: bigint): void {
  if (actual !== expected) throw new CrosschainError(`${what} has changed by ${actual}, and not by ${expected}.`);
}
