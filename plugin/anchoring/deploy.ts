import { BesuReader } from "../chains/besu/besu-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import { checkSigners, SealError } from "../codecs/besu/seals";
import { CrosschainError } from "../errors";
import type { Transactor } from "../relay/sending/transactor";
import { plural } from "../words";
import type { AnchoringRecords } from "./records";
import { BEYOND_ALL_BLOCKS, create, Tether, tetherKit, transact } from "./tether";

/** Long enough to notice and mend a relay that has stopped, and short for how long a retired key must be kept safe. */
const DEFAULT_TRUSTING_PERIOD = 14 * 86_400;

/** The block whose validators a tether is to trust. Whatever is left out is taken from the source's node. */
export interface TrustRequest {
  readonly block?: number;
  readonly hash?: string;
  /** Needed on a chain whose headers do not list them. */
  readonly validators?: readonly string[];
}

export interface TetherOptions {
  readonly source: EvmChain;
  /** Deploys, and becomes the admin. */
  readonly transactor: Transactor;
  readonly records: AnchoringRecords;
  readonly trust?: TrustRequest;
  readonly trustingPeriod?: number;
  readonly log: (line: string) => void;
}

interface Trust {
  readonly fromBlock: number;
  readonly validators: string[];
  readonly isPinned: boolean;
  /** For the log. */
  readonly text: string;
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

/** The admin's two ways to name validators: `recover` for a frozen tether, which discards its anchors. */
export async function appointValidators(
  tether: Tether,
  way: "setValidators" | "recover",
  { source, transactor, trust = {}, log }: TetherOptions,
): Promise<void> {
  const { address } = transactor.account;
  const admin = await tether.contract.admin();
  if (admin !== address)
    throw new CrosschainError(`${tether.title} has the admin ${admin}, so ${address} cannot call ${way}.`);

  // A renewal leaves no gap: it goes on from the latest anchor.
  const latest = way === "setValidators" ? await tether.latest() : undefined;
  const block = trust.block ?? (latest === undefined ? undefined : Math.min(latest + 1, (await source.head()).number));
  const { fromBlock, validators, isPinned, text } = await trustOf(source, { ...trust, block });
  const last = await tether.contract.getEpoch(BEYOND_ALL_BLOCKS);
  const appoint = (...set: [number | bigint, string[], boolean]): Promise<unknown> =>
    transact(transactor, way === "recover" ? "recover the tether" : "set the validators", {
      to: tether.address,
      data: tetherKit.abi.encodeFunctionData(way as "recover", set),
    });
  await appoint(fromBlock, validators, isPinned);
  log(`${tether.chain.name}: the tether now trusts ${text}`);

  // Naming a set discards all later ones, and the tether would not find its way back to today's.
  if (way === "setValidators" && last.fromBlock > fromBlock && !last.isExpired) {
    await appoint(last.fromBlock, [...last.validators], last.isPinned);
    log(`${tether.chain.name}: from block ${last.fromBlock} on, it still trusts the same validators as before`);
  }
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

async function trustOf(source: EvmChain, wish: TrustRequest): Promise<Trust> {
  const reader = new BesuReader(source);
  const header = await reader.header(wish.block ?? (await source.head()).number);
  const subject = `Block ${header.number} of ${source.name}`;
  if (wish.hash !== undefined && wish.hash !== header.hash)
    throw new CrosschainError(`${subject} has the hash ${header.hash} on its node, not ${wish.hash}.`);

  const isPinned = header.validators.length === 0;
  const validators = (wish.validators ?? header.validators).map((address) => address.toLowerCase()).sort();
  if (validators.length === 0) {
    throw new CrosschainError(
      `${subject} lists no validators, so the chain keeps them in a contract. Give them to \`npx hardhat anchor:deploy\` with --validators: what its getValidators() returns at the block before.`,
    );
  }
  if (!isPinned && validators.join() !== header.validators.toSorted().join()) {
    throw new CrosschainError(`${subject} lists other validators than --validators: ${header.validators.join(", ")}.`);
  }
  try {
    // Nobody seals the genesis block.
    if (header.number > 0) checkSigners(reader.signers(header), validators);
  } catch (error) {
    throw error instanceof SealError
      ? new CrosschainError(`${subject} is not sealed by those validators. ${error.message}`)
      : error;
  }
  return {
    fromBlock: header.number,
    validators,
    isPinned,
    text: `the ${plural(validators.length, "validator")} of ${source.name}'s block ${header.number}, ${header.hash}`,
  };
}
