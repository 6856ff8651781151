import { closeSync, existsSync, openSync, readSync } from "node:fs";
import { join, relative } from "node:path";
import { type CcipRecord, ccipRecordsIn } from "../../plugin/ccip/records";
import {
  checkedDest,
  checkedRouter,
  checkedSource,
  type Dest,
  type Route,
  type RouterDeployment,
  type Source,
} from "../../plugin/ccip/route";
import { readTokenMap, type TokenChoice, tokenChoiceOf } from "../../plugin/ccip/token-choice";
import { EvmAccount } from "../../plugin/chains/evm/evm-account";
import { EvmChain } from "../../plugin/chains/evm/evm-chain";
import { keyOf } from "../../plugin/chains/networks";
import { WrongChainError } from "../../plugin/chains/rpc/rpc";
import { isRpcError } from "../../plugin/chains/rpc/rpc-error";
import { CCIP_VARIABLES, type CcipProfile, ccipProfileOf, type ProfileChain } from "../../plugin/config/ccip-profile";
import { privateKey, type Variables } from "../../plugin/config/variables";
import { CrosschainError, messageOf } from "../../plugin/errors";
import type { TaskContext } from "../cli/task";
import { isFile, loadVariables, profileFile, profilesWith } from "../project/env-files";
import { Project } from "../project/project";

/** Every profile has this, while the source's variables may be shared in `.env`. */
export const PROFILE_MARK = "DEST_ROUTER_ADDRESS";

export interface Chosen {
  /** Undefined for the default profile. */
  readonly name?: string;
  readonly variables: Variables;
}

/** The named profile; or else the default one if that is set up, or the only one that there is. */
export function chooseProfile({ host, terminal }: TaskContext, given: string | undefined): Chosen {
  const { root } = host.paths;
  const load = (name?: string): Chosen => ({ name, variables: loadVariables(root, name, CCIP_VARIABLES) });
  if (given !== undefined) {
    if (isFile(join(root, profileFile(given)))) return load(given);
    const others = profilesWith(root, PROFILE_MARK);
    const advice =
      others.length > 0 ? `The profiles are ${others.join(", ")}.` : "`npx hardhat ccip:deploy` writes one.";
    throw new CrosschainError(`There is no ${profileFile(given)} in ${root}. ${advice}`);
  }
  const fallback = load();
  const [only, ...more] = fallback.variables.environment.originOf(PROFILE_MARK) ? [] : profilesWith(root, PROFILE_MARK);
  if (only === undefined) return fallback;
  if (more.length > 0) throw new CrosschainError(`Choose a profile with --profile: ${[only, ...more].join(", ")}.`);
  terminal.log(`Using the only profile, ${only}.`);
  return load(only);
}

/** A CCIP profile, and the chains that it leads to. Each end is reached only if it is asked for. */
export class Profile {
  readonly name?: string;
  readonly variables: Variables;
  readonly settings: CcipProfile;
  /** To repeat in advice, such as " --profile bsc". */
  readonly flag: string;

  private readonly project: Project;
  private readonly opened: EvmChain[] = [];

  constructor(
    private readonly context: TaskContext,
    { name, variables }: Chosen = chooseProfile(context, context.args.text("profile")),
  ) {
    if (
      name === undefined &&
      !CCIP_VARIABLES.some((it) => /^(SOURCE|DEST)_/.test(it) && variables.environment.originOf(it))
    )
      throw new CrosschainError(
        "This project has no CCIP profile. `npx hardhat ccip:deploy --source <a> --dest <b>` writes one.",
      );
    this.name = name;
    this.variables = variables;
    this.settings = ccipProfileOf(variables);
    this.flag = name === undefined ? "" : ` --profile ${name}`;
    this.project = new Project(context.host);
    for (const warning of variables.warnings) context.terminal.warn(warning);
  }

  async source(): Promise<Source> {
    return checkedSource(await this.connect(this.settings.source), this.settings.source, this.variables);
  }

  async dest(): Promise<Dest> {
    return checkedDest(await this.connect(this.settings.dest), this.settings.dest, this.variables);
  }

  async destRouter(): Promise<RouterDeployment> {
    return checkedRouter(await this.connect(this.settings.dest), this.settings.dest, this.variables);
  }

  async route(): Promise<Route> {
    const [source, dest] = await Promise.all([this.source(), this.dest()]);
    if (source.selector !== dest.selector) return { source, dest };
    throw this.variables.mistake(
      "DEST_ROUTER_ADDRESS",
      `has the source's own selector, ${source.selector}. Check DEST_RPC_URL`,
    );
  }

  /** Undefined if the profile leaves the key to its Hardhat networks, by naming them and having no such variable. */
  key(): string | undefined {
    const { variables, settings } = this;
    const isLeftOut = variables.environment.originOf("PRIVATE_KEY") === undefined;
    const hasNetwork = this.context.host.networkNames.includes(settings.dest.network ?? "");
    return isLeftOut && hasNetwork ? undefined : variables.required("PRIVATE_KEY", privateKey);
  }

  /** @param role Picks one of a Hardhat network's accounts. `PRIVATE_KEY` serves for both. */
  async account({ chain }: RouterDeployment, role: "owner" | "relayer"): Promise<EvmAccount> {
    const key = this.key();
    if (key !== undefined) return new EvmAccount(chain, key);
    const access = await this.context.host.network(chain.name);
    if (!access) throw this.variables.missing("PRIVATE_KEY");
    const index = role === "owner" ? 0 : (this.project.config.networks?.[chain.name]?.relayAccount ?? 0);
    return new EvmAccount(chain, await keyOf(chain, access, index));
  }

  tokens(route: Route): TokenChoice {
    const { destWeth, tokenMapPath } = this.settings;
    const weth =
      destWeth === undefined ? undefined : { address: destWeth, origin: this.variables.subject("DEST_WETH9_ADDRESS") };
    try {
      const map =
        tokenMapPath === undefined
          ? undefined
          : readTokenMap(this.project.path(tokenMapPath), `The token map ${tokenMapPath}`);
      return tokenChoiceOf(route, weth, map);
    } catch (error) {
      throw new CrosschainError(`${this.variables.subject("RELAY_TOKEN_MAP_PATH")}: ${messageOf(error)}`);
    }
  }

  records(): ReadonlyMap<string, CcipRecord> {
    return ccipRecordsIn(this.project.deployments).read();
  }

  /** `notice` is set if the path holds a JSON file, such as another relay's queue. The store is then kept beside it. */
  store(): { path: string; notice?: string } {
    const { storePath = join(".crosschain", this.name === undefined ? "ccip.db" : `ccip-${this.name}.db`) } =
      this.settings;
    const path = this.project.path(storePath);
    const beside = `${path}.db`;
    if (!existsSync(path)) return { path: isFile(beside) ? beside : path };
    if (!holdsJson(path)) return { path };
    const notice =
      `${this.variables.subject("RELAY_QUEUE_STATE_PATH")} names a JSON file, which is neither read nor changed. The store ` +
      `is ${relative(process.cwd(), beside)}. If that file has queued messages, set START_BLOCK to before them.`;
    return { path: beside, notice };
  }

  close(): void {
    for (const chain of this.opened) chain.close();
  }

  private async connect({ side, network, url, fallbackUrls, chainId, settings }: ProfileChain): Promise<EvmChain> {
    const { variables } = this;
    const access = network === undefined ? undefined : await this.context.host.network(network);
    const main =
      url === undefined || url === access?.url ? access && { url: access.url, headers: access.headers } : url;
    if (main === undefined)
      throw variables.mistake(
        `${side}_NETWORK`,
        `is not a network in the Hardhat config, and ${side}_RPC_URL is not set`,
      );
    const tuning = this.project.config.networks?.[network ?? ""] ?? {};
    try {
      const chain = await EvmChain.connect({
        name: network ?? (side === "SOURCE" ? "source" : "destination"),
        endpoints: [main, ...fallbackUrls, ...(typeof main === "string" ? [] : (tuning.fallbackUrls ?? []))],
        chainId,
        settings: { ...this.project.settingsOf(network ?? ""), ...settings },
        ceilingSetting: side === "DEST" ? "DEST_MAX_FEE_GWEI" : undefined,
      });
      this.opened.push(chain);
      return chain;
    } catch (error) {
      if (!isRpcError(error) && !(error instanceof WrongChainError)) throw error;
      throw new CrosschainError(
        `${variables.subject(url === undefined ? `${side}_NETWORK` : `${side}_RPC_URL`)}: ${error.message}`,
      );
    }
  }
}

/** Runs `action` on the profile that the task's arguments name. */
export async function withProfile(context: TaskContext, action: (profile: Profile) => Promise<void>): Promise<void> {
  const profile = new Profile(context);
  await action(profile).finally(() => profile.close());
}

/** By its first bytes, in any encoding; or by its name, unless it is a database. */
function holdsJson(path: string): boolean {
  if (!isFile(path)) return false;
  const start = Buffer.alloc(64);
  try {
    const file = openSync(path, "r");
    readSync(file, start);
    closeSync(file);
  } catch {
    // Opening it as a store will say why it cannot be read.
    return false;
  }
  const text = start.toString("latin1");
  return !text.startsWith("SQLite format 3") && (/\.json$/i.test(path) || /^[^!-~]*[[{]/.test(text));
}
