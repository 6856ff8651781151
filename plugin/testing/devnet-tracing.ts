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
import { flatten, type HopSummary, storyOf, withReasons } from "../tracing/story";
import { traceTransaction } from "../tracing/trace";
import { inHex } from "./devnet-chain";
import { HopLimitError } from "./hop-limit";
import { DEVNET_PROTOCOLS } from "./protocols";
import { chainWith, hashIn, type TransactionRef } from "./references";
import { diagnosed } from "./reverts/diagnosis";
import type { StartedDevnet } from "./started-devnet";

/** Weak, so that a devnet is freed with the test that made it. The one that has last sent a transaction is last. */
const devnets = new Set<WeakRef<StartedDevnet>>();
/** A test may keep a contract or a transaction, and nothing else of its devnet. */
const keptBy = new WeakMap<object, StartedDevnet>();
const traced = new WeakMap<StartedDevnet, Promise<TracedChain[]>>();

/** So that a transaction leads to its devnet. Two devnets make the same transactions, so a hash means the latest. */
export function enlist(devnet: StartedDevnet): void {
  const reference = new WeakRef(devnet);
  devnets.add(reference);
  for (const { backend } of devnet.chains) {
    backend.local.intercept(({ method }, next) => {
      if (method.startsWith("eth_send") && devnets.delete(reference)) devnets.add(reference);
      return next();
    });
    keptBy.set(backend.local.provider, devnet);
  }
}

export async function devnetWith(transaction: unknown): Promise<StartedDevnet> {
  for (const reference of [...devnets].reverse()) {
    const devnet = reference.deref();
    if (!devnet) devnets.delete(reference);
    else if (await chainWith(devnet.chains, transaction)) return devnet;
  }
  throw new CrosschainError("Expected a transaction on a devnet's chain, or its hash or receipt.");
}

async function hopsOn(devnet: StartedDevnet, ref: TransactionRef, abis: readonly Interface[] = []): Promise<Hop[]> {
  const transaction = await ref;
  const hash = hashIn(transaction);
  if (hash === undefined) throw new CrosschainError("Expected a transaction, or its hash or receipt.");
  if (!traced.has(devnet)) traced.set(devnet, tracedChainsOf(devnet));
  const all = (await traced.get(devnet)) ?? [];
  const { chain } = (await chainWith(devnet.chains, transaction)) ?? {};
  const origin = all.find(({ name }) => name === chain?.name);
  const scope = scopeOf(all, DEVNET_PROTOCOLS, [...abis, ...devnet.decoder.abis]);
  const hops = origin && (await traceTransaction(scope, origin, hash));
  if (!hops) throw new CrosschainError(`Transaction ${hash} has not been mined on a chain of this devnet.`);
  for (const data of revertsIn(hops)) if (await devnet.decoder.learn(data)) return hopsOn(devnet, transaction, abis);
  return hops;
}

function revertsIn(hops: readonly Hop[]): string[] {
  return hops.flatMap(({ arrival, next }) => [arrival?.revertData ?? [], revertsIn(next)].flat());
}

/** Lets the relay finish first. One that is stuck is told of in the story, if it matters to this transaction. */
export async function finishedHopsOn(
  devnet: StartedDevnet,
  transaction: TransactionRef,
  abis?: readonly Interface[],
): Promise<Hop[]> {
  const sent = await transaction;
  await devnet.relay.drain().catch((error: unknown) => {
    if (!(error instanceof CrosschainError) || error instanceof HopLimitError) throw error;
  });
  return hopsOn(devnet, sent, abis);
}

async function explained(devnet: StartedDevnet, hops: readonly Hop[]): Promise<HopSummary[]> {
  return withReasons(flatten(await diagnosed(devnet, hops)), (hop) => reasonIn(devnet.relay, hop));
}

export async function storyOn(devnet: StartedDevnet, hops: readonly Hop[]): Promise<string> {
  return storyOf(await explained(devnet, hops), DEVNET_PROTOCOLS);
}

export async function traceOn(devnet: StartedDevnet, transaction: TransactionRef): Promise<HopSummary[]> {
  return explained(devnet, await hopsOn(devnet, transaction));
}

export function tracedChainsOf({ chains, ccip: withCcip }: StartedDevnet): Promise<TracedChain[]> {
  return Promise.all(
    chains.map(async ({ chain, backend, record }) => {
      const evm = await EvmChain.connect({ name: chain.name, endpoints: [backend.local], settings: { lagMs: 0 } });
      const block = backend.icon ? 0 : record.block;
      const withBtp = btp.tracedChainOf(deploymentOf(evm, { ...record, bmc: inHex(record.bmc), block }));
      const { selector, router, relayBridge } = withCcip.find(({ name }) => name === chain.name)?.contracts ?? {};
      if (!selector || !router) return withBtp;
      const contracts = { selector, router: router.address, relayBridge: relayBridge?.address };
      return merged(withBtp, ccip.tracedChainOf(evm, contracts, block));
    }),
  );
}
