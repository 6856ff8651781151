import { EvmChain } from "../chains/evm/evm-chain";
import { serveForForking } from "../chains/evm/fork-source";
import type { Host, LocalChain } from "../host";
import { evmBackend, type ChainBackend } from "./backend";
import { besuBackend } from "./besu/besu-backend";
import { type ChainSpec, type DevnetOptions, FIRST_CHAIN_ID } from "./devnet-options";
import type { Wire } from "./faults/wire";
import type * as iconBackends from "./icon/icon-backend";

/** @param place Among the devnet's chains. */
export async function startBackend(
  host: Host,
  spec: ChainSpec,
  place: number,
  { settings, bts }: DevnetOptions,
  wire: Wire,
): Promise<ChainBackend> {
  const terms = { settings, wire };
  if (spec.kind === "evm")
    return evmBackend(
      await (spec.fork ? startFork(host, spec) : host.startChain(spec.name, spec.chainId)),
      spec,
      terms,
    );
  if (spec.kind === "besu") return besuBackend(await host.startChain(spec.name, spec.chainId), spec, terms);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- a devnet without ICON starts sooner this way
  const { iconBackend } = require("./icon/icon-backend") as typeof iconBackends;
  return iconBackend(await host.startChain(spec.name, FIRST_CHAIN_ID + place), spec, terms, bts === true);
}

async function startFork(host: Host, { name, fork, chainId, hasOwnChainId }: ChainSpec): Promise<LocalChain> {
  const origin = await EvmChain.connect({
    name: `the origin of ${name}`,
    endpoints: [fork?.url ?? ""],
    settings: { confirmations: 0 },
  });
  const { number } = await (fork?.block === undefined ? origin.head() : origin.header(fork.block));
  const local = await host.startChain(
    name,
    hasOwnChainId ? chainId : origin.chainId,
    await serveForForking(origin, number),
  );
  // On public chains, the well-known test keys have been made to pass on whatever they receive (EIP-7702).
  await Promise.all(
    local.signers.map(({ address }) => local.request({ method: "hardhat_setCode", params: [address, "0x"] })),
  );
  return local;
}
