import { z } from "zod";
import { CrosschainError, printable } from "../errors";
import { type ChainSettings, MIN_TX_BYTES } from "./chain-settings";
import { type FreshnessSettings, freshnessSettingsOf } from "./freshness-settings";

export interface NetworkConfig extends Partial<ChainSettings> {
  /** The default is "icon" if the URL's path has `/api/v3`, and otherwise "evm". */
  readonly kind?: "evm" | "icon";
  /** More URLs of the same chain, used when the network's own `url` fails. */
  readonly fallbackUrls?: readonly string[];
  /** Which of the network's `accounts` relays. The default is the first, which also deploys and sends. */
  readonly relayAccount?: number;
  /** The chain's name in BTP addresses. The default is its id in hex with `.eth`, such as `0x1.eth`. */
  readonly btpNetwork?: string;
}

interface ProtocolNames {
  readonly name: string;
  readonly title: string;
}

/** The `crosschain` key of a Hardhat config. It only tunes: tasks work without it. */
export interface CrosschainConfig {
  /** The folder of deployment records. The default is `deployments`. */
  readonly deployments?: string;
  /** The relay's SQLite file. The default is `.crosschain/relay.db`. */
  readonly store?: string;
  /** The thresholds of the freshness API. */
  readonly freshness?: Partial<FreshnessSettings>;
  /** Protocols of your own, each a `Protocol` of `hardhat-crosschain/status`, for the tasks that trace and report. */
  readonly protocols?: readonly (ProtocolNames | (ProtocolNames & Readonly<Record<string, unknown>>))[];
  /** By Hardhat network name. */
  readonly networks?: Readonly<Record<string, NetworkConfig>>;
}

function whole(min: number, max = 2 ** 31 - 1): z.ZodNumber {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.number({ error }).int({ error }).min(min, { error }).max(max, { error });
}

function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<{ -readonly [K in keyof Shape]: z.ZodOptional<Shape[K]> }, z.core.$strict> {
  return z
    .strictObject(shape, {
      error: (issue) =>
        issue.code === "unrecognized_keys"
          ? `has the unknown key "${printable(issue.keys[0] ?? "", 40)}". Its keys are ${Object.keys(shape).join(", ")}`
          : "must be an object",
    })
    .partial();
}

const path = z.string({ error: "must be a path" }).min(1, { error: "must be a path" });

const settings = {
  confirmations: z.union([whole(0), z.enum(["safe", "finalized"])], {
    error: 'must be a number of blocks, "safe" or "finalized"',
  }),
  pollIntervalMs: whole(1),
  requestTimeoutMs: whole(1),
  maxLogBlocks: whole(1),
  maxTxBytes: whole(MIN_TX_BYTES),
  maxTxGas: whole(100_000, Number.MAX_SAFE_INTEGER),
  maxInFlight: whole(1, 64),
  maxFeeGwei: z.number({ error: "must be a number" }).positive({ error: "must be above 0" }).max(1e12),
  bumpAfterMs: whole(1),
  lagMs: whole(0),
  maxFinalityLagMs: whole(1),
  e2eTimeoutMs: whole(1),
};

const network = section({
  kind: z.enum(["evm", "icon"], { error: 'must be "evm" or "icon"' }),
  fallbackUrls: z.array(z.string({ error: "must be a URL" }), { error: "must be a list of URLs" }),
  relayAccount: whole(0),
  btpNetwork: z
    .string({ error: "must be text" })
    .regex(/^(?=.{3,79}$)[\w.~-]+\.[\w~-]+$/, { error: 'must be <nid>.<system>, such as "0x1.eth"' }),
  ...settings,
});

const names = z.object({ name: z.string().min(1), title: z.string() });
/** Passed on as it is, with its functions. */
const protocol = z.custom<z.infer<typeof names>>((value) => names.safeParse(value).success, {
  error: "must be an object with a name and a title",
});

const schema: z.ZodType<CrosschainConfig> = section({
  deployments: path,
  store: path,
  freshness: section({
    sampleMs: whole(10),
    upstreamTimeoutMs: whole(1),
    sampleStaleSeconds: whole(1),
    headStaleSeconds: whole(1),
    indexLagSeconds: whole(0),
    indexLagBlocks: whole(0),
    activeSeconds: whole(0),
    quietSeconds: whole(0),
    windowSeconds: whole(1),
    probeBlocks: whole(1),
  }),
  networks: z.record(z.string(), network, { error: "must be an object with a key for each network" }),
  protocols: z.array(protocol, { error: "must be a list of protocols" }),
});

/** A network's entry without the keys that are no chain settings. */
export function chainSettingsIn(config: NetworkConfig): Partial<ChainSettings> {
  return Object.fromEntries(Object.entries(config).filter(([key]) => key in settings));
}

export function parseSettings(value: unknown, subject: string): Partial<ChainSettings> {
  return parse(section(settings), value, subject);
}

export function parseConfig(value: unknown, networkNames: readonly string[]): CrosschainConfig {
  const config = parse(schema, value ?? {}, "In the Hardhat config, crosschain");
  const { activeSeconds, quietSeconds, sampleMs, sampleStaleSeconds } = freshnessSettingsOf(config.freshness);
  if (activeSeconds > quietSeconds)
    throw new CrosschainError(
      "In the Hardhat config, crosschain.freshness.activeSeconds must not be above quietSeconds.",
    );
  if (sampleMs >= sampleStaleSeconds * 1000)
    throw new CrosschainError(
      "In the Hardhat config, crosschain.freshness.sampleMs must be shorter than sampleStaleSeconds.",
    );
  const unknown = Object.keys(config.networks ?? {}).find((name) => !networkNames.includes(name));
  if (unknown !== undefined) {
    throw new CrosschainError(
      `In the Hardhat config, crosschain.networks.${printable(unknown, 40)} matches no entry of networks (${networkNames.join(", ")}).`,
    );
  }
  return config;
}

export function freshnessSettingsIn(host: { config: unknown; networkNames: readonly string[] }): FreshnessSettings {
  return freshnessSettingsOf(parseConfig(host.config, host.networkNames).freshness);
}

/** Errors name the key and never repeat its value, which may be a secret. */
function parse<T>(shape: z.ZodType<T>, value: unknown, subject: string): T {
  const result = shape.safeParse(value);
  if (result.success) return result.data;
  const issue = result.error.issues[0];
  throw new CrosschainError(`${[subject, ...(issue?.path ?? [])].join(".")} ${issue?.message}.`);
}
