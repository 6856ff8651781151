/** Traces on a devnet, where even the simulated chains have an EVM underneath that tells everything. */
import type { Interface } from "ethers";
import { EvmChain } from "../chains/evm/evm-chain";
import { CrosschainError } from "../errors";
import type { EvmOutpost, Hop } from "../tracing/hop";
import { reasonIn } from "../tracing/relay-reasons";
import { flatten, type HopSummary, withReasons } from "../tracing/story";
import { traceTransaction } from "../tracing/trace";
import type { StartedDevnet } from "./devnet";
import { inHex } from "./devnet-chain";
import type { TransactionRef } from "./faults/faults";

const devnets = new WeakMap<object, StartedDevnet>();
const outposts = new WeakMap<StartedDevnet, Promise<EvmOutpost[]>>();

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
  if (!outposts.has(devnet)) outposts.set(devnet, outpostsOf(devnet));
  const all = (await outposts.get(devnet)) ?? [];
  const origin = all[devnet.chains.findIndex(({ chain }) => chain.provider === provider)];
  const hops = origin && (await traceTransaction({ outposts: all, abis: [...abis, ...devnet.abis] }, origin, hash));
  if (hops) return hops;
  throw new CrosschainError("That is no mined transaction of this devnet.");
}

export function explained(devnet: StartedDevnet, hops: readonly Hop[]): Promise<HopSummary[]> {
  return withReasons(flatten(hops), (hop) => reasonIn(devnet.relay, hop));
}

export async function traceOn(devnet: StartedDevnet, transaction: TransactionRef): Promise<HopSummary[]> {
  return explained(devnet, await hopsOn(devnet, transaction));
}

export function outpostsOf({ chains }: StartedDevnet): Promise<EvmOutpost[]> {
  return Promise.all(
    chains.map(async ({ chain, member, record }): Promise<EvmOutpost> => {
      const ccip = Object.keys(chain).includes("ccip") ? chain.ccip : undefined;
      return {
        kind: "evm",
        name: chain.name,
        chain: await EvmChain.connect({ name: chain.name, endpoints: [member.local] }),
        firstBlock: member.icon ? 0 : record.block,
        bmc: { address: inHex(record.bmc), btpAddress: record.btpAddress },
        ccip: ccip && {
          selector: ccip.selector,
          router: ccip.router.target as string,
          relayBridge: ccip.relayBridge.target as string,
        },
      };
    }),
  );
}
