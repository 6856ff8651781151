import type { EvmChain } from "../chains/evm/evm-chain";
import { CrosschainError } from "../errors";
import type { Transactor } from "../relay/sending/transactor";
import type { AnchoringRecords } from "./records";
import { create, Tether, tetherKit } from "./tether";
import { trustOf, type TrustRequest } from "./trust";

/** Long enough to notice and mend a relay that has stopped, and short for how long a retired key must be kept safe. */
const DEFAULT_TRUSTING_PERIOD = 14 * 86_400;

export interface TetherOptions {
  readonly source: EvmChain;
  /** Deploys, and becomes the admin. */
  readonly transactor: Transactor;
  readonly records: AnchoringRecords;
  readonly trust?: TrustRequest;
  readonly trustingPeriod?: number;
  readonly log: (line: string) => void;
  readonly warn?: (line: string) => void;
}

/** The recorded tether of these two chains. Where there is none, it is deployed. */
export async function ensureTether(options: TetherOptions): Promise<{ tether: Tether; isNew: boolean }> {
  const { source, transactor, records, trustingPeriod = DEFAULT_TRUSTING_PERIOD, log } = options;
  const { chain, address: admin } = transactor.account;
  const known = await recordedTether(source, chain, records);
  if (known instanceof Tether) return { tether: known, isNew: false };
  if (known !== undefined && !(source.isDevelopment || chain.isDevelopment)) {
    throw new CrosschainError(`${known} Check the networks' URLs. To redeploy, remove it from the record.`);
  }
  if (known !== undefined) log(`${known} A development chain may have been reset, so it is redeployed.`);

  const { fromBlock, validators, isPinned, text } = await trustOf(source, options.trust ?? {});
  const { address } = await create(
    transactor,
    "the tether",
    tetherKit.deployment(admin, fromBlock, validators, isPinned, trustingPeriod),
  );
  const made = { address, sourceChainId: source.chainId, sourceGenesis: source.identity.split("@")[1] };
  const earlier = records.read().get(chain.name);
  records.write(chain.name, {
    ...earlier,
    chainId: chain.chainId,
    tethers: { ...earlier?.tethers, [source.name]: made },
  });
  log(`${chain.name}: deployed the tether at ${address}, trusting ${text}`);
  return { tether: new Tether(chain, address), isNew: true };
}

/** Undefined if none is recorded, and a sentence if the chains are not those of the record. */
export async function recordedTether(
  source: EvmChain,
  dest: EvmChain,
  records: AnchoringRecords,
): Promise<Tether | string | undefined> {
  const record = records.read().get(dest.name);
  const entry = record && Object.hasOwn(record.tethers, source.name) ? record.tethers[source.name] : undefined;
  if (!record || !entry) return undefined;
  const tether = new Tether(dest, entry.address);
  if (source.identity !== [entry.sourceChainId, entry.sourceGenesis ?? []].flat().join("@")) {
    return `The tether that is recorded on ${dest.name} follows a different chain from the one that ${source.name} now points to.`;
  }
  return record.chainId === dest.chainId && (await tether.exists())
    ? tether
    : `${dest.name} does not have the tether ${entry.address} that is recorded for it.`;
}

/** Fails unless an existing tether is what deploying with these options would give. */
export async function checkAsWished(
  tether: Tether,
  { source, trust = {}, trustingPeriod }: TetherOptions,
): Promise<void> {
  const period = Number(await tether.contract.trustingPeriod());
  if (trustingPeriod !== undefined && trustingPeriod !== period)
    throw new CrosschainError(`${tether.title} exists, with a trusting period of ${period} s that cannot be changed.`);
  if (trust.block === undefined && trust.validators === undefined) return;

  const { fromBlock, validators, text } = await trustOf(source, trust);
  // A set that a block brings in is trusted from the next one on.
  const epoch = await tether.contract.getEpoch(fromBlock + 1);
  if (fromBlock + 1 < epoch.fromBlock || epoch.validators.join().toLowerCase() !== validators.join())
    throw new CrosschainError(`${tether.title} exists, and does not trust ${text}. Add --renew to trust them.`);
}
