import type { ChainSettings } from "../config/chain-settings";
import { parseSettings } from "../config/config";
import { CrosschainError, printable } from "../errors";
import type { RelayEvent } from "../relay/events";

export interface DevnetOptions<Name extends string = string> {
  /** The default is `["alpha", "beta"]`. Chain ids count up from 31338 unless they are given. */
  readonly chains?: readonly (Name | { readonly name: Name; readonly chainId: number })[];
  /** Links every chain to this one alone, so that the others reach each other in two hops. */
  readonly hub?: NoInfer<Name>;
  /** The relay's settings, for all chains. */
  readonly settings?: Partial<ChainSettings>;
  readonly onEvent?: (event: RelayEvent) => void;
}

const KEYS = ["chains", "hub", "settings", "onEvent"];
const FIRST_CHAIN_ID = 31338;
/** A devnet's own properties, and the one that would make it pass for a promise. */
const RESERVED_NAMES = ["chains", "relay", "then"];

/** Checks the options, which may come from untyped JavaScript. */
export function chainSpecsOf(options: DevnetOptions): { name: string; chainId: number }[] {
  const unknown = Object.keys(options).find((key) => !KEYS.includes(key));
  if (unknown !== undefined)
    throw new CrosschainError(`A devnet has no option "${unknown}". It has ${KEYS.join(", ")}.`);
  parseSettings(options.settings ?? {}, "In the devnet's options, settings");

  const { chains = ["alpha", "beta"], hub } = options;
  if (!Array.isArray(chains) || chains.length < 2)
    throw new CrosschainError("A devnet needs a list of at least two chains.");
  const specs = (chains as NonNullable<DevnetOptions["chains"]>).map((chain, i) =>
    typeof chain === "string" ? { name: chain, chainId: FIRST_CHAIN_ID + i } : chain,
  );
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
