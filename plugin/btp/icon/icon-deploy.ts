/** ICON's part of a deployment. Its BMC is there already; what is made here is the verifier on the EVM side. */
import { z } from "zod";
import { IconVerifier__factory } from "../../../typechain-types/factories/contracts/btp/verifiers/icon/IconVerifier__factory";
import { Sha3__factory } from "../../../typechain-types/factories/contracts/libraries/sha3/Sha3__factory";
import type { IconAccount } from "../../chains/icon/icon-account";
import type { IconChain, RawHeader } from "../../chains/icon/icon-chain";
import { isRpcError } from "../../chains/rpc/rpc-error";
import * as btpAddress from "../../codecs/btp-address";
import * as iconAddress from "../../codecs/icon/address";
import { CrosschainError, printable } from "../../errors";
import type { Transactor } from "../../relay/sending/transactor";
import { create, type EvmDeployment } from "../deployment";
import type { ChainRecord } from "../records";
import { type IconDeployment, iconDeploymentOf, invoke, linksOf, relaysOf } from "./icon-deployment";

export interface IconDeployTarget {
  readonly kind: "icon";
  readonly chain: IconChain;
  /** An owner of the BMC. Without it the chain is only read, and its owner must add the link. */
  readonly owner?: IconAccount;
  /** Allowed to deliver to this chain. */
  readonly relays: readonly string[];
  /** Its address or its BTP address. Needed the first time. */
  readonly bmc?: string;
  readonly btpNetwork?: string;
  /** The block that new verifiers start from. */
  readonly trusted?: { readonly height?: number; readonly hash?: string };
}

type Log = (line: string) => void;

/** Finds the BMC, and says what to record of it. */
export async function adopt(target: IconDeployTarget, known: ChainRecord | undefined): Promise<IconDeployment> {
  const { chain, owner, bmc: given = known?.btpAddress } = target;
  if (given === undefined) throw new CrosschainError(`${chain.name} is an ICON chain. Name its BMC with --icon-bmc.`);
  const isFull = given.startsWith("btp://");
  const bmc = isFull ? btpAddress.decode(given).account : given;
  if (!iconAddress.PATTERN.test(bmc) || !bmc.startsWith("cx")) {
    throw new CrosschainError(
      `--icon-bmc must be a contract's address, cx and 40 hex digits, not "${printable(given, 50)}".`,
    );
  }
  if (known && known.bmc !== bmc)
    throw new CrosschainError(
      `The BMC that is recorded for ${chain.name} is ${known.bmc}, not ${bmc}. If that is wrong, remove the chain from the record.`,
    );
  if (target.trusted?.height !== undefined) await trustedHeader(target, target.trusted.height);
  if (known) return iconDeploymentOf(chain, known);

  const network = target.btpNetwork ?? `0x${chain.chainId.toString(16)}.icon`;
  const assumed = isFull ? given : btpAddress.encode({ network, account: bmc });
  const services = owner && (await servicesOf(chain, bmc));
  return iconDeploymentOf(chain, {
    kind: "icon",
    chainId: chain.chainId,
    block: await startingHeight(target),
    bmc,
    btpAddress: owner ? await chain.call(bmc, { method: "getBtpAddress" }, z.string()) : assumed,
    echo: services?.echo,
    bts: services?.bts,
  });
}

/** Deploys, on the EVM chain of `deployment`, the verifier of messages from `peer`. */
export async function deployIconVerifier(
  deployment: EvmDeployment,
  transactor: Transactor,
  peer: IconDeployment,
  target: IconDeployTarget,
  log: Log,
): Promise<string> {
  const { chain } = peer;
  // A link that is yet to be made has no messages, so its verifier can start from now.
  const isNew = target.owner && !(await linksOf(peer)).includes(deployment.record.btpAddress);
  const height = target.trusted?.height ?? (isNew ? await chain.lastHeight() : peer.record.block);
  const header = await trustedHeader(target, height);
  const validators = await chain.dataByHash(header.nextValidatorsHash ?? "");

  const hasher = await create(transactor, "SHA3-256", new Sha3__factory().getDeployTransaction());
  const emitter = `0x${peer.record.bmc.slice(2)}`;
  const creation = new IconVerifier__factory().getDeployTransaction(
    deployment.record.bmc,
    hasher.address,
    peer.network,
    emitter,
    header.height,
    header.hash,
    validators,
  );
  const { address } = await create(transactor, "the ICON verifier", creation);
  log(`${deployment.chain.name}: the verifier for ${chain.name} trusts its block ${header.height}, ${header.hash}`);
  return address;
}

export async function linkFromIcon(
  deployment: IconDeployment,
  { owner, relays }: IconDeployTarget,
  peer: EvmDeployment,
  log: Log,
): Promise<void> {
  const { chain, record } = deployment;
  const link = peer.record.btpAddress;
  if (!owner) return log(`${chain.name}: has no account here, so it is only read. Its BMC's owner must link ${link}.`);

  if (!(await linksOf(deployment)).includes(link)) {
    await invoke(owner, record.bmc, { method: "addLink", params: { _link: link } });
    log(`${chain.name}: linked ${peer.chain.name}`);
  }
  const present = await relaysOf(deployment, link);
  for (const relay of relays.filter((it) => !present.includes(it))) {
    await invoke(owner, record.bmc, { method: "addRelay", params: { _link: link, _addr: relay } });
    log(`${chain.name}: ${relay} may relay from ${peer.chain.name}`);
  }
}

function startingHeight({ chain, owner, trusted }: IconDeployTarget): Promise<number> | number {
  if (trusted?.height !== undefined) return trusted.height;
  if (owner) return chain.lastHeight();
  throw new CrosschainError(`Give --icon-height: a block of ${chain.name} from before the link's first message.`);
}

async function trustedHeader({ chain, trusted }: IconDeployTarget, height: number): Promise<RawHeader> {
  const last = await chain.lastHeight();
  if (height > last) throw new CrosschainError(`${chain.name} has no block ${height} to trust. Its last is ${last}.`);
  const header = await chain.blockHeader(height);
  if (header.hash !== (trusted?.hash?.toLowerCase() ?? header.hash)) {
    throw new CrosschainError(
      `Block ${header.height} of ${chain.name} has the hash ${header.hash}, not the one given with --icon-hash.`,
    );
  }
  if (header.format !== "rlpn")
    throw new CrosschainError(`${chain.name} encodes its blocks in MsgPack, which the verifier cannot read.`);
  return header;
}

async function servicesOf(chain: IconChain, bmc: string): Promise<Record<string, string>> {
  try {
    return await chain.call(bmc, { method: "getServices" }, z.record(z.string(), z.string()));
  } catch (error) {
    if (!isRpcError(error, "reverted")) throw error;
    throw new CrosschainError(`--icon-bmc names ${bmc}, which is not a BMC on ${chain.name}: ${error.message}.`);
  }
}
