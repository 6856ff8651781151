import type { ChainSettings } from "../config/chain-settings";
import { parseSettings } from "../config/config";
import { CrosschainError, printable } from "../errors";
import type { RelayEvent } from "../relay/events";

export interface ChainSpec {
  readonly name: string;
  /** "icon" is a simulated ICON chain. It is the default for a chain of that name. */
  readonly kind: "evm" | "icon";
  /** By default these count up from 31338. On ICON it is the nid, by default 3. */
  readonly chainId: number;
  /** How many validators an ICON chain starts with. The default is 4. */
  readonly validators: number;
}

export interface DevnetOptions<Name extends string = string> {
  /** The default is `["alpha", "beta"]`. */
  readonly chains?: readonly (Name | (Partial<ChainSpec> & { readonly name: Name }))[];
  /** Links every chain to this one alone, so that the others reach each other in two hops. */
  readonly hub?: NoInfer<Name>;
  /** False leaves CCIP out, so that the devnet starts sooner. */
  readonly ccip?: boolean;
  /** The relay's settings, for all chains. */
  readonly settings?: Partial<ChainSettings>;
  readonly onEvent?: (event: RelayEvent) => void;
}

const KEYS = ["chains", "hub", "ccip", "settings", "onEvent"];
export const FIRST_CHAIN_ID = 31338;
/** A devnet's own properties, and the one that would make it pass for a promise. */
const RESERVED_NAMES = ["chains", "relay", "then"];

/** Checks the options, which may come from untyped JavaScript. */
export function chainSpecsOf(options: DevnetOptions): ChainSpec[] {
  const unknown = Object.keys(options).find((key) => !KEYS.includes(key));
  if (unknown !== undefined)
    throw new CrosschainError(`A devnet has no option "${unknown}". It has ${KEYS.join(", ")}.`);
  parseSettings(options.settings ?? {}, "In the devnet's options, settings");

  if (![undefined, true, false].includes(options.ccip))
    throw new CrosschainError("A devnet's option ccip is true or false.");

  const { chains = ["alpha", "beta"], hub } = options;
  if (!Array.isArray(chains) || chains.length < 2)
    throw new CrosschainError("A devnet needs a list of at least two chains.");
  const specs = (chains as NonNullable<DevnetOptions["chains"]>).map((chain, i): ChainSpec => {
    const {
      name,
      kind = name === "icon" ? "icon" : "evm",
      validators = 4,
      ...rest
    } = typeof chain === "string" ? { name: chain } : chain;
    if (kind !== "evm" && kind !== "icon") throw new CrosschainError('A devnet chain\'s kind is "evm" or "icon".');
    return { name, kind, validators, chainId: rest.chainId ?? (kind === "icon" ? 3 : FIRST_CHAIN_ID + i) };
  });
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
