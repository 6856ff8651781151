import { EvmChain } from "../chains/evm/evm-chain";
import { serveForForking } from "../chains/evm/fork-source";
import { toQuantity } from "../chains/evm/replies";
import type { Host, LocalChain } from "../host";
import { evmBackend, type ChainBackend } from "./backend";
import { besuBackend } from "./besu/besu-backend";
import { wrappedNativeOf } from "./ccip/router-at";
import { type ChainSpec, type DevnetOptions, FIRST_CHAIN_ID } from "./devnet-options";
import type { Wire } from "./faults/wire";
import type * as iconBackends from "./icon/icon-backend";

const NONCES_PER_CHAIN = 1_000_000;

/** @param place Among the devnet's chains. */
export async function startBackend(
  host: Host,
  spec: ChainSpec,
  place: number,
  { settings, bts }: DevnetOptions,
  wire: Wire,
): Promise<ChainBackend> {
  const terms = { settings, wire };
  const { local, weth } = spec.fork
    ? await startFork(host, spec)
    : { local: await host.startChain(spec.name, spec.kind === "icon" ? FIRST_CHAIN_ID + place : spec.chainId) };
  await spreadAddresses(local, place);
  if (spec.kind === "evm") return evmBackend(local, { ...spec, weth }, terms);
  if (spec.kind === "besu") return besuBackend(local, spec, terms);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- a devnet without ICON starts sooner this way
  const { iconBackend } = require("./icon/icon-backend") as typeof iconBackends;
  return iconBackend(local, spec, terms, bts === true);
}

/** A contract's address follows from its deployer's nonce. With equal ones, another chain's address would work by accident. */
async function spreadAddresses(local: LocalChain, place: number): Promise<void> {
  const [first] = local.signers;
  if (!first) return;
  const nonce = (await first.getNonce()) + (place + 1) * NONCES_PER_CHAIN;
  await local.request({ method: "hardhat_setNonce", params: [first.address, toQuantity(nonce)] });
}

async function startFork(host: Host, spec: ChainSpec): Promise<{ local: LocalChain; weth?: string }> {
  const { name, fork, chainId, hasOwnChainId, routerAt } = spec;
  const origin = await EvmChain.connect({
    name: `the origin of ${name}`,
    endpoints: [fork?.url ?? ""],
    settings: { confirmations: 0 },
  });
  const { number } = await (fork?.block === undefined ? origin.head() : origin.header(fork.block));
  const wrappedNative = routerAt === undefined ? undefined : await wrappedNativeOf(origin, routerAt, number);
  const local = await host.startChain(
    name,
    hasOwnChainId ? chainId : origin.chainId,
    // Our router would take what Chainlink's has stored for its own lanes.
    await serveForForking(origin, number, routerAt),
  );
  // On public chains, the well-known test keys have been made to pass on whatever they receive (EIP-7702).
  await Promise.all(
    local.signers.map(({ address }) => local.request({ method: "hardhat_setCode", params: [address, "0x"] })),
  );
  return { local, weth: spec.weth ?? wrappedNative };
}
