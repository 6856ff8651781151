/** Calls contracts under a cap on gas, and tells a custom error from every other way of failing. */
import { concat, Interface, type InterfaceAbi } from "ethers";
import hre from "hardhat";
import { OutOfGas } from "./outcome";
import { refuse } from "./target";

export const GAS_CAP = 12_000_000;
/** The most that a transaction may have (EIP-7825). What the cap leaves of it pays for the call data. */
const TRANSACTION_GAS = 2 ** 24;

export interface Parser {
  readonly address: string;
  /** Leaves no state behind. Text is given and returned as bytes, since it need not be UTF-8. */
  call(method: string, ...args: unknown[]): Promise<never[]>;
  send(method: string, ...args: unknown[]): Promise<void>;
}

export class Evm {
  /** The most that one call has used. */
  peakGas = 0;
  private readonly errors = new Map<string, string>();

  private constructor(private readonly meter: { target: string; interface: Interface }) {}

  static async start(): Promise<Evm> {
    return new Evm(await hre.ethers.deployContract("GasMeter"));
  }

  /** Who contracts are called by. */
  get caller(): string {
    return this.meter.target;
  }

  async deploy(name: string, ...args: unknown[]): Promise<Parser> {
    const { target, interface: declared } = await hre.ethers.deployContract(name, args);
    declared.forEachError((error) => this.errors.set(error.selector, error.name));
    const asBytes = new Interface(JSON.parse(declared.formatJson().replaceAll('"string', '"bytes')) as InterfaceAbi);
    const request = (method, values) => {
      const encoded = asBytes.getAbiCoder().encode(asBytes.getFunction(method).inputs, values);
      const data = concat([declared.getFunction(method).selector, encoded]);
      return {
        to: this.caller,
        gas: `0x${TRANSACTION_GAS.toString(16)}`,
        data: this.meter.interface.encodeFunctionData("measure", [target, data, GAS_CAP]),
      };
    };
    return {
      address: target,
      call: async (method, ...values) => {
        const result = this.resultOf(await hre.network.provider.send("eth_call", [request(method, values)]));
        return asBytes.decodeFunctionResult(method, result).toArray(true);
      },
      send: async (method, ...values) => {
        this.resultOf(await hre.network.provider.send("eth_call", [request(method, values)]));
        await hre.network.provider.send("eth_sendTransaction", [request(method, values)]);
      },
    };
  }

  private resultOf(measured: string): string {
    const [ok, result, used] = this.meter.interface.decodeFunctionResult("measure", measured);
    this.peakGas = Math.max(this.peakGas, Number(used));
    if (ok) return result;
    const name = this.errors.get(result.slice(0, 10));
    if (name) refuse(name);
    // A call that runs out leaves each of its callers a 64th.
    if (used > 0.95 * GAS_CAP) throw new OutOfGas(`it has used up ${GAS_CAP} gas`);
    throw new Error(result === "0x" ? "an empty revert" : `a revert with ${result}`);
  }
}
