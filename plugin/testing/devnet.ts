import type { BaseContract, TransactionResponse } from "ethers";
import { tokenKit } from "../btp/clients/contracts";
import { coinNameOf, deployBts, tokenAt } from "../btp/deploy-bts";
import { lanesBetween } from "../btp/links";
import type { ChainRecord } from "../btp/records";
import { CrosschainError } from "../errors";
import type { Host } from "../host";
import type { Lane } from "../relay/lane";
import type { Relay } from "../relay/relay";
import type { HopSummary } from "../tracing/story";
import { type Assertions, assertionsOn } from "./assertions/assertions";
import { addMatchers, type AssertionClass } from "./assertions/matchers";
import { ccipChainsOf, openCcipLanes, type TestToken } from "./ccip/lanes";
import { addPools } from "./ccip/pools";
import { retry, type RetryOptions } from "./ccip/retry";
import { addFeeToken, addToken } from "./ccip/tokens";
import type { ForViem } from "./contract-types";
import { type DevnetChain, facadeOf } from "./devnet-chain";
import { deployContracts, QUIETLY } from "./devnet-contracts";
import { chainSpecsOf, type DevnetOptions } from "./devnet-options";
import { DevnetRelay } from "./devnet-relay";
import { enlist, traceOn } from "./devnet-tracing";
import { FaultInjector, type Faults } from "./faults/faults";
import { Wire } from "./faults/wire";
import { PreparedStart } from "./prepared-start";
import type { AddressRef, TransactionRef } from "./references";
import { RevertDecoder } from "./reverts/decoder";
import { noteForFixture, type Snapshot, snapshotOf } from "./snapshots";
import { startBackend } from "./start-backend";
import type { StartedDevnet } from "./started-devnet";

type ByChain<Name extends string> = { readonly [K in Name]?: AddressRef };

export type Devnet<Name extends string = string> = Readonly<Record<Name, DevnetChain>> & {
  readonly chains: readonly DevnetChain[];
  /** The same engine that the relay tasks run. Nothing moves until you call `step` or `drain`. */
  readonly relay: Pick<Relay, "step" | "pending" | "run"> &
    Pick<DevnetRelay, "drain"> & {
      /** Executes the transaction's failed CCIP messages again. Gives the last transaction that has done so. */
      retry(transaction: TransactionRef, options?: RetryOptions): Promise<TransactionResponse>;
    };
  readonly faults: Faults;
  readonly assertions: Assertions;
  /** Opens every CCIP lane for an ERC-20, both ways. Gives the token of each chain, with a twin where none is given. */
  addToken<Given extends ByChain<Name>>(
    tokens: Given,
  ): Promise<{
    [K in Name]: Given extends Record<K, infer Own extends Pick<BaseContract, "interface">> ? Own & ForViem : TestToken;
  }>;
  /** The same through Chainlink's pools, which it introduces to each other unless they are already. */
  addPools<Given extends ByChain<Name>>(pools: Given): Promise<Record<keyof Given, TestToken>>;
  /** Has each of these chains take CCIP's fees in a further ERC-20, such as the LINK of a fork. */
  addFeeToken(tokens: ByChain<Name>): Promise<void>;
  /** Of all chains, the relay and the faults together. */
  snapshot(): Promise<Snapshot>;
  /** Where a transaction's messages, and all that they have caused, are now. */
  trace(transaction: TransactionRef): Promise<(HopSummary & { readonly protocol: "btp" | "ccip" })[]>;
};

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
    relay: Object.assign(relay, { retry: retry.bind(undefined, started) }),
    faults,
    assertions: assertionsOn(started),
    addToken: (tokens) => addToken(started, tokens) as never,
    addPools: (pools) => addPools(started, pools) as never,
    addFeeToken: (tokens) => addFeeToken(started, tokens),
    snapshot: () => snapshotOf(started),
    trace: (transaction) => traceOn(started, transaction) as ReturnType<Devnet["trace"]>,
  };
}

/** Starts the chains, deploys and links BTP and CCIP on them, and delivers the links' first messages. */
export async function startDevnet(host: Host, options: DevnetOptions = {}): Promise<StartedDevnet> {
  const [specs, wire, decoder] = [chainSpecsOf(options), new Wire(), new RevertDecoder(host)];
  const started = await Promise.all(
    specs.map(async (spec, i) => {
      const backend = await startBackend(host, spec, i, options, wire);
      backend.local.intercept(decoder.hookFor(spec.name));
      return { name: spec.name, backend, target: backend.target };
    }),
  );
  const backends = started.map(({ backend }) => backend);
  const prepared = await PreparedStart.of(
    host,
    specs,
    options,
    backends.map(({ local }) => local),
  );
  const records = (await prepared?.repeat()) ?? (await deployContracts(backends, options));
  if (records === "spoilt") return startDevnet(host, options);
  const deployed = started.map((it, i) => ({ ...it, record: records.btp[i] as ChainRecord }));
  const ccip = ccipChainsOf(backends, records.ccip, options.hub);

  const chains = deployed.map(({ name, backend, record, target }) => {
    const addCoin = async (address: string): Promise<string> => {
      if (!options.bts) throw new CrosschainError("addCoin needs a devnet with `bts: true`.");
      backend.introduce?.(address, tokenKit.abi);
      const token = await (target.kind === "icon"
        ? tokenAt(target.chain, `cx${address.slice(2).toLowerCase()}`)
        : tokenAt(target.owner.chain, address));
      await deployBts({ chains: deployed, tokens: [token], ...QUIETLY });
      return coinNameOf(chain.btpNetwork, token.symbol);
    };
    const own = { tether: records.tethers[name], ccip: ccip.find((it) => it.name === name)?.contracts };
    const chain = facadeOf(host, { name, backend, record, ...own, decoder, addCoin });
    return { chain, record, backend };
  });

  const openLanes = async (): Promise<Lane[]> => [
    ...(await lanesBetween(
      chains.map(({ backend, record }) => backend.relayedDeploymentOf(record)),
      { schedule: options.anchor ?? { every: 1 }, pausedWaitMs: 0 },
    )),
    ...(await openCcipLanes(ccip)),
  ];
  const faults = new FaultInjector(wire, chains);
  const relay = new DevnetRelay(openLanes, wire, faults, options.maxHops);
  await relay.drain({ maxHops: Infinity });
  prepared?.keep(records);
  relay.listener = options.onEvent;
  return { chains, ccip, relay, faults, wire, decoder };
}
