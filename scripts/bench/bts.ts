import { getAddress, hexlify } from "ethers";
import hre from "hardhat";
import type { Figure } from "./figure";
import { gasOf, noise } from "./gas";

/** Whole transactions on a devnet. Each transfer is from an account that has sent none, to one that holds nothing. */
export async function measureBts(): Promise<Figure[]> {
  const net = await hre.crosschain.devnet({ bts: true, ccip: false });
  const { alpha, beta, relay } = net;
  const transfer = async (sender: number): Promise<number[]> => {
    const to = beta.btpAddressOf(getAddress(hexlify(noise(20, `recipient ${sender}`))));
    const sending = alpha.bts.connect(alpha.signers[sender]).transferNativeCoin(to, { value: 10n ** 18n });
    const sent = await gasOf(sending);
    await relay.drain();
    const hops = await net.trace(sending);
    if (hops.length !== 2 || hops.some(({ state }) => state !== "delivered") || (await alpha.bts.hasPendingRequest()))
      throw new Error("The transfer has not ended.");
    return [sent, ...hops.map(({ gasUsed }) => Number(gasUsed))];
  };
  const [firstSent = NaN, firstReceived = NaN] = await transfer(1);
  const [sent = NaN, received = NaN, ended = NaN] = await transfer(2);
  return [
    { work: "transferNativeCoin", value: sent, unit: "gas", target: 250_000 },
    { work: "Receiving it, with the reply", value: received, unit: "gas", target: 220_000 },
    { work: "Taking the reply", value: ended, unit: "gas" },
    { work: "A service's first transferNativeCoin", value: firstSent, unit: "gas", target: 250_000 },
    { work: "Receiving a service's first", value: firstReceived, unit: "gas", target: 220_000 },
  ];
}
