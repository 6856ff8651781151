/** A devnet's contracts: ours as a test gets them, and the deployment of the project's own. */
import {
  type BaseContract,
  type BaseContractMethod,
  type BigNumberish,
  ContractFactory,
  type ContractRunner,
  type Interface,
  type Signer,
  Typed,
} from "ethers";
import type { ContractKit } from "../chains/evm/contract-kit";
import { CrosschainError, printable } from "../errors";
import type { Artifact, LocalChain } from "../host";
import { plural } from "../words";
import type { ForViem } from "./contract-types";
import { checkKeys } from "./option-keys";
import { addressOf, type AddressRef, isAbiRef, providerIn, withAddresses } from "./references";

export interface DeployOptions {
  /** For a payable constructor. */
  readonly value?: BigNumberish;
  /** By name, or by `file:name` where two have one. */
  readonly libraries?: Readonly<Record<string, AddressRef>>;
  /** The default is the chain's first. One of another chain stands for the same account on this one. */
  readonly signer?: AddressRef;
}

/** Those of ethers, which may follow a constructor's arguments. */
const OVERRIDES =
  "value gasLimit gasPrice maxFeePerGas maxPriorityFeePerGas nonce type chainId accessList from customData".split(" ");

/** Adds `address` and `abi`, and has its functions take viem's contracts and clients. So too for what `connect` gives. */
export function forViem<T extends Pick<BaseContract, "interface" | "target" | "connect" | "getFunction">, Abi>(
  contract: T,
  abi: Abi,
): T & ForViem<Abi> {
  const [connect, getFunction] = [contract.connect.bind(contract), contract.getFunction.bind(contract)];
  const methods = {
    connect: (runner: ContractRunner) => forViem(connect(runner), abi),
    getFunction: (key: string) => takingViem(getFunction(key)),
  };
  const members = { address: contract.target, abi, ...methods };
  for (const [name, value] of Object.entries(members))
    // The contract's own function of that name comes first.
    if (name in methods || !contract.interface.hasFunction(name))
      Object.defineProperty(contract, name, { value, configurable: true });
  return contract as T & ForViem<Abi>;
}

/** A contract's function, with its `staticCall` and the like. ethers has fixed those, so this is a copy. */
function takingViem(method: BaseContractMethod): BaseContractMethod {
  const converting =
    (call: (...args: unknown[]) => unknown) =>
    (...args: unknown[]): unknown =>
      call(...args.map(withAddresses));
  const members = Object.entries(Object.getOwnPropertyDescriptors(method)).map(
    ([key, it]): [string, PropertyDescriptor] => [
      key,
      typeof it.value === "function" ? { ...it, value: converting(it.value as () => unknown) } : it,
    ],
  );
  return Object.defineProperties(converting(method), Object.fromEntries(members)) as BaseContractMethod;
}

/** Connected to the chain's first signer. */
export function contractOn<T extends BaseContract, Json>(
  { signers: [admin] }: Pick<LocalChain, "signers">,
  kit: Pick<ContractKit<unknown, T, [], Json>, "connect" | "json">,
  address: string,
): T & ForViem<Json> {
  return forViem(kit.connect(address, admin), kit.json);
}

export async function deployArtifact(
  local: LocalChain,
  name: string,
  artifact: Artifact,
  args: readonly unknown[],
  optionsOrSigner: DeployOptions | AddressRef,
): Promise<BaseContract & ForViem<unknown>> {
  const given = await Promise.resolve(optionsOrSigner);
  const isSigner = typeof given === "string" || ["getAddress", "address", "account"].some((it) => it in Object(given));
  const options = (isSigner ? { signer: given } : given) as DeployOptions;
  checkKeys("deploy", options, ["value", "libraries", "signer"]);
  if (artifact.bytecode === "0x")
    throw new CrosschainError(`${name} is abstract or an interface, so it cannot be deployed.`);
  const bytecode = await linked(name, artifact, options.libraries ?? {});
  const factory = new ContractFactory(artifact.abi, bytecode, await signerOf(local, options.signer));
  const values = await argumentsFor(name, factory.interface, args);
  checkKeys("The object after a constructor's arguments", args[values.length] ?? {}, OVERRIDES);
  const overrides = {
    ...(args[values.length] as object),
    ...(options.value !== undefined && { value: options.value }),
  };
  return forViem(await factory.deploy(...values, overrides), artifact.abi);
}

async function argumentsFor(
  name: string,
  { deploy: { inputs } }: Interface,
  args: readonly unknown[],
): Promise<unknown[]> {
  const [extra, ...more] = Array.isArray(args) ? (args as unknown[]).slice(inputs.length) : [];
  const hasOverrides = Object.getPrototypeOf(extra ?? {}) === Object.prototype && !isAbiRef(extra);
  if (!Array.isArray(args) || args.length < inputs.length || !hasOverrides || more.length > 0) {
    const list = inputs.map((input) => input.format("full")).join(", ");
    throw new CrosschainError(`${name} takes a list of ${plural(inputs.length, "argument")}: [${list}].`);
  }
  const values: unknown[] = [];
  for (const [i, input] of inputs.entries()) {
    const subject = `Argument ${i + 1} of ${name}`;
    const convert = (type: string, value: unknown): unknown => {
      if (type === "address") return addressOf(value as AddressRef, subject);
      if (isAbiRef(value)) throw new CrosschainError(`${subject} is a contract, where a ${type} is expected.`);
      return value;
    };
    values.push(Typed.isTyped(args[i]) ? args[i] : await input.walkAsync(args[i], convert));
  }
  return values;
}

async function linked(
  name: string,
  { bytecode, linkReferences }: Artifact,
  libraries: NonNullable<DeployOptions["libraries"]>,
): Promise<string> {
  const needed = Object.entries(linkReferences).flatMap(([file, inFile]) =>
    Object.entries(inFile).map(([library, places]) => ({ library, fullName: `${file}:${library}`, places })),
  );
  // Hardhat 3 puts the name of the package before that of the file.
  const isNamed = (key: string, fullName: string): boolean =>
    [`:${key}`, `/${key}`].some((it) => `/${fullName}`.endsWith(it));
  for (const key of Object.keys(libraries)) {
    const { length } = needed.filter(({ fullName }) => isNamed(key, fullName));
    if (length === 1) continue;
    const list = needed.map(({ fullName }) => fullName).join(", ") || "none";
    throw new CrosschainError(
      `${name} links ${length === 0 ? "no" : "more than one"} library "${printable(key, 80)}". It needs ${list}.`,
    );
  }
  let code = bytecode;
  for (const { library, fullName, places } of needed) {
    const [, ref] = Object.entries(libraries).find(([key]) => isNamed(key, fullName)) ?? [];
    if (ref === undefined)
      throw new CrosschainError(
        `${name} needs the library ${library}. Deploy it, and pass { libraries: { ${library} } }.`,
      );
    const digits = (await addressOf(ref, `The library ${library}`)).slice(2);
    for (const { start } of places)
      code = code.slice(0, 2 + 2 * start) + digits + code.slice(2 + 2 * start + digits.length);
  }
  return code;
}

async function signerOf(local: LocalChain, ref: AddressRef | undefined): Promise<Signer | undefined> {
  if (ref === undefined) return local.signers[0];
  if (providerIn(ref) === local.provider && "sendTransaction" in Object(ref)) return ref as Signer;
  // A wallet with a key of its own.
  if ("signingKey" in Object(ref)) return (ref as Signer).connect(local.provider);
  return local.signerOf(await addressOf(ref, "The signer"));
}
