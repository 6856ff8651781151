import { getAddress, isAddress } from "ethers";
import type { Schedule } from "../anchoring/schedule";
import type { ChainSettings } from "../config/chain-settings";
import { parseSettings } from "../config/config";
import { selector as selectorKind } from "../config/variables";
import { CrosschainError, printable } from "../errors";
import type { RelayEvent } from "../relay/events";
import { checkMaxHops } from "./hop-limit";
import { checkKeys } from "./option-keys";

export interface ChainSpec {
  readonly name: string;
  /** "icon" and "besu" are simulated chains. Each is the default for a chain of that name. */
  readonly kind: "evm" | "icon" | "besu";
  /** By default these count up from 31338. On Besu the default is 138. On ICON it is the nid, by default 3. */
  readonly chainId: number;
  /** How many validators a simulated chain starts with. The default is 4. */
  readonly validators: number;
  /** Of a Besu chain. The default is "qbft". */
  readonly consensus: "qbft" | "ibft2";
  /** Where a Besu chain keeps its validators. The default is "header". */
  readonly validatorMode: "header" | "contract";
  /** Makes an EVM chain a fork of this node, by default of its latest block, and with its chain id. */
  readonly fork?: { readonly url: string; readonly block?: number };
  /** On a fork, the WETH that CCIP is to use in place of a new one. */
  readonly weth?: string;
  readonly selector?: bigint;
  /** The address that its CCIP router is to have. On a fork, that of the router which it replaces. */
  readonly routerAt?: string;
  readonly hasOwnChainId: boolean;
}

export type ChainOptions<Name extends string> = Partial<Omit<ChainSpec, "hasOwnChainId" | "selector">> & {
  readonly name: Name;
  /** Its CCIP chain selector. The default is Chainlink's for its chain id, or one made from that. */
  readonly selector?: bigint | number | string;
};

export interface DevnetOptions<Name extends string = string> {
  /** The default is `["alpha", "beta"]`. */
  readonly chains?: readonly (Name | ChainOptions<Name>)[];
  /** Links every chain to this one alone, so that the others reach each other in two hops. ICON is linked to all. */
  readonly hub?: NoInfer<Name>;
  /** False leaves CCIP out, so that the devnet starts sooner. */
  readonly ccip?: boolean;
  /** True adds the token service, with each chain's coin wrapped on the others. */
  readonly bts?: boolean;
  /** Which of a Besu chain's blocks the relay anchors. The default is `{ every: 1 }`, and `{}` is only those that it must. */
  readonly anchor?: Schedule;
  /** The relay's settings, for all chains. */
  readonly settings?: Partial<ChainSettings>;
  /** After how many messages and replies in a row a matcher or `drain` gives up. The default is 100. */
  readonly maxHops?: number;
  readonly onEvent?: (event: RelayEvent) => void;
}

const KEYS = ["chains", "hub", "ccip", "bts", "anchor", "settings", "maxHops", "onEvent"];
const CCIP_KEYS = ["weth", "selector", "routerAt"] as const;
const CHAIN_KEYS = ["name", "kind", "chainId", "validators", "consensus", "validatorMode", "fork", ...CCIP_KEYS];
export const FIRST_CHAIN_ID = 31338;
/** A devnet's own properties, and the one that would make it pass for a promise. */
const RESERVED_NAMES = "chains relay faults assertions addToken addPools addFeeToken snapshot trace then".split(" ");

/** Checks the options, which may come from untyped JavaScript. */
export function chainSpecsOf(options: DevnetOptions): ChainSpec[] {
  checkKeys("A devnet", options, KEYS);
  if (options.maxHops !== undefined) checkMaxHops(options.maxHops);
  if (!["undefined", "function"].includes(typeof options.onEvent))
    throw new CrosschainError("A devnet's option onEvent is a function.");
  parseSettings(options.settings ?? {}, "In the devnet's options, settings");

  for (const key of ["ccip", "bts"] as const)
    if (![undefined, true, false].includes(options[key]))
      throw new CrosschainError(`A devnet's option ${key} is true or false.`);

  const { chains = ["alpha", "beta"], hub } = options;
  if (!Array.isArray(chains) || chains.length < 2)
    throw new CrosschainError("A devnet needs a list of at least two chains.");
  const specs = (chains as NonNullable<DevnetOptions["chains"]>).map((chain, i): ChainSpec => {
    if (typeof chain !== "string") checkKeys("A devnet's chain", chain, CHAIN_KEYS);
    const {
      name,
      kind = name === "icon" ? "icon" : name === "besu" ? "besu" : "evm",
      consensus = "qbft",
      validatorMode = "header",
      validators = 4,
      ...rest
    } = typeof chain === "string" ? { name: chain } : chain;
    checkChoice("kind", kind, ["evm", "icon", "besu"]);
    checkChoice("consensus", consensus, ["qbft", "ibft2"]);
    checkChoice("validatorMode", validatorMode, consensus === "qbft" ? ["header", "contract"] : ["header"]);
    const chainId = rest.chainId ?? { evm: FIRST_CHAIN_ID + i, icon: 3, besu: 138 }[kind];
    const { fork, weth, selector, routerAt } = rest;
    const forCcip = CCIP_KEYS.slice(1).find((key) => rest[key] !== undefined);
    if (forCcip && (kind === "icon" || options.ccip === false))
      throw new CrosschainError(`A devnet chain's ${forCcip} is for CCIP, which that chain does not have.`);
    if (routerAt !== undefined && !(isAddress(routerAt) && BigInt(routerAt) >= 1024n))
      throw new CrosschainError("A devnet chain's routerAt is the address of a contract.");
    if (fork !== undefined) checkFork(kind, fork);
    if (weth !== undefined && !(fork && isAddress(weth)))
      throw new CrosschainError("A devnet chain's weth is the address of a token on its fork.");
    return {
      name,
      kind,
      validators,
      consensus,
      validatorMode,
      chainId,
      fork,
      weth: weth && getAddress(weth),
      selector: selector === undefined ? undefined : selectorOf(selector),
      routerAt: routerAt && getAddress(routerAt),
      hasOwnChainId: rest.chainId !== undefined,
    };
  });
  if (specs.filter(({ kind }) => kind === "besu").length > 1)
    throw new CrosschainError("A devnet has at most one Besu chain.");
  const isSchedule = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) > 0;
  const { anchor = {} } = options;
  checkKeys("A devnet's anchor", anchor, ["every", "intervalSeconds"]);
  if (!Object.values(anchor).every(isSchedule)) {
    throw new CrosschainError(
      "A devnet's option anchor is { every } or { intervalSeconds }, with a whole number above 0.",
    );
  }
  const names = specs.map(({ name }) => name);
  for (const [i, { name, chainId }] of specs.entries()) {
    if (typeof name !== "string" || !/^[a-z][\w-]*$/i.test(name) || RESERVED_NAMES.includes(name)) {
      throw new CrosschainError(
        `"${printable(String(name), 40)}" cannot name a devnet chain. Use letters, digits, - and _, but not ${RESERVED_NAMES.join(", ")}.`,
      );
    }
    if (names.indexOf(name) !== i) throw new CrosschainError(`The devnet has two chains named ${name}.`);
    if (!Number.isSafeInteger(chainId) || chainId < 1)
      throw new CrosschainError(`The chain id of ${name} must be a whole number above 0.`);
  }
  if (hub !== undefined && !names.includes(hub))
    throw new CrosschainError(`The hub ${printable(hub, 40)} is none of ${names.join(", ")}.`);
  return specs;
}

/** The URL is not repeated, since it may hold a key. */
function checkFork(kind: string, fork: ChainSpec["fork"]): void {
  if (kind !== "evm")
    throw new CrosschainError("A simulated chain makes its own history, so only an EVM chain can be a fork.");
  if (typeof fork === "object") checkKeys("A devnet chain's fork", fork, ["url", "block"]);
  const { url, block = 0 } = { ...fork };
  if (typeof url !== "string" || !/^https?:\/\//i.test(url) || !Number.isSafeInteger(block) || block < 0)
    throw new CrosschainError(
      "A devnet chain's fork is { url, block }, with an http or https URL and the number of a block.",
    );
}

function selectorOf(given: bigint | number | string): bigint {
  // A number above 2^53 has lost digits already.
  const isExact = typeof given !== "number" || Number.isSafeInteger(given);
  const value = isExact ? selectorKind.parse(String(given)) : undefined;
  if (value !== undefined) return value;
  throw new CrosschainError("A devnet chain's selector is a bigint or a decimal string, from 1 to 2^64 - 1.");
}

function checkChoice(key: string, value: string, choices: readonly string[]): void {
  if (!choices.includes(value))
    throw new CrosschainError(`A devnet chain's ${key} is ${choices.map((it) => `"${it}"`).join(" or ")}.`);
}
