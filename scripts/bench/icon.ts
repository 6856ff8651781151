import { type ContractTransactionResponse, getBytes, hexlify } from "ethers";
import hre from "hardhat";
import { checkVotes } from "../../plugin/chains/icon/light-client";
import { icon } from "../../plugin/codecs";
import { readVectors } from "../../test/support/vectors";
import { IconVerifier__factory, type NoopService, Sha3__factory } from "../../typechain-types";
import { type Figure, medians } from "./figure";
import { gasOf, noise } from "./gas";

interface RealBlocks {
  readonly id: string;
  readonly validators: { rlp: string; addresses: string[] };
  readonly blocks: { headerRlp: string; votesRlp: string }[];
}

const BLOCK = 136;

export async function measureIcon(): Promise<Figure[]> {
  const real = realBlocks();
  const { rate } = await medians(() => Promise.resolve({ rate: headersPerSecond(real) }));
  return [...(await measureIconGas()), { work: "real headers verified off chain", value: rate, unit: "a second" }];
}

export async function measureIconGas(): Promise<Figure[]> {
  const [one, four] = await permutationGas();
  const header = await headerGas(realBlocks());
  return [
    { work: "SHA3-256, one permutation", value: one, unit: "gas", target: 50_000 },
    { work: "SHA3-256, each of four at once", value: four, unit: "gas" },
    { work: "a real ICON header, 16 of 23 votes", value: header, unit: "gas", target: 1_000_000 },
    { work: "a 100-byte message from ICON, 4 validators", value: await messageGas(4), unit: "gas" },
    { work: "a 100-byte message from ICON, 23 validators", value: await messageGas(23), unit: "gas" },
  ];
}

function realBlocks(): RealBlocks {
  const real = (readVectors("icon/blocks.json") as RealBlocks[]).find(({ id }) => id === "blocks-7590321-7590330");
  if (!real) throw new Error("The vectors lack the blocks with 23 validators.");
  return real;
}

/** What ten more blocks add, less their call data. It includes absorbing them. */
async function permutationGas(): Promise<[number, number]> {
  const sha3 = await new Sha3__factory((await hre.ethers.getSigners())[0]).deploy();
  const perBlock = async (
    send: (input: Uint8Array) => Promise<ContractTransactionResponse>,
    inputs: number,
  ): Promise<number> =>
    ((await gasOf(send(new Uint8Array(11 * BLOCK)))) - (await gasOf(send(new Uint8Array(BLOCK))))) / (10 * inputs) -
    4 * BLOCK;
  return [
    await perBlock((input) => sha3.getFunction("hash").send(input), 1),
    await perBlock((input) => sha3.getFunction("hashEach").send([input, input, input, input]), 4),
  ];
}

/** The dearest of ten, each in a transaction of its own straight to the verifier. */
async function headerGas({ validators, blocks }: RealBlocks): Promise<number> {
  const [bmc] = await hre.ethers.getSigners();
  const updates = blocks.map(({ headerRlp, votesRlp }) => ({
    header: getBytes(headerRlp),
    votes: getBytes(votesRlp),
    validators: null,
  }));
  const first = icon.header.decode(updates[0]?.header ?? new Uint8Array());
  const sha3 = await new Sha3__factory(bmc).deploy();
  const emitter = hre.ethers.ZeroAddress;
  const verifier = await new IconVerifier__factory(bmc).deploy(
    bmc ?? "",
    sha3,
    "0x2.icon",
    emitter,
    first.height - 1,
    first.prevId ?? "",
    validators.rlp,
  );
  const signers = updates.flatMap(({ header, votes }) =>
    icon.votes.signersOf(icon.votes.decode(votes), icon.header.decode(header)),
  );
  await verifier.bindKeys([...new Set(signers.map((signer) => hexlify(signer?.key ?? "0x")))]);

  let most = 0;
  for (const update of updates) {
    const message = icon.proofMessage.encode({ blockUpdates: [update], blockProof: null, receiptProofs: [] });
    most = Math.max(
      most,
      await gasOf(verifier.handleRelayMessage("btp://a.b/c", `btp://0x2.icon/cx${emitter.slice(2)}`, 0, message)),
    );
  }
  return most;
}

/** The relay's whole transaction for a block with one message, once the keys are bound. */
async function messageGas(validators: number): Promise<number> {
  let gas = 0;
  const {
    icon: source,
    beta,
    relay,
  } = await hre.crosschain.devnet({
    chains: [{ name: "icon", validators }, "beta"],
    onEvent: (event) => void (event.type === "mined" && (gas += Number(event.gasUsed))),
  });
  const service = await source.deploy<NoopService>("NoopService", [source.bmc]);
  await source.addService("noop", service);
  await beta.addService("noop", await beta.deploy("NoopService", [beta.bmc]));
  await relay.drain();
  await service.send(beta.btpNetwork, noise(100));
  await relay.drain();
  if ((await beta.bmc.getStatus(source.btpAddress)).rxSeq !== 2n) throw new Error("The message was not delivered.");
  return gas;
}

/** Decoding, hashing and recovering every vote, with nothing fetched. */
function headersPerSecond({ validators, blocks }: RealBlocks): number {
  const inputs = blocks.map(({ headerRlp, votesRlp }) => [getBytes(headerRlp), getBytes(votesRlp)] as const);
  const [rounds, started] = [20, performance.now()];
  for (let round = 0; round < rounds; round++) {
    for (const [header, votes] of inputs)
      checkVotes(icon.header.decode(header), icon.votes.decode(votes), validators.addresses);
  }
  return (1000 * rounds * inputs.length) / (performance.now() - started);
}
