/** Answers and plans the calls to a simulated chain's contracts, with the failures that goloop gives. */
import type { IconCall } from "../../chains/icon/icon-chain";
import type { LocalChain } from "../../host";
import { type EvmContracts, evmAddressOf } from "./evm-contracts";
import type { Step } from "./evm-steps";
import { raise } from "./history-methods";
import type { JavaBmc } from "./java-bmc";
import type { JavaBts } from "./java-bts";
import { NodeError } from "./rpc-params";
import type { Order } from "./submission";

export interface Failure {
  readonly status: number;
  readonly failure: string;
}

/** A contract's own code comes on top of 32. The token service's begin at 40. */
const FAILURES = {
  method: { status: 3, failure: "MethodNotFound" },
  params: { status: 6, failure: "InvalidParameter" },
  revert: { status: 32, failure: "Reverted(0)" },
  service: { status: 72, failure: "Reverted(40)" },
};

export function scoreError({ status, failure }: Failure): NodeError {
  return new NodeError(-30000 - status, `SCOREError(${-30000 - status}): ${failure}`);
}

export class JavaContracts {
  bts?: JavaBts;

  constructor(
    private readonly local: LocalChain,
    private readonly contracts: EvmContracts,
    private readonly bmc: JavaBmc,
  ) {}

  /** How ICON words a revert of this contract. */
  revertOf(to: string): Failure {
    return to === this.bts?.address ? FAILURES.service : FAILURES.revert;
  }

  async query(to: string, given?: IconCall): Promise<unknown> {
    const encoded = await this.encode(to, given);
    if ("failure" in encoded) throw scoreError(encoded);
    const { call, data } = encoded;
    const request = { method: "eth_call", params: [{ to: evmAddressOf(to), data }, "latest"] };
    const returned = await this.local.request(request).catch(() => raise(scoreError(FAILURES.revert)));
    const value = this.contracts.decode(to, call.method, returned as string);
    if (to === this.bts?.address) return this.bts.reshape(call, value);
    return to === this.bmc.address ? this.bmc.reshape(call.method, value) : value;
  }

  /** The EVM transactions that do what this ICON one does. */
  async plan({ from, to, value, call }: Order): Promise<Step[] | Failure> {
    const encoded = call ? await this.encode(to, call, from) : { data: "0x" };
    if ("failure" in encoded) return encoded;
    const step = { from: evmAddressOf(from), to: evmAddressOf(to), data: encoded.data, value };
    if (!call) return [step];
    if (to === this.bmc.address) return this.bmc.stepsOf(step);
    if (await this.bts?.isDisabled(to, call)) return FAILURES.revert;
    return (await this.bts?.stepsOf(step, call)) ?? [step];
  }

  private async encode(
    to: string,
    given?: IconCall,
    from?: string,
  ): Promise<{ call: IconCall; data: string } | Failure> {
    try {
      const call = given && to === this.bmc.address ? await this.bmc.translate(given, from) : given;
      const data = call && this.contracts.encode(to, call);
      return call && data !== undefined ? { call, data } : FAILURES.method;
    } catch {
      return FAILURES.params;
    }
  }
}
