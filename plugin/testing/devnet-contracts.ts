/** Deploys and links what a devnet starts with. */
import { recordsInMemory } from "../anchoring/records";
import { deployBtp } from "../btp/deploy";
import { deployBts } from "../btp/deploy-bts";
import type { ChainRecord } from "../btp/records";
import type { ChainBackend } from "./backend";
import { deployDevnetCcip } from "./ccip/deploy";
import type { CcipAddresses } from "./ccip/lanes";
import type { DevnetOptions } from "./devnet-options";

/** Plain data. */
export interface DevnetRecords {
  /** In the order of the chains. */
  readonly btp: readonly ChainRecord[];
  /** These two are by the chain's name. */
  readonly ccip: Readonly<Record<string, CcipAddresses>>;
  readonly tethers: Readonly<Record<string, string | undefined>>;
}

/** A hundred years, so that tests can move time as they like. */
const TRUSTING_PERIOD = 36_500 * 86_400;

export const QUIETLY = { save: (): undefined => undefined, log: (): undefined => undefined };

export async function deployContracts(
  backends: readonly ChainBackend[],
  { hub, bts, ccip }: Pick<DevnetOptions, "hub" | "bts" | "ccip">,
): Promise<DevnetRecords> {
  const besu = backends.find((backend) => backend.besu)?.besu;
  // The simulator knows its validators, also where its headers do not tell.
  const anchoring = besu && {
    records: recordsInMemory(),
    trustingPeriod: TRUSTING_PERIOD,
    validators: await besu.validators(),
  };
  const targets = backends.map(({ target }) => target);
  const deployments = await deployBtp({ targets, hub, anchoring, records: new Map(), ...QUIETLY });
  const chains = deployments.flatMap(({ chain: { name }, record }, i) =>
    targets[i] ? { name, record, target: targets[i] } : [],
  );
  const tetherOn = (name: string): string | undefined =>
    Object.values(anchoring?.records.read().get(name)?.tethers ?? {})[0]?.address;
  return {
    btp: bts ? await deployBts({ chains, ...QUIETLY }) : chains.map(({ record }) => record),
    ccip: ccip === false ? {} : await deployDevnetCcip(backends, hub),
    tethers: Object.fromEntries(chains.map(({ name }) => [name, tetherOn(name)])),
  };
}
