import { toBeHex, type TransactionRequest } from "ethers";
import hre from "hardhat";
import { anchorCall } from "../../plugin/anchoring/tether";
import { type BesuHeader, decode, encodeJson } from "../../plugin/codecs/besu/header";
import type { Json } from "../../plugin/codecs/json";
import { sealBlock } from "../../plugin/testing/besu/sealer";
import { readVectorFolder } from "../../test/support/vectors";
import { type MainnetTether, MainnetTether__factory, type NoopService } from "../../typechain-types";
import type { Figure } from "./figure";
import { noise } from "./gas";

interface Vector {
  readonly block: Json;
  readonly stateRoot?: string;
  readonly proof: { address: string; accountProof: string[]; storageProof: { key: string; proof: string[] }[] };
}

export async function measureAnchoring(): Promise<Figure[]> {
  const figures: Figure[] = [
    {
      work: "a real anchor, 4 validators, the dearest",
      value: await dearestRealAnchor(),
      unit: "gas",
      target: 200_000,
    },
  ];
  for (const validators of [4, 10, 25]) figures.push(...(await onDevnet(validators)));
  for (const [folder, name] of [
    ["besu", "qbft-cancun-35"],
    ["eth", "usdc-three-slots-22432262"],
  ] as const) {
    figures.push({ work: `a storage proof, ${name}`, value: await storageProof(folder, name), unit: "gas" });
  }
  return figures;
}

/** Each is a new tether's first anchor. */
async function dearestRealAnchor(): Promise<number> {
  const costs = [];
  for (const { vector } of readVectorFolder("besu")) {
    const header = decode(encodeJson((vector as Vector).block));
    if (header.validators.length === 4) costs.push((await anchorOnNewTether(header)).gas);
  }
  return Math.max(...costs);
}

/** The relay's whole transactions. */
async function onDevnet(validators: number): Promise<Figure[]> {
  let lastGas = 0;
  const { besu, main, relay } = await hre.crosschain.devnet({
    chains: [{ name: "besu", validators }, "main"],
    ccip: false,
    anchor: { every: 1000 },
    onEvent: (event) =>
      void (event.type === "mined" && event.lane.name === "besu -> main" && (lastGas = Number(event.gasUsed))),
  });
  const gasAfter = async (making: Promise<unknown> | undefined): Promise<number> => {
    await making;
    await relay.drain();
    return lastGas;
  };
  const figures = [
    { work: `an anchor, ${validators} validators`, value: await gasAfter(besu.besu?.mine(1000)), unit: "gas" },
    {
      work: `an anchor that adds a validator to ${validators}`,
      value: await gasAfter(besu.besu?.addValidator()),
      unit: "gas",
    },
  ];
  if (validators !== 4) return figures;

  await gasAfter(besu.besu?.removeValidator());
  const [service] = await Promise.all(
    [besu, main].map(async (chain) => {
      const noop = await chain.deploy<NoopService>("NoopService", [chain.bmc]);
      await chain.addService("noop", noop);
      return noop;
    }),
  );
  const send = (): Promise<unknown> | undefined => service?.send(main.btpNetwork, noise(100));
  const withAnchor = await gasAfter(send());
  await besu.besu?.mine(1999 - (await besu.provider.getBlockNumber()));
  return [
    ...figures,
    { work: "a BTP message, with its block's anchor", value: withAnchor, unit: "gas" },
    { work: "a BTP message, its block anchored before", value: await gasAfter(send()), unit: "gas" },
  ];
}

/** `proveStorage` as a transaction of its own. */
async function storageProof(folder: string, name: string): Promise<number> {
  const { block, stateRoot, proof } = vectorOf(folder, name);
  const [slot] = proof.storageProof;
  if (!slot) throw new Error(`${name} proves no slot.`);
  // Mainnet has no seals, so its state root goes into a header of test validators.
  const carrier = { ...vectorOf("besu", "qbft-cancun-35").block, stateRoot: stateRoot ?? block.stateRoot };
  const { header } = sealBlock(carrier, { consensus: "qbft", validators: [0] });
  const { tether } = await anchorOnNewTether(header);
  return gasOf(
    await tether.proveStorage.populateTransaction(
      header.number,
      proof.address,
      toBeHex(slot.key, 32),
      proof.accountProof,
      slot.proof,
    ),
  );
}

async function anchorOnNewTether(header: BesuHeader): Promise<{ tether: MainnetTether; gas: number }> {
  const admin = await hre.ethers.provider.getSigner();
  const tether = await new MainnetTether__factory(admin).deploy(admin, 0, [...header.validators], false, 86_400);
  return { tether, gas: await gasOf({ to: tether.target, data: anchorCall(header) }) };
}

async function gasOf(call: TransactionRequest): Promise<number> {
  const signer = await hre.ethers.provider.getSigner();
  return Number((await (await signer.sendTransaction(call)).wait())?.gasUsed);
}

function vectorOf(folder: string, name: string): Vector {
  return readVectorFolder(folder).find((it) => it.name === name)?.vector as unknown as Vector;
}
