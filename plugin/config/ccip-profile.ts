/** The variables of one CCIP relay. The key is not among them: it is read when it is needed. */
import type { ChainSettings } from "./chain-settings";
import { SERVICE_VARIABLES, type ServiceSettings, serviceSettingsOf } from "./service-settings";
import {
  address,
  bytes32,
  either,
  flag,
  type Kind,
  selector,
  text,
  url,
  type Variables,
  whole,
  word,
} from "./variables";

export type Side = "SOURCE" | "DEST";
export type DeliveryMode = "router" | "direct";

export interface ProfileChain {
  readonly side: Side;
  /** The chain's name. A Hardhat network of that name gives what the profile leaves out. */
  readonly network?: string;
  readonly url?: string;
  readonly fallbackUrls: readonly string[];
  readonly chainId?: number;
  readonly selector?: bigint;
  readonly router: string;
  readonly bridge: string;
  readonly settings: Partial<ChainSettings>;
}

export interface CcipProfile extends ServiceSettings {
  readonly source: ProfileChain;
  readonly dest: ProfileChain;
  readonly destWeth?: string;
  readonly tokenMapPath?: string;
  readonly mode: DeliveryMode;
  readonly startBlock: number | "latest";
  readonly skips: readonly string[];
  /** Destinations that a relay on another machine serves. */
  readonly servedElsewhere: readonly bigint[];
  readonly isShedding: boolean;
  readonly sheddingIntervals: { readonly sourcePollMs: number; readonly queuePollMs: number };
  readonly storePath?: string;
}

const OF_EACH_END = [
  "NETWORK",
  "RPC_URL",
  "RPC_FALLBACK_URLS",
  "CHAIN_ID",
  "CHAIN_SELECTOR",
  "ROUTER_ADDRESS",
  "BRIDGE_ADDRESS",
];

export const CCIP_VARIABLES: readonly string[] = [
  "PRIVATE_KEY",
  ...OF_EACH_END.map((name) => `SOURCE_${name}`),
  "SOURCE_CONFIRMATIONS",
  "SOURCE_POLL_INTERVAL_MS",
  ...OF_EACH_END.map((name) => `DEST_${name}`),
  "DEST_WETH9_ADDRESS",
  "DEST_DELIVERY_MODE",
  "DEST_MAX_FEE_GWEI",
  "START_BLOCK",
  "RELAY_SHEDDING",
  "RELAY_DELIVERY_ENABLED",
  "RELAY_SHEDDING_SOURCE_POLL_INTERVAL_MS",
  "RELAY_SHEDDING_QUEUE_POLL_MS",
  "RELAY_QUEUE_STATE_PATH",
  "RELAY_SKIP_MESSAGE_IDS",
  "RELAY_TOKEN_MAP_PATH",
  "RELAY_SERVED_ELSEWHERE",
  ...SERVICE_VARIABLES,
];

const name: Kind<string> = {
  expected: "a network's name",
  parse: (value) => /^[\w.:@ -]{1,64}$/.exec(value)?.[0],
};

const gwei: Kind<number> = {
  expected: "a number above 0, with a point before any decimals",
  parse: (value) => (/^\d{1,12}(\.\d{1,9})?$/.test(value) && Number(value) > 0 ? Number(value) : undefined),
};

export function ccipProfileOf(variables: Variables): CcipProfile {
  const isUnset = (variable: string): boolean => variables.environment.get(variable) === undefined;
  const missing = (["SOURCE", "DEST"] as const)
    .flatMap((side) => [
      ...(isUnset(`${side}_NETWORK`) ? [`${side}_RPC_URL`] : []),
      `${side}_ROUTER_ADDRESS`,
      `${side}_BRIDGE_ADDRESS`,
    ])
    .filter(isUnset);
  if (missing.length > 0) throw variables.missing(...missing);

  // Both are read, so that a bad value in either is reported.
  const switches = [variables.optional("RELAY_SHEDDING", flag), variables.optional("RELAY_DELIVERY_ENABLED", flag)];
  return {
    source: endOf(variables, "SOURCE", {
      confirmations: variables.optional("SOURCE_CONFIRMATIONS", either(whole(0), word("safe", "finalized"))),
      pollIntervalMs: variables.optional("SOURCE_POLL_INTERVAL_MS", whole(1, 2 ** 31 - 1)),
    }),
    dest: endOf(variables, "DEST", { maxFeeGwei: variables.optional("DEST_MAX_FEE_GWEI", gwei) }),
    destWeth: variables.optional("DEST_WETH9_ADDRESS", address),
    tokenMapPath: pathOf(variables, "RELAY_TOKEN_MAP_PATH"),
    mode: variables.optional("DEST_DELIVERY_MODE", word("router", "direct")) ?? "router",
    startBlock: variables.optional("START_BLOCK", either(word("latest"), whole(0))) ?? "latest",
    skips: skipsOf(variables),
    servedElsewhere: variables.list("RELAY_SERVED_ELSEWHERE", selector),
    isShedding: switches[0] === true || switches[1] === false,
    sheddingIntervals: {
      sourcePollMs: variables.interval("RELAY_SHEDDING_SOURCE_POLL_INTERVAL_MS", 60_000, 5000),
      queuePollMs: variables.interval("RELAY_SHEDDING_QUEUE_POLL_MS", 5000, 1000),
    },
    storePath: pathOf(variables, "RELAY_QUEUE_STATE_PATH"),
    ...serviceSettingsOf(variables),
  };
}

/** One list hides another like any value, and an id that is hidden gets paid. That is worth a word. */
function skipsOf(variables: Variables): string[] {
  const list = "RELAY_SKIP_MESSAGE_IDS";
  const skips = variables.list(list, { ...bytes32, expected: "a message id of 64 hex digits" });
  const [winner, ...hidden] = variables.environment.layers.filter(({ values }) => values.has(list));
  for (const { name: file, values } of hidden) {
    const ids = values.get(list)?.match(/[0-9a-f]{64}/gi) ?? [];
    const lost = ids.filter((id) => !skips.includes(`0x${id.toLowerCase()}`)).length;
    if (lost > 0)
      variables.warnings.push(
        `${list} in ${winner?.name} overrides the list in ${file}, so ${lost} of that list's ids are not skipped.`,
      );
  }
  return skips;
}

function pathOf(variables: Variables, variable: string): string | undefined {
  const path = variables.optional(variable, text);
  if (/^(~|\$\w)/.test(path ?? ""))
    throw variables.mistake(
      variable,
      "starts with something that only a shell expands. Write ${HOME}, with the braces",
    );
  return path;
}

function endOf(variables: Variables, side: Side, settings: Partial<ChainSettings>): ProfileChain {
  const network = variables.optional(`${side}_NETWORK`, name);
  return {
    side,
    network,
    url: variables.optional(`${side}_RPC_URL`, url),
    fallbackUrls: variables.list(`${side}_RPC_FALLBACK_URLS`, url),
    chainId: variables.optional(`${side}_CHAIN_ID`, whole(1)),
    selector: variables.optional(`${side}_CHAIN_SELECTOR`, selector),
    router: variables.required(`${side}_ROUTER_ADDRESS`, address),
    bridge: variables.required(`${side}_BRIDGE_ADDRESS`, address),
    settings: Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined)),
  };
}
