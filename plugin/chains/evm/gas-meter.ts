import { createHash } from "node:crypto";
import type { Clock } from "../../clock";
import { grouped } from "../../words";
import { isRpcError, RpcError } from "../rpc/rpc-error";
import type { Nodes } from "./answers/nodes";
import { readState } from "./answers/state";
import * as replies from "./replies";
import { toQuantity } from "./replies";

/** A contract call, or without `to` a deployment. */
export interface CallData {
  readonly to?: string;
  readonly data: string;
  /** In wei. */
  readonly value?: bigint;
}

/** Gas that a chain takes of every transaction beyond Ethereum's prices, as Arbitrum does for its L1 cost. */
export interface Surcharge {
  readonly perTransaction: number;
  readonly perByte: number;
}

export interface EstimateOptions {
  /** A call that needs at least this may be given any figure that suffices. */
  readonly roughFrom?: number;
  readonly block?: number;
}

const NONE: Surcharge = { perTransaction: 0, perByte: 0 };
/** A transfer and a byte (EIP-7623) on Ethereum, with the margin that some nodes add to an estimate. */
const USUAL = { transfer: 21_000, byte: 40, margin: 1.2 };
const MEASURE_EVERY_MS = 60_000;

/** Rollups charge by the compressed size, so these bytes do not compress. Nobody has the key or code of the address. */
const NOISE = createHash("shake256", { outputLength: 1024 }).update("hardhat-crosschain").digest("hex");
const NOBODY = `0x${NOISE.slice(0, 40)}`;

/** Asks a chain how much gas things take there. */
export class GasMeter {
  private measured = { surcharge: NONE, until: 0 };

  constructor(
    private readonly nodes: Nodes,
    private readonly clock: Clock,
    private readonly isDevelopment: boolean,
  ) {}

  /** None on a node that does not estimate. */
  async surcharge(from: string, block?: number): Promise<Surcharge> {
    if (this.clock.now() < this.measured.until) return this.measured.surcharge;
    const gasOf = (data: string): Promise<number> => this.askNode({ from, to: NOBODY, data }, block);
    let surcharge = NONE;
    try {
      const [empty, full] = await Promise.all([gasOf("0x"), gasOf(`0x${NOISE}`)]);
      const byte = Math.ceil((full - empty) / (NOISE.length / 2));
      surcharge = {
        perTransaction: empty > USUAL.margin * USUAL.transfer ? empty - USUAL.transfer : 0,
        perByte: byte > USUAL.margin * USUAL.byte ? byte - USUAL.byte : 0,
      };
    } catch (error) {
      if (!isRpcError(error, "reverted", "invalid-tx", "unsupported", "unknown", "no-state")) throw error;
    }
    this.measured = { surcharge, until: this.clock.now() + MEASURE_EVERY_MS };
    return surcharge;
  }

  /** For when a transaction has had too little. */
  forget(): void {
    this.measured.until = 0;
  }

  /** Gas with which `call` succeeds, and not much more. Fails as the call does with `maxGas`. */
  async estimate(from: string, call: CallData, maxGas: number, options: EstimateOptions = {}): Promise<number> {
    const { roughFrom = maxGas, block = (await this.nodes.head()).number } = options;
    const { perTransaction, perByte } = this.isDevelopment ? await this.surcharge(from, block) : NONE;
    // Development nodes search to the last unit of gas, which takes three times as long as ours. Hardhat 2 also
    // searches up to its block gas limit, and then refuses its own probes for exceeding EIP-7825's cap.
    if (!this.isDevelopment || perTransaction + perByte > 0) {
      try {
        const estimate = await this.askNode(requestOf(from, call, maxGas), block);
        if (estimate <= maxGas) return estimate;
        // Besu searches up to the block's limit, whatever it is given.
        throw new RpcError("reverted", `it needs ${grouped(estimate)} gas, and the limit is ${grouped(maxGas)}`);
      } catch (error) {
        if (!isRpcError(error, "invalid-tx", "unsupported", "unknown", "no-state")) throw error;
      }
    }
    const extra = surchargeOn(this.measured.surcharge, call.data);
    await this.run(from, call, Math.max(0, maxGas - extra), block);
    let [low, high] = [USUAL.transfer, maxGas - extra];
    while (high > 1.1 * low && low + extra < roughFrom) {
      const middle = Math.ceil(Math.sqrt(low * high));
      if (await this.run(from, call, middle, block).then(Boolean, () => false)) high = middle;
      else low = middle;
    }
    return high + extra;
  }

  /** Fails as the call does with `gas`, of which no surcharge is taken. */
  run(from: string, call: CallData, gas: number, block?: number): Promise<string> {
    return readState(
      this.nodes,
      { method: "eth_call", subject: requestOf(from, call, gas), shape: replies.hex },
      block,
    );
  }

  private askNode(subject: object, block?: number): Promise<number> {
    return readState(this.nodes, { method: "eth_estimateGas", subject, shape: replies.count }, block);
  }
}

/** @param data In hex. */
export function surchargeOn({ perTransaction, perByte }: Surcharge, data: string): number {
  return perTransaction + perByte * (data.length / 2 - 1);
}

function requestOf(from: string, { to, data, value }: CallData, gas: number): object {
  return { from, to, data, ...(value ? { value: toQuantity(value) } : {}), gas: toQuantity(gas) };
}
