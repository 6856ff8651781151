import { AbiCoder, ZeroAddress, ZeroHash } from "ethers";
import type { PolicyEngine } from "../../typechain-types/contracts/policy/PolicyEngine";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import { fromHex, toText } from "../codecs/bytes";
import type { Action } from "../codecs/policy/actions";
import { CrosschainError } from "../errors";
import { engineKit } from "./contracts";

export interface RegisteredModule {
  readonly address: string;
  /** The module's own words. */
  readonly name: string;
  readonly isRecorder: boolean;
}

export interface Verdict {
  readonly allowed: boolean;
  readonly reason: string;
  /** The address of the module whose reason that is. */
  readonly module: string | null;
}

export interface ModuleVerdict {
  readonly verdict: "allows" | "denies" | "disabled" | "fails";
  readonly reason: string;
}

/** By `ModuleCalls.Answer`. */
const ANSWERS = ["allows", "denies", "disabled"] as const;

/** A `PolicyEngine` on its chain, for reading. Strings are read as bytes, since ethers throws on one that is no UTF-8. */
export class Engine {
  readonly contract: PolicyEngine;

  constructor(
    readonly chain: EvmChain,
    readonly address: string,
  ) {
    this.contract = engineKit.at(chain, address);
  }

  /** @param origin Where the address is from, such as "--engine". */
  static async checked(chain: EvmChain, address: string, origin: string): Promise<Engine> {
    const engine = new Engine(chain, address);
    if (await engine.exists()) return engine;
    const what = (await chain.code(address)) === "0x" ? "has no code" : "is not this package's PolicyEngine";
    throw new CrosschainError(
      `${origin} is ${address}, which ${what} on ${chain.name}. \`npx hardhat policy:deploy\` deploys one.`,
    );
  }

  async exists(): Promise<boolean> {
    const answers = await Promise.all([
      ifImplemented(this.contract.getPolicyModules()),
      ifImplemented(this.contract.getAuthorizedCallers()),
      ifImplemented(this.contract.evaluateModule(ZeroAddress, ZeroHash, "0x")),
      ifImplemented(this.contract.owner()),
    ]);
    return answers.every(Boolean);
  }

  async modules(): Promise<RegisteredModule[]> {
    return Promise.all(
      (await this.contract.getPolicyModules()).map(async ({ module: address, isRecorder }) => {
        const [name] = await this.read<[string]>(engineKit.abi.encodeFunctionData("moduleName", [address]), "bytes");
        return { address, name: textOf(name), isRecorder };
      }),
    );
  }

  async verdict({ type, data }: Action): Promise<Verdict> {
    const call = engineKit.abi.encodeFunctionData("evaluateAll", [type, data]);
    const [allowed, reason, module] = await this.read<[boolean, string, string]>(call, "bool", "bytes", "address");
    return { allowed, reason: textOf(reason), module: module === ZeroAddress ? null : module };
  }

  async verdictOf(module: string, { type, data }: Action): Promise<ModuleVerdict> {
    const call = engineKit.abi.encodeFunctionData("evaluateModule", [module, type, data]);
    const [answer, reason] = await this.read<[bigint, string]>(call, "uint8", "bytes");
    return { verdict: ANSWERS[Number(answer)] ?? "fails", reason: textOf(reason) };
  }

  private async read<Values>(data: string, ...types: string[]): Promise<Values> {
    return AbiCoder.defaultAbiCoder().decode(types, await this.chain.call({ to: this.address, data })) as Values;
  }
}

export function textOf(hex: string): string {
  return toText(fromHex(hex));
}
