/** Deploys contracts that a test compiles, on a sandbox, with a multisig as their owner. `mutation:audit` uses it too. */
import { readFileSync } from "node:fs";
import { type BaseContract, BrowserProvider, ContractFactory, type InterfaceAbi, JsonRpcSigner, toBeHex } from "ethers";
import solc from "solc";
import type { Provider } from "../../plugin/chains/rpc/endpoint";
import { nobody, Sandbox } from "../../plugin/policy/audit/sandbox/sandbox";
import { ReferenceMultisig__factory } from "../../typechain-types/factories/contracts/mocks/PolicyProbes.sol/ReferenceMultisig__factory";

export interface Artifact {
  readonly abi: InterfaceAbi;
  readonly bytecode: string;
}

export interface Workshop {
  readonly sandbox: Sandbox;
  readonly admin: JsonRpcSigner;
  readonly guard: string;
  readonly tokens: readonly { address: string; decimals: number; dollars: bigint }[];
  /** What `deploy` has made, by name. */
  readonly made: Record<string, BaseContract>;
  readonly deploy: <T = BaseContract>(what: string | Artifact, ...args: unknown[]) => Promise<T>;
}

interface Output {
  readonly contracts: Record<string, Record<string, { abi: InterfaceAbi; evm: { bytecode: { object: string } } }>>;
  readonly errors?: readonly { severity: string; formattedMessage: string }[];
}

/** Compiles sources that may import OpenZeppelin's. */
export function compile(sources: object, outputSelection: object): Output["contracts"] {
  const settings = { evmVersion: "cancun", optimizer: { enabled: true }, outputSelection };
  const { contracts, errors = [] }: Output = JSON.parse(
    solc.compile(JSON.stringify({ language: "Solidity", sources, settings }), {
      import: (path: string) => ({ contents: readFileSync(require.resolve(path), "utf8") }),
    }),
  );
  const problems = errors.filter(({ severity }) => severity === "error").map((it) => it.formattedMessage);
  if (problems.length > 0) throw new Error(problems.join("\n"));
  return contracts;
}

/** Of each contract in one file, by its name. */
export function artifactsOf(content: string): Record<string, Artifact> {
  const { file = {} } = compile({ file: { content } }, { file: { "*": ["abi", "evm.bytecode.object"] } });
  return Object.fromEntries(
    Object.entries(file).map(([name, { abi, evm }]) => [name, { abi, bytecode: evm.bytecode.object }]),
  );
}

export async function workshop(provider: Provider, artifacts: Record<string, Artifact>): Promise<Workshop> {
  const sandbox = await Sandbox.open("the test chain", provider);
  const { data } = await new ReferenceMultisig__factory().getDeployTransaction([nobody("one"), nobody("two")], 2);
  const owner = await sandbox.deploy(nobody("deployer"), { data });
  await sandbox.fund(owner);
  const admin = new JsonRpcSigner(new BrowserProvider(provider, undefined, { cacheTimeout: -1 }), owner);
  const tokens = [
    { address: nobody("ether"), decimals: 18, dollars: 2000n },
    { address: nobody("dollar"), decimals: 6, dollars: 1n },
  ];
  // Each answers any call with its decimals.
  for (const { address, decimals } of tokens)
    await sandbox.setCode(address, `0x60${toBeHex(decimals).slice(2)}60005260206000f3`);

  const made: Workshop["made"] = {};
  const deploy = async <T>(what: string | Artifact, ...args: unknown[]): Promise<T> => {
    const { abi, bytecode } = typeof what === "string" ? (artifacts[what] as Artifact) : what;
    const contract = await new ContractFactory(abi, bytecode, admin).deploy(...args);
    if (typeof what === "string") made[what] = contract;
    return contract as T;
  };
  return { sandbox, admin, tokens, guard: nobody("guard"), made, deploy };
}
