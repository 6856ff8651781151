import { getAddress, isAddress } from "ethers";
import type { Schedule } from "../anchoring/schedule";
import type { ChainSettings } from "../config/chain-settings";
import { parseSettings } from "../config/config";
import { CrosschainError, printable } from "../errors";
import type { RelayEvent } from "../relay/events";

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
  readonly hasOwnChainId: boolean;
}

export interface DevnetOptions<Name extends string = string> {
  /** The default is `["alpha", "beta"]`. */
  readonly chains?: readonly (Name | (Partial<Omit<ChainSpec, "hasOwnChainId">> & { readonly name: Name }))[];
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
  readonly onEvent?: (event: RelayEvent) => void;
}

const KEYS = ["chains", "hub", "ccip", "bts", "anchor", "settings", "onEvent"];
export const FIRST_CHAIN_ID = 31338;
/** A devnet's own properties, and the one that would make it pass for a promise. */
const RESERVED_NAMES = ["chains", "relay", "faults", "snapshot", "trace", "then"];

/** Checks the options, which may come from untyped JavaScript. */
export function chainSpecsOf(options: DevnetOptions): ChainSpec[] {
  const unknown = Object.keys(options).find((key) => !KEYS.includes(key));
  if (unknown !== undefined)
    throw new CrosschainError(`A devnet has no option "${unknown}". It has ${KEYS.join(", ")}.`);
  parseSettings(options.settings ?? {}, "In the devnet's options, settings");

  for (const key of ["ccip", "bts"] as const)
    if (![undefined, true, false].includes(options[key]))
      throw new CrosschainError(`A devnet's option ${key} is true or false.`);

  const { chains = ["alpha", "beta"], hub } = options;
  if (!Array.isArray(chains) || chains.length < 2)
    throw new CrosschainError("A devnet needs a list of at least two chains.");
  const specs = (chains as NonNullable<DevnetOptions["chains"]>).map((chain, i): ChainSpec => {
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
    const { fork, weth } = rest;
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
      hasOwnChainId: rest.chainId !== undefined,
    };
  });
  if (specs.filter(({ kind }) => kind === "besu").length > 1)
    throw new CrosschainError("A devnet has at most one Besu chain.");
  const isSchedule = ([key, value]: [string, unknown]): boolean =>
    ["every", "intervalSeconds"].includes(key) && Number.isSafeInteger(value) && (value as number) > 0;
  const { anchor = {} } = options;
  if (typeof anchor !== "object" || !Object.entries(anchor).every(isSchedule)) {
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
  const { url, block = 0, ...rest } = { ...fork };
  if (
    typeof url !== "string" ||
    !/^https?:\/\//i.test(url) ||
    !Number.isSafeInteger(block) ||
    block < 0 ||
    Object.keys(rest).length > 0
  )
    throw new CrosschainError(
      "A devnet chain's fork is { url, block }, with an http or https URL and the number of a block.",
    );
}

function checkChoice(key: string, value: string, choices: readonly string[]): void {
  if (!choices.includes(value))
    throw new CrosschainError(`A devnet chain's ${key} is ${choices.map((it) => `"${it}"`).join(" or ")}.`);
}
