import { createHash } from "node:crypto";
import type { ContractTransactionResponse } from "ethers";
import hre from "hardhat";
import { emittedBy } from "../../plugin/btp/message-items";
import type { Log } from "../../plugin/chains/evm/replies";
import { fragments, relayMessage } from "../../plugin/codecs";
import type { NoopService } from "../../typechain-types";
import type { Figure } from "./figure";

const LARGE = 100 * 1024;
/** What `btp:relay --max-tx-bytes 32768` leaves for a fragment's text. */
const FRAGMENT_TEXT = 32_348;

/** Incompressible, since zero bytes are cheaper as call data, and the same in every run. */
export function noise(size: number, seed = "bench"): Uint8Array {
  return createHash("shake256", { outputLength: size }).update(seed).digest();
}

export async function gasOf(sending: Promise<ContractTransactionResponse>): Promise<number> {
  return Number((await (await sending).wait())?.gasUsed);
}

/** Whole transactions on a devnet, after one earlier message, so that no counter starts from zero. */
export async function measureGas(): Promise<Figure[]> {
  const { alpha, beta } = await hre.crosschain.devnet();
  const service = await alpha.deploy<NoopService>("NoopService", [alpha.bmc]);
  await alpha.addService("noop", service);
  await beta.addService("noop", await beta.deploy("NoopService", [beta.bmc]));
  const bmc = await alpha.bmc.getAddress();

  const send = async (count: number, size: number): Promise<{ encoded: Uint8Array; gas: number }> => {
    const receipts: relayMessage.Receipt[] = [];
    let gas = 0;
    while (receipts.length < count) {
      const receipt = await (await service.send(beta.btpNetwork, noise(size))).wait();
      const logs = receipt?.logs.map(
        ({ address, topics, data }) => ({ address: address.toLowerCase(), topics, data }) as Log,
      );
      receipts.push({ index: 0n, height: BigInt(receipt?.blockNumber ?? 0), events: emittedBy(bmc, logs ?? []) });
      gas = Number(receipt?.gasUsed);
    }
    return { encoded: relayMessage.encode({ receipts }), gas };
  };
  const deliver = (encoded: Uint8Array): Promise<number> =>
    gasOf(beta.bmc.handleRelayMessage(alpha.btpAddress, encoded));

  await deliver((await send(1, 100)).encoded);
  const one = await send(1, 100);
  const oneGas = await deliver(one.encoded);
  const twentyGas = await deliver((await send(20, 100)).encoded);
  let fragmentGas = 0;
  for (const { idx, msg } of fragments.segment((await send(1, LARGE)).encoded, FRAGMENT_TEXT)) {
    fragmentGas += await gasOf(beta.bmc.handleFragment(alpha.btpAddress, msg, idx));
  }

  const handled = await beta.bmc.queryFilter(beta.bmc.filters.MessageHandled());
  if (handled.filter(({ args }) => args.outcome === 0n).length !== 24)
    throw new Error("Not every message was delivered.");
  return [
    { work: "sendMessage, 100-byte payload", value: one.gas, unit: "gas", target: 60_000 },
    { work: "handleRelayMessage, one such message", value: oneGas, unit: "gas", target: 90_000 },
    { work: "handleRelayMessage, 20 messages in 20 receipts", value: twentyGas, unit: "gas", target: 650_000 },
    { work: "100 KiB in fragments, all transactions", value: fragmentGas / LARGE, unit: "gas a byte", target: 320 },
  ];
}
