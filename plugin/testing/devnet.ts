import type { Interface } from "ethers";
import { recordsInMemory } from "../anchoring/records";
import { tokenKit } from "../btp/clients/contracts";
import { deployBtp } from "../btp/deploy";
import { coinNameOf, deployBts, tokenAt } from "../btp/deploy-bts";
import { lanesBetween } from "../btp/links";
import { CrosschainError } from "../errors";
import type { Host } from "../host";
import type { Lane } from "../relay/lane";
import type { Relay } from "../relay/relay";
import type { HopSummary } from "../tracing/story";
import { startCcip } from "./ccip-lanes";
import { type DevnetChain, facadeOf } from "./devnet-chain";
import { chainSpecsOf, type DevnetOptions } from "./devnet-options";
import { DevnetRelay } from "./devnet-relay";
import { enlist, traceOn } from "./devnet-tracing";
import { FaultInjector, type Faults, type TransactionRef } from "./faults/faults";
import { Wire } from "./faults/wire";
import { addMatchers, type AssertionClass } from "./matchers";
import { noteForFixture, type Snapshot, snapshotOf } from "./snapshots";
import { startBackend } from "./start-backend";
import type { StartedDevnet } from "./started-devnet";

export type Devnet<Name extends string = string> = Readonly<Record<Name, DevnetChain>> & {
  readonly chains: readonly DevnetChain[];
  /** The same engine that the relay tasks run. Nothing moves until you call `step` or `drain`. */
  readonly relay: Pick<Relay, "step" | "drain" | "pending" | "run">;
  readonly faults: Faults;
  /** Of all chains, the relay and the faults together. */
  snapshot(): Promise<Snapshot>;
  /** Where a transaction's messages, and all that they have caused, are now. */
  trace(transaction: TransactionRef): Promise<HopSummary[]>;
};

/** A hundred years, so that tests can move time as they like. */
const TRUSTING_PERIOD = 36_500 * 86_400;

const quietly = { save: (): undefined => undefined, log: (): undefined => undefined };

export async function createDevnet<Name extends string>(
  host: Host,
  options?: DevnetOptions<Name>,
): Promise<Devnet<Name>> {
  const started = await startDevnet(host, options);
  const { relay, faults } = started;
  const chains = started.chains.map(({ chain }) => chain);
  const byName = Object.fromEntries(chains.map((chain) => [chain.name, chain])) as Record<Name, DevnetChain>;
  const chai = await host.chai();
  if (chai) addMatchers(chai as AssertionClass);
  enlist(started);
  noteForFixture(started);
  return {
    ...byName,
    chains,
    relay,
    faults,
    snapshot: () => snapshotOf(started),
    trace: (transaction) => traceOn(started, transaction),
  };
}

/** Starts the chains, deploys and links BTP and CCIP on them, and delivers the links' first messages. */
export async function startDevnet(host: Host, options: DevnetOptions = {}): Promise<StartedDevnet> {
  const [specs, wire] = [chainSpecsOf(options), new Wire()];
  const backends = await Promise.all(specs.map((spec, i) => startBackend(host, spec, i, options, wire)));
  const besu = backends.find((backend) => backend.besu)?.besu;
  // The simulator knows its validators, also where its headers do not tell.
  const anchoring = besu && {
    records: recordsInMemory(),
    trustingPeriod: TRUSTING_PERIOD,
    validators: await besu.validators(),
  };
  const deployments = await deployBtp({
    targets: backends.map(({ target }) => target),
    hub: options.hub,
    anchoring,
    records: new Map(),
    ...quietly,
  });
  let ends = deployments.flatMap(({ chain: { name }, record }, i) =>
    backends[i] ? [{ name, record, backend: backends[i], target: backends[i].target }] : [],
  );
  if (options.bts) {
    const records = await deployBts({ chains: ends, ...quietly });
    ends = ends.map((end, i) => ({ ...end, record: records[i] ?? end.record }));
  }
  const ccip = options.ccip === false ? undefined : await startCcip(backends, options.hub);

  const abis: Interface[] = [];
  const chains = ends.map(({ name, backend, record, target }) => {
    const addCoin = async (address: string): Promise<string> => {
      if (!options.bts) throw new CrosschainError("addCoin needs a devnet with `bts: true`.");
      backend.introduce?.(address, tokenKit.abi);
      const token = await (target.kind === "icon"
        ? tokenAt(target.chain, `cx${address.slice(2).toLowerCase()}`)
        : tokenAt(target.owner.chain, address));
      await deployBts({ chains: ends, tokens: [token], ...quietly });
      return coinNameOf(chain.btpNetwork, token.symbol);
    };
    const tether = Object.values(anchoring?.records.read().get(name)?.tethers ?? {})[0]?.address;
    const chain = facadeOf(host, { name, backend, record, tether, ccip: ccip?.contracts.get(name), abis, addCoin });
    return { chain, record, backend };
  });

  const openLanes = async (): Promise<Lane[]> => [
    ...(await lanesBetween(
      chains.map(({ backend, record }) => backend.relayedDeploymentOf(record)),
      { schedule: options.anchor ?? { every: 1 }, pausedWaitMs: 0 },
    )),
    ...((await ccip?.openLanes()) ?? []),
  ];
  const faults = new FaultInjector(wire, chains);
  const relay = new DevnetRelay(openLanes, wire, faults);
  await relay.drain();
  relay.listener = options.onEvent;
  return { chains, relay, faults, wire, abis };
}
