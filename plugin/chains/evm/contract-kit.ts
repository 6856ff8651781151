import { Contract, type ContractRunner, type Interface } from "ethers";
import { readerOf } from "./contract-reader";
import type { EvmChain } from "./evm-chain";

/** A factory of typechain's. */
interface Factory<Abi, Instance, Args extends unknown[], Json> {
  readonly abi: Json;
  readonly bytecode: string;
  createInterface(): Abi;
  connect(address: string): Instance;
  new (): { getDeployTransaction(...args: Args): unknown };
}

export interface ContractKit<Abi, Instance, Args extends unknown[], Json = unknown> {
  readonly abi: Abi;
  /** The ABI as the compiler wrote it. */
  readonly json: Json;
  readonly bytecode: string;
  /** For reading only. */
  readonly at: (chain: EvmChain, address: string) => Instance;
  readonly connect: (address: string, runner?: ContractRunner) => Instance;
  readonly deployment: (...args: Args) => { data: string };
}

/** Parses the ABI once. The factory does that at each use, which shows in the time that a devnet takes to start. */
export function kitOf<Abi extends Interface, Instance, Args extends unknown[], Json>(
  factory: Factory<Abi, Instance, Args, Json>,
): ContractKit<Abi, Instance, Args, Json> {
  const abi = factory.createInterface();
  const connect = (address: string, runner?: ContractRunner): Instance =>
    new Contract(address, abi, runner) as Instance;
  return {
    abi,
    json: factory.abi,
    bytecode: factory.bytecode,
    connect,
    at: (chain, address) => connect(address, readerOf(chain)),
    deployment: (...args) => ({ data: factory.bytecode + abi.encodeDeploy(args).slice(2) }),
  };
}
