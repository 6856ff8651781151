import { EchoService__factory } from "../../typechain-types/factories/contracts/btp/services/EchoService__factory";
import type { Tether } from "../anchoring/tether";
import type { EvmAccount } from "../chains/evm/evm-account";
import * as btpAddress from "../codecs/btp-address";
import { CrosschainError } from "../errors";
import { allDone } from "../relay/sending/steps";
import { Transactor } from "../relay/sending/transactor";
import { type Anchoring, deployAnchoredVerifier, tetherFor } from "./anchored-link";
import {
  bmcAbi,
  bmcKit,
  create,
  mismatchOf,
  type EvmDeployment,
  deploymentOf,
  transact,
  trustedVerifierKit,
} from "./deployment";
import { checkLinkPlan, routeOf } from "./icon/direct-links";
import { adopt, deployIconVerifier, type IconDeployTarget, linkFromIcon } from "./icon/icon-deploy";
import type { IconDeployment } from "./icon/icon-deployment";
import { checkLink } from "./icon/link-check";
import type { ChainRecord, Records } from "./records";

export type DeployTarget = EvmDeployTarget | IconDeployTarget;

interface EvmDeployTarget {
  readonly kind?: "evm";
  /** Deploys, and owns the BMC. */
  readonly owner: EvmAccount;
  /** Allowed to deliver to this chain. */
  readonly relays: readonly string[];
  readonly btpNetwork?: string;
  readonly skipsEstimates?: boolean;
}

export interface DeployOptions {
  readonly targets: readonly DeployTarget[];
  /** Links every chain to this one, and routes through it. Without it, and for ICON, every pair is linked. */
  readonly hub?: string;
  /** If given, messages from Besu chains to EVM chains are proven against tethers. */
  readonly anchoring?: Anchoring;
  /** Puts back the links, routes and relays that an owner has removed. */
  readonly repairs?: boolean;
  readonly records: Records;
  /** Called as soon as there is something to remember, so that an interrupted run can go on. */
  readonly save: (name: string, record: ChainRecord | undefined) => void;
  readonly log: (line: string) => void;
  /** The default is `log`. */
  readonly warn?: (line: string) => void;
}

interface Work extends EvmDeployTarget {
  readonly deployment: EvmDeployment;
  readonly transactor: Transactor;
}

type IconWork = IconDeployTarget & { readonly deployment: IconDeployment };

/** Brings the chains to the wanted state, doing only what they lack. */
export async function deployBtp(options: DeployOptions): Promise<(EvmDeployment | IconDeployment)[]> {
  const { targets, hub, anchoring, save, log } = options;
  const [iconTarget, another] = targets.filter((target) => target.kind === "icon");
  if (another) throw new CrosschainError("Two ICON chains cannot be linked here. Deploy each with its EVM chains.");
  const evmTargets = targets.filter((target) => target.kind !== "icon");
  checkDistinct(evmTargets, options.records);
  const records = await usableRecords(evmTargets, options);

  // Found first, so that a mistake about it costs no gas.
  const icon = iconTarget && {
    ...iconTarget,
    deployment: await adopt(iconTarget, options.records.get(iconTarget.chain.name)),
  };
  await checkLinkPlan({
    evm: evmTargets.map(({ owner: { chain } }) => {
      const record = records.get(chain.name);
      return { name: chain.name, deployment: record && deploymentOf(chain, record) };
    }),
    icon: icon && { deployment: icon.deployment, isOnlyRead: !icon.owner },
    hub,
    records: options.records,
    warn: options.warn ?? log,
  });
  if (icon && hub !== undefined && hub !== icon.chain.name && evmTargets.length > 1)
    log(`${icon.chain.name}: cannot be reached through ${hub}, so it is linked to every chain.`);
  if (icon) save(icon.chain.name, icon.deployment.record);
  const works = await allDone(
    evmTargets.map((target) => deployContracts(target, records.get(nameOf(target)), options)),
  );

  const all = [...works, ...(icon ? [icon] : [])];
  const hubWork = all.find(({ deployment }) => deployment.chain.name === hub);
  const isPair = (a: Work | IconWork, b: Work | IconWork): boolean =>
    a !== b && (!hubWork || [a, b].some((it) => it === hubWork || it === icon));
  const tethers = await allDone(
    works.map(async (work) => {
      const own = new Map<Work | IconWork, Tether | undefined>();
      for (const peer of works.filter((other) => isPair(work, other) && other.deployment.chain.isBft)) {
        if (anchoring)
          own.set(peer, await tetherFor(work.deployment, work.transactor, peer.deployment, anchoring, log));
      }
      return own;
    }),
  );
  await allDone(
    works.map(async (work, i) => {
      for (const peer of all) if (isPair(work, peer)) await link(work, peer, tethers[i]?.get(peer), options);
      for (const peer of all)
        if (hubWork && peer !== work && !isPair(work, peer))
          await route(work, peer.deployment, hubWork.deployment, options);
    }),
  );
  // Last, because a verifier must start before its link's first message.
  for (const work of works) {
    if (!icon) continue;
    await checkLink(work.deployment, icon.deployment, icon);
    await linkFromIcon(icon.deployment, icon, work.deployment, log);
    await unroute(work, icon.deployment, options);
  }
  const done = works.map((work) => {
    const { chain, record } = work.deployment;
    const peers = all.flatMap((peer) => (peer === work ? [] : peer.deployment.record.btpAddress));
    const changed = { ...record, reaches: [...new Set([...(record.reaches ?? []), ...peers])] };
    if (changed.reaches.length !== record.reaches?.length) save(chain.name, changed);
    return deploymentOf(chain, changed);
  });
  return targets.flatMap((target) =>
    [...done, ...(icon ? [icon.deployment] : [])].filter(({ chain }) => chain.name === nameOf(target)),
  );
}

/** Whether the way to a peer has been set up before, so that what it lacks now is the owner's doing. Says so if it has. */
function isLeft(
  { chain, record }: EvmDeployment,
  peer: string,
  purpose: string,
  { repairs, log }: DeployOptions,
): boolean {
  if (repairs || !record.reaches?.includes(peer)) return false;
  log(`${chain.name}: left as it is. Only --repair would ${purpose}.`);
  return true;
}

function checkDistinct(targets: readonly EvmDeployTarget[], records: Records): void {
  const networkOf = (target: EvmDeployTarget): string => {
    const record = records.get(nameOf(target));
    return record ? btpAddress.decode(record.btpAddress).network : wantedNetwork(target);
  };
  for (const [i, target] of targets.entries()) {
    for (const other of targets.slice(0, i)) {
      const both = `${nameOf(other)} and ${nameOf(target)} both have`;
      const { chainId } = target.owner.chain;
      if (other.owner.chain.chainId === chainId) {
        throw new CrosschainError(`${both} chain id ${chainId}. Each chain needs its own (for anvil: --chain-id).`);
      }
      if (networkOf(other) === networkOf(target)) {
        throw new CrosschainError(`${both} the BTP network ${networkOf(target)}. Each needs its own btpNetwork.`);
      }
    }
  }
}

/** A link's two ends share their sequence numbers, so if one development chain was reset, all start afresh. */
async function usableRecords(
  targets: readonly EvmDeployTarget[],
  { records, save, log }: DeployOptions,
): Promise<Records> {
  for (const { owner } of targets) {
    const record = records.get(owner.chain.name);
    const mismatch = record && (await mismatchOf(deploymentOf(owner.chain, record)));
    if (!mismatch) continue;
    if (!targets.every((target) => target.owner.chain.isDevelopment)) {
      throw new CrosschainError(
        `${mismatch}. Check the network's URL. To redeploy, remove this chain and those linked to it from the record.`,
      );
    }
    log(`${mismatch}. These are development chains, so all are redeployed.`);
    for (const target of targets) save(nameOf(target), undefined);
    return new Map();
  }
  return records;
}

async function deployContracts(
  target: EvmDeployTarget,
  known: ChainRecord | undefined,
  { save, log }: DeployOptions,
): Promise<Work> {
  const { chain, address: owner } = target.owner;
  const transactor = await Transactor.open(target.owner, { skipsEstimates: target.skipsEstimates });
  const remember = (record: ChainRecord, what: string): ChainRecord => {
    save(chain.name, record);
    log(`${chain.name}: deployed ${what}`);
    return record;
  };

  let record = known;
  if (!record) {
    const network = wantedNetwork(target);
    const { address, block } = await create(transactor, "the BMC", bmcKit.deployment(network, owner));
    const made = {
      chainId: chain.chainId,
      block,
      bmc: address,
      btpAddress: btpAddress.encode({ network, account: address }),
    };
    record = remember(made, `the BMC ${made.btpAddress}`);
  }
  const { bmc } = deploymentOf(chain, record);
  const registered = (await bmc.getServices()).find(({ name }) => name === "echo")?.addr;
  if (registered === undefined && record.echo !== undefined) {
    log(
      `${chain.name}: the echo service has been removed, and stays so. The owner can call addService("echo", ${record.echo}).`,
    );
  } else if (registered === undefined) {
    const deployment = new EchoService__factory().getDeployTransaction(record.bmc);
    const { address: echo } = await create(transactor, "the echo service", deployment);
    const data = bmcAbi.encodeFunctionData("addService", ["echo", echo]);
    await transact(transactor, "add the echo service", { to: record.bmc, data });
    // Only now, so that one which is recorded and not registered has been removed.
    record = remember({ ...record, echo }, `the echo service at ${echo}`);
  } else if (record.echo !== registered) {
    record = { ...record, echo: registered };
    save(chain.name, record);
  }
  return { ...target, transactor, deployment: deploymentOf(chain, record) };
}

async function link(
  { deployment, transactor, relays }: Work,
  other: Work | IconWork,
  tether: Tether | undefined,
  options: DeployOptions,
): Promise<void> {
  const { log } = options;
  const peer = other.deployment;
  const { bmc, record, chain } = deployment;
  const address = peer.record.btpAddress;
  const call = (purpose: string, data: string): Promise<unknown> =>
    transact(transactor, purpose, { to: record.bmc, data });

  const linked = (await bmc.getLinks()).find((it) => btpAddress.decode(it).network === peer.network);
  if (linked !== undefined && linked !== address) {
    throw new CrosschainError(
      `The BMC on ${chain.name} is linked to another BMC of ${peer.chain.name}, ${linked}. ` +
        "Its owner must first call removeLink and removeVerifier.",
    );
  }
  if (linked === undefined) {
    // An owner who removes the verifier too makes way for another.
    const hasVerifier = (await bmc.getVerifiers()).some(({ name }) => name === peer.network);
    if (hasVerifier && isLeft(deployment, address, `link ${peer.chain.name} again`, options)) return;
    if (!hasVerifier) {
      const trusting = async (): Promise<string> =>
        (await create(transactor, "a verifier", trustedVerifierKit.deployment(record.bmc, peer.record.block))).address;
      const verifier = await (other.kind === "icon"
        ? deployIconVerifier(deployment, transactor, other.deployment, other, log)
        : tether
          ? deployAnchoredVerifier(deployment, transactor, other.deployment, tether)
          : trusting());
      await call("add a verifier", bmcAbi.encodeFunctionData("addVerifier", [peer.network, verifier]));
    }
    await call(`link ${peer.chain.name}`, bmcAbi.encodeFunctionData("addLink", [address]));
    log(`${chain.name}: linked ${peer.chain.name}`);
  }

  const present = [...(await bmc.getRelays(address))];
  const missing = relays.filter((relay) => !present.includes(relay));
  if (missing.length === 0) return;
  const isEmptied = linked !== undefined && present.length === 0;
  if (isEmptied && isLeft(deployment, address, `give the link from ${peer.chain.name} a relay again`, options)) return;
  await call("register the relay", bmcAbi.encodeFunctionData("addRelay", [address, [...present, ...missing]]));
  log(`${chain.name}: ${missing.join(", ")} may relay from ${peer.chain.name}`);
}

async function route(
  { deployment, transactor }: Work,
  peer: EvmDeployment | IconDeployment,
  hub: EvmDeployment | IconDeployment,
  options: DeployOptions,
): Promise<void> {
  const { btpAddress: address } = peer.record;
  if ((await deployment.bmc.getRoutes()).some(({ dst }) => dst === address)) return;
  const isCutOff = !(await deployment.bmc.getLinks()).includes(address);
  if (isCutOff && isLeft(deployment, address, `route ${peer.chain.name} again`, options)) return;
  const data = bmcAbi.encodeFunctionData("addRoute", [peer.record.btpAddress, hub.record.btpAddress]);
  await transact(transactor, `add a route to ${peer.chain.name}`, { to: deployment.record.bmc, data });
  options.log(`${deployment.chain.name}: routed ${peer.chain.name} through ${hub.chain.name}`);
}

/** A route through a hub would take precedence over the link. */
async function unroute({ deployment, transactor }: Work, icon: IconDeployment, { log }: DeployOptions): Promise<void> {
  const route = await routeOf(deployment, icon.record.btpAddress);
  if (!route || route.next === icon.record.btpAddress) return;
  const data = bmcAbi.encodeFunctionData("removeRoute", [route.dst]);
  await transact(transactor, `remove the route to ${icon.chain.name}`, { to: deployment.record.bmc, data });
  log(`${deployment.chain.name}: removed its route to ${icon.chain.name}, which it now reaches directly`);
}

function wantedNetwork({ owner, btpNetwork }: EvmDeployTarget): string {
  return btpNetwork ?? `0x${owner.chain.chainId.toString(16)}.eth`;
}

function nameOf(target: DeployTarget): string {
  return (target.kind === "icon" ? target : target.owner).chain.name;
}
