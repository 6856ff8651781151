/**
 * The part of Hardhat 3's public API that the plugin uses. This repository has Hardhat 2 installed, so the types are
 * stated here, and `npm run test:package` holds them against the real one.
 */
import type { MnemonicAccounts } from "../../../plugin/chains/evm/mnemonic";
import type { Artifacts } from "../artifacts";
import type { PluginErrorClass } from "../hosted-task";
import type { RawProvider, SigningProvider } from "../local-chains";

/** A configuration variable, which may come from the environment or the keystore. */
export interface Variable {
  get(): Promise<string>;
}

export interface Mnemonic extends Pick<MnemonicAccounts, "path" | "initialIndex"> {
  readonly mnemonic: Variable;
  readonly passphrase: Variable;
  readonly count: number;
}

export interface HttpNetwork {
  readonly type: "http";
  readonly url: Variable;
  readonly httpHeaders: Readonly<Record<string, string>>;
  readonly chainId?: number;
  readonly accounts: "remote" | Variable[] | Mnemonic;
}

export interface SimulatedNetwork {
  readonly type: "edr-simulated";
  readonly accounts: { privateKey: Variable; balance: bigint }[] | (Mnemonic & { readonly accountsBalance: bigint });
  readonly hardfork: string;
  readonly blockGasLimit?: bigint | false;
  readonly forking?: { cacheDir: string };
}

export interface UserConfig {
  readonly crosschain?: unknown;
  readonly networks?: Readonly<Record<string, { readonly forking?: { readonly url: unknown } }>>;
}

export interface Config {
  readonly crosschain: unknown;
  readonly paths: { readonly root: string; readonly cache: string };
  readonly networks: Readonly<Record<string, HttpNetwork | SimulatedNetwork>>;
}

export interface Connection {
  readonly provider: RawProvider;
  /** With hardhat-ethers. */
  readonly ethers?: { readonly provider: SigningProvider };
}

type Connect = (params: { network: string; override?: object }) => Promise<Connection>;

export interface Runtime {
  readonly config: Config;
  readonly globalOptions: { readonly network?: string; readonly coverage?: boolean };
  readonly artifacts: Artifacts;
  /** Before 3.4, `create` was called `connect`. */
  readonly network: { readonly create?: Connect; readonly connect: Connect };
}

interface Argument {
  readonly name: string;
  readonly description: string;
  readonly type?: string;
  readonly defaultValue?: string;
}

interface TaskBuilder extends Record<
  "addOption" | "addFlag" | "addPositionalArgument",
  (argument: Argument) => TaskBuilder
> {
  setAction(
    load: () => Promise<{ default: (args: Record<string, unknown>, hre: Runtime) => Promise<unknown> }>,
  ): TaskBuilder;
  build(): object;
}

interface Modules {
  config: { task: (id: string, description: string) => TaskBuilder };
  hre: { createHardhatRuntimeEnvironment: (config: object, options: object, root: string) => Promise<Runtime> };
  plugins: {
    HardhatPluginError: PluginErrorClass;
    /** Not in the first releases. */
    definePlugin?: (plugin: object) => object;
  };
}

export function hardhatModule<Name extends keyof Modules>(name: Name): Promise<Modules[Name]> {
  return import(`hardhat/${name}`) as Promise<Modules[Name]>;
}
