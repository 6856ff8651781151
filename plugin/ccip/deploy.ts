import { getAddress } from "ethers";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmAccount } from "../chains/evm/evm-account";
import { CrosschainError } from "../errors";
import { allDone } from "../relay/sending/steps";
import { Transactor } from "../relay/sending/transactor";
import {
  acceptFeeToken,
  checkFeeToken,
  checkPair,
  type FeeTokenRequest,
  lockToken,
  payToken,
  type PooledPair,
} from "./added-tokens";
import { relayBridgeKit, routerKit, sourceBridgeKit, create, isSame, wethKit } from "./contracts";
import { destLabel } from "./items";
import { decimalsOf } from "./pools";
import type { CcipRecord } from "./records";
import { destAt, type Route, sourceAt } from "./route";
import { defaultSelector } from "./selectors";
import { nameWrappedNative, openDest, openSource, priceIn, type Relayers } from "./wiring";

export interface CcipDeployTarget {
  /** Deploys, and is the admin of all. */
  readonly owner: EvmAccount;
  /** May deliver to this chain. */
  readonly relayers: readonly string[];
  /** Those of them that the user has named. They are added to a lane that has been set up before, too. */
  readonly namedRelayers?: readonly string[];
  /** These three count for a chain's first deployment alone. */
  readonly selector?: bigint;
  readonly weth?: string;
  readonly feeToken?: string;
  /** A further token for its lanes to carry. Both ends of a lane have one, or neither. */
  readonly token?: string;
  /** A further one for the lanes that leave it. */
  readonly addedFeeToken?: FeeTokenRequest;
  readonly skipsEstimates?: boolean;
  /** In place of a transaction, for a development chain on which the router is to have a given address. */
  readonly placeRouter?: (deployment: { data: string }) => Promise<{ address: string; block: number }>;
}

export interface CcipDeployOptions {
  readonly lanes: readonly (readonly [source: CcipDeployTarget, dest: CcipDeployTarget])[];
  /** Lets the relayers call the relay bridges themselves. */
  readonly direct?: Relayers["direct"];
  /** Puts back what an admin has changed since a lane was set up. */
  readonly repairs?: boolean;
  readonly records: ReadonlyMap<string, CcipRecord>;
  /** Called as soon as there is something to remember, so that an interrupted run can go on. */
  readonly save: (name: string, record: CcipRecord | undefined) => void;
  readonly log: (line: string) => void;
}

export interface DeployedRoute extends Route {
  /** No message of the source is older. */
  readonly firstBlock: number;
  /** Of the further token, if one was asked for. */
  readonly pair?: PooledPair;
}

/** Brings the chains to the wanted state, doing only what they lack. Gives a route for each lane. */
export async function deployCcip(options: CcipDeployOptions): Promise<DeployedRoute[]> {
  const { lanes, direct, repairs = false, save, log } = options;
  const targets = [...new Set(lanes.flat())];
  const records = await usableRecords(targets, options);
  // All is checked first, so that a mistake costs no gas.
  for (const lane of lanes) checkDistinct(lane, records);
  await Promise.all(targets.map((target) => checkRequest(target, records.get(nameOf(target)))));
  if (direct && targets.some(({ token }) => token))
    throw new CrosschainError(
      "Direct mode delivers only the WETH bridge's transfers. To add a token, use --mode router.",
    );
  for (const lane of lanes) await checkTokens(lane, records);

  const deployments = await allDone(
    targets.map(async (target) => {
      const transactor = await Transactor.open(target.owner, { skipsEstimates: target.skipsEstimates });
      return {
        target,
        transactor,
        record: await deployContracts(target, transactor, records.get(nameOf(target)), options),
      };
    }),
  );
  const plans = lanes.map((lane) => {
    const [from, to] = lane.map((target) => deployments.find((deployment) => deployment.target === target));
    if (!from || !to) throw new Error("Each end of a lane is a target.");
    const { router = "", bridge = "", weth, selector, block = 0 } = from.record;
    const source = sourceAt(from.target.owner.chain, BigInt(selector), { router, bridge, weth });
    const at = { router: to.record.router ?? "", bridge: to.record.relayBridge ?? "", weth: to.record.weth };
    const dest = destAt(to.target.owner.chain, BigInt(to.record.selector), at);
    const [sent, paid] = [from, to].map(({ target: { token }, record }) =>
      token === undefined ? undefined : { token, pool: record.pools?.[getAddress(token)] ?? "" },
    );
    return { from, to, route: { source, dest, firstBlock: block, pair: sent && paid && { source: sent, dest: paid } } };
  });

  const labelOf = ({ dest }: Route): string => destLabel(dest.selector, dest.at.router);
  const wholes = new Set(plans.filter(({ from, route }) => repairs || !from.record.lanes?.includes(labelOf(route))));
  // Destinations first: nothing can be sent until it can also be delivered.
  await allDone(
    deployments.map(async (deployment) => {
      const { transactor, target } = deployment;
      const relayers = { all: target.relayers, named: target.namedRelayers ?? [], direct };
      for (const plan of plans.filter(({ to }) => to === deployment)) {
        const { route } = plan;
        await openDest(route, { transactor, isWhole: wholes.has(plan), log }, relayers);
        if (route.pair) await payToken(route, route.pair, { transactor, isWhole: true, log });
      }
    }),
  );
  await allDone(
    deployments.map(async (deployment) => {
      for (const plan of plans.filter(({ from }) => from === deployment)) {
        const [{ route }, { transactor, target }] = [plan, deployment];
        await openSource(route, { transactor, isWhole: wholes.has(plan), log });
        if (route.pair) await lockToken(route, route.pair, { transactor, isWhole: true, log });
        if (target.addedFeeToken) await acceptFeeToken(route, target.addedFeeToken, { transactor, isWhole: true, log });
        deployment.record = {
          ...deployment.record,
          lanes: [...new Set([...(deployment.record.lanes ?? []), labelOf(route)])],
        };
        save(nameOf(deployment.target), deployment.record);
      }
    }),
  );
  return plans.map(({ route }) => route);
}

async function deployContracts(
  target: CcipDeployTarget,
  transactor: Transactor,
  known: CcipRecord | undefined,
  { lanes, save, log }: CcipDeployOptions,
): Promise<CcipRecord> {
  const { chain, address: admin } = target.owner;
  const deploy = async (what: string, deployment: { data: string }): Promise<{ address: string; block: number }> => {
    const made = await create(transactor, what, deployment);
    log(`${chain.name}: deployed ${what} at ${made.address}`);
    return made;
  };
  const saved = (changed: CcipRecord): CcipRecord => {
    save(chain.name, changed);
    return changed;
  };

  let record =
    known ??
    saved({
      chainId: chain.chainId,
      selector: `${selectorOf(target, known)}`,
      weth: target.weth ?? (await deploy("WETH9", wethKit.deployment())).address,
      isWethNamed: false,
    });
  if (target.weth && !record.isWethNamed) record = saved({ ...record, isWethNamed: true });
  const { weth, selector } = record;
  if (record.router === undefined) {
    const deployment = routerKit.deployment(selector, target.feeToken ?? weth, admin);
    const { address, block } = await (target.placeRouter?.(deployment) ?? deploy("the router", deployment));
    record = saved({ ...record, router: address, block });
  }
  const { router = "" } = record;
  // Later, its admin may be another account.
  if (!record.bridge && !record.relayBridge) await nameWrappedNative(transactor, router, weth);
  if (record.bridge === undefined && lanes.some(([source]) => source === target)) {
    const { address } = await deploy("the source bridge", sourceBridgeKit.deployment(router, weth, admin));
    record = saved({ ...record, bridge: address });
  }
  if (record.relayBridge === undefined && lanes.some(([, dest]) => dest === target)) {
    const { address } = await deploy("the relay bridge", relayBridgeKit.deployment(router, weth, admin));
    record = saved({ ...record, relayBridge: address });
  }
  const token = target.token && getAddress(target.token);
  if (token && !record.pools?.[token]) {
    const { address } = await deploy(`the pool of ${token}`, relayBridgeKit.deployment(router, token, admin));
    record = saved({ ...record, pools: { ...record.pools, [token]: address } });
  }
  return record;
}

function checkDistinct(
  [source, dest]: CcipDeployOptions["lanes"][number],
  records: CcipDeployOptions["records"],
): void {
  const both = `${nameOf(source)} and ${nameOf(dest)} both have`;
  const { chainId } = source.owner.chain;
  if (dest.owner.chain.chainId === chainId)
    throw new CrosschainError(`${both} chain id ${chainId}. Each chain needs its own (for anvil: --chain-id).`);
  const [a, b] = [source, dest].map((target) => selectorOf(target, records.get(nameOf(target))));
  if (a === b) throw new CrosschainError(`${both} the selector ${a}. Each chain needs its own.`);
}

async function checkRequest(target: CcipDeployTarget, record: CcipRecord | undefined): Promise<void> {
  const { chain } = target.owner;
  const feeToken = target.feeToken && record?.router && (await routerKit.at(chain, record.router).feeToken());
  const facts = [
    ["selector", target.selector?.toString(), record?.selector],
    ["WETH", target.weth, record?.weth],
    ["fee token", target.feeToken, feeToken],
  ] as const;
  for (const [what, wanted, actual] of facts) {
    if (!wanted || !actual || isSame(wanted, actual)) continue;
    throw new CrosschainError(
      `${chain.name} is deployed with the ${what} ${actual}, which cannot be changed. To redeploy, remove the chain from the record.`,
    );
  }
  if (target.weth && (await ifImplemented(wethKit.at(chain, target.weth).decimals())) !== 18n) {
    throw new CrosschainError(`${target.weth} is not a token of 18 decimals on ${chain.name}, as WETH must be.`);
  }
  if (target.feeToken && (await ifImplemented(wethKit.at(chain, target.feeToken).decimals())) === undefined) {
    throw new CrosschainError(`The fee token ${target.feeToken} is not an ERC-20 token on ${chain.name}.`);
  }
}

async function checkTokens(
  [source, dest]: CcipDeployOptions["lanes"][number],
  records: CcipDeployOptions["records"],
): Promise<void> {
  const [from, to] = [source, dest].map((target) => ({
    chain: target.owner.chain,
    record: records.get(nameOf(target)),
  }));
  if (!from || !to) throw new Error("A lane has two ends.");
  const weth = from.record?.weth ?? source.weth;
  if (source.token && dest.token) {
    if (isSame(source.token, weth ?? ""))
      throw new CrosschainError(`${source.token} is the WETH of ${nameOf(source)}, which has the bridge as its pool.`);
    await checkPair({ ...from, token: source.token }, { ...to, token: dest.token });
  }
  if (source.addedFeeToken) {
    const { token, rate } = source.addedFeeToken;
    await checkFeeToken({ chain: from.chain, token }, from.record?.router, source.feeToken ?? weth);
    priceIn((await decimalsOf(from.chain, token)) ?? 0n, rate);
  }
}

/** A source that starts over repeats its message ids, so if one development chain was reset, all start afresh. */
async function usableRecords(
  targets: readonly CcipDeployTarget[],
  { records, save, log }: CcipDeployOptions,
): Promise<CcipDeployOptions["records"]> {
  for (const target of targets) {
    const record = records.get(nameOf(target));
    if (!record || (await isDeployed(target, record))) continue;
    const mismatch = `${nameOf(target)} does not have the CCIP contracts that are recorded for it`;
    if (!targets.every(({ owner }) => owner.chain.isDevelopment)) {
      throw new CrosschainError(`${mismatch}. Check the network's URL. To redeploy, remove the chain from the record.`);
    }
    log(`${mismatch}. These are development chains, so all are redeployed.`);
    for (const each of targets) save(nameOf(each), undefined);
    return new Map();
  }
  return records;
}

async function isDeployed(
  { owner: { chain } }: CcipDeployTarget,
  { weth, selector, router, bridge, relayBridge }: CcipRecord,
): Promise<boolean> {
  const holdsWeth = async (address: string): Promise<boolean> =>
    (await ifImplemented(relayBridgeKit.at(chain, address).token())) === weth;
  const findings = await Promise.all([
    ifImplemented(wethKit.at(chain, weth).decimals()).then((decimals) => decimals === 18n),
    !router || ifImplemented(routerKit.at(chain, router).chainSelector()).then((actual) => `${actual}` === selector),
    !bridge || holdsWeth(bridge),
    !relayBridge || holdsWeth(relayBridge),
  ]);
  return findings.every(Boolean);
}

function selectorOf({ owner, selector }: CcipDeployTarget, record: CcipRecord | undefined): bigint {
  return record ? BigInt(record.selector) : (selector ?? defaultSelector(owner.chain.chainId));
}

function nameOf({ owner }: CcipDeployTarget): string {
  return owner.chain.name;
}
