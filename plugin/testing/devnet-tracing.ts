/** Traces on a devnet, where even the simulated chains have an EVM underneath that tells everything. */
import type { Interface } from "ethers";
import { deploymentOf } from "../btp/deployment";
import * as btp from "../btp/tracing";
import * as ccip from "../ccip/tracing";
import { EvmChain } from "../chains/evm/evm-chain";
import { CrosschainError } from "../errors";
import { type Hop, merged, type TracedChain } from "../tracing/hop";
import { scopeOf } from "../tracing/protocol";
import { reasonIn } from "../tracing/relay-reasons";
import { flatten, type HopSummary, withReasons } from "../tracing/story";
import { traceTransaction } from "../tracing/trace";
import { inHex } from "./devnet-chain";
import type { TransactionRef } from "./faults/faults";
import { DEVNET_PROTOCOLS } from "./protocols";
import type { StartedDevnet } from "./started-devnet";

const devnets = new WeakMap<object, StartedDevnet>();
const traced = new WeakMap<StartedDevnet, Promise<TracedChain[]>>();

/** So that a transaction leads to its devnet. */
export function enlist(devnet: StartedDevnet): void {
  for (const { chain } of devnet.chains) devnets.set(chain.provider, devnet);
}

export function devnetOf(transaction: unknown): StartedDevnet {
  const devnet = devnets.get((transaction as { provider?: object } | undefined)?.provider ?? {});
  if (devnet) return devnet;
  throw new CrosschainError("Expected a transaction on a devnet's chain, or its receipt.");
}

export async function hopsOn(
  devnet: StartedDevnet,
  transaction: TransactionRef,
  abis: readonly Interface[] = [],
): Promise<Hop[]> {
  const { hash, provider } = (await transaction) as { hash: string; provider?: unknown };
  if (!traced.has(devnet)) traced.set(devnet, tracedChainsOf(devnet));
  const all = (await traced.get(devnet)) ?? [];
  const origin = all[devnet.chains.findIndex(({ chain }) => chain.provider === provider)];
  const hops =
    origin && (await traceTransaction(scopeOf(all, DEVNET_PROTOCOLS, [...abis, ...devnet.abis]), origin, hash));
  if (hops) return hops;
  throw new CrosschainError("That is no mined transaction of this devnet.");
}

export function explained(devnet: StartedDevnet, hops: readonly Hop[]): Promise<HopSummary[]> {
  return withReasons(flatten(hops), (hop) => reasonIn(devnet.relay, hop));
}

export async function traceOn(devnet: StartedDevnet, transaction: TransactionRef): Promise<HopSummary[]> {
  return explained(devnet, await hopsOn(devnet, transaction));
}

export function tracedChainsOf({ chains }: StartedDevnet): Promise<TracedChain[]> {
  return Promise.all(
    chains.map(async ({ chain, backend, record }) => {
      const evm = await EvmChain.connect({ name: chain.name, endpoints: [backend.local] });
      const block = backend.icon ? 0 : record.block;
      const withBtp = btp.tracedChainOf(deploymentOf(evm, { ...record, bmc: inHex(record.bmc), block }));
      if (!Object.keys(chain).includes("ccip")) return withBtp;
      const { selector, router, relayBridge } = chain.ccip;
      const contracts = { selector, router: router.target as string, relayBridge: relayBridge.target as string };
      return merged(withBtp, ccip.tracedChainOf(evm, contracts, block));
    }),
  );
}
