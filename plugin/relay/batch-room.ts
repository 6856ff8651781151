import type { Header } from "../chains/chain";
import { type Surcharge, surchargeOn } from "../chains/evm/gas-meter";
import type { LaneContext } from "./lane-context";
import type { FeeCapTerms, PricedCall } from "./sending/sender";

/** How large a transaction may be now. */
export interface Room {
  readonly maxBytes: number;
  /** What a lane may plan for its own work in a transaction of `maxBytes`. */
  readonly workGas: number;
  /** A node's fee cap, if it leaves a single item less gas than the chain does. */
  readonly feeCap?: FeeCapTerms;
  /** The most gas for a call with this data, in a batch of `count` items. */
  gasLimit(data: string, count: number): number;
  /** What the chain takes of that before the call runs, with a margin for a rise. */
  surcharge(data: string): number;
}

/** Limits that a refusal or a slow estimate has lowered do not go below these, and hold for this long. */
export const LOWEST = { bytes: 2048, gas: 2_000_000 };
const LOWERED_FOR_MS = 600_000;

const SURCHARGE_MARGIN = 1.25;
/** Below this, a fragment is mostly envelope. */
const FEWEST_BYTES = 1024;

/** Works out a lane's room from the chain's limits, what it charges for data, and what its nodes have refused. */
export class BatchRoom {
  private lowered = { bytes: Infinity, gas: Infinity, until: 0 };

  constructor(private readonly context: LaneContext) {}

  /** @param affordableGas No transaction gets more. */
  async at(head: Header, affordableGas: number): Promise<Room> {
    const { sender } = this.context;
    const { maxBytes: allowedBytes, maxGas } = sender.limits(head);
    const terms = await sender.gasTerms?.(head);
    const { feeCap, ceiling = maxGas } = terms ?? {};
    const lowered = this.loweredNow();
    const rate: Surcharge = {
      perTransaction: Math.ceil(SURCHARGE_MARGIN * (terms?.surcharge.perTransaction ?? 0)),
      perByte: Math.ceil(SURCHARGE_MARGIN * (terms?.surcharge.perByte ?? 0)),
    };
    const surcharge = (data: string): number => Math.ceil(surchargeOn(rate, data));

    const payable = Math.min(affordableGas, feeCap?.mostGas ?? Infinity);
    const batchGas = Math.min(maxGas, payable, lowered.gas, feeCap?.batchGas ?? Infinity);
    const maxBytes = Math.min(allowedBytes, lowered.bytes, bytesWithin(batchGas / 2, rate));
    return {
      maxBytes,
      workGas: Math.max(Math.floor(batchGas / 2), batchGas - rate.perTransaction - rate.perByte * maxBytes),
      feeCap: feeCap && feeCap.mostGas < maxGas ? feeCap : undefined,
      // A single item cannot be halved, so it may use all that the chain allows.
      gasLimit: (data, count) => (count > 1 ? batchGas : Math.min(payable, ceiling, maxGas + surcharge(data))),
      surcharge,
    };
  }

  /** A node has refused this transaction for what it is. Which limit it broke is not always said, so both are halved. */
  noteRefused({ data, gas }: PricedCall, { message }: Error): void {
    if (/gas too low|intrinsic|floor/i.test(message)) return;
    // What is small already cannot have been the fault.
    const halved = (value: number, lowest: number): number =>
      value > lowest ? Math.max(lowest, Math.floor(value / 2)) : Infinity;
    this.lowered = {
      bytes: halved(data.startsWith("0x") ? data.length >> 1 : data.length, LOWEST.bytes),
      gas: halved(gas, LOWEST.gas),
      until: this.context.clock.now() + LOWERED_FOR_MS,
    };
  }

  /** A node could not simulate a batch of this much gas in time, and would not in any later round. */
  noteTooSlow(gas: number): void {
    this.lowered = {
      bytes: this.loweredNow().bytes,
      gas: Math.max(LOWEST.gas, Math.floor(gas / 2)),
      until: this.context.clock.now() + LOWERED_FOR_MS,
    };
  }

  private loweredNow(): { bytes: number; gas: number } {
    return this.context.clock.now() < this.lowered.until ? this.lowered : { bytes: Infinity, gas: Infinity };
  }
}

/** A power of two, so that a message is cut in the same places while the price drifts, and stored fragments stay of use. */
function bytesWithin(gas: number, { perTransaction, perByte }: Surcharge): number {
  if (perByte === 0) return Infinity;
  return 2 ** Math.floor(Math.log2(Math.max(FEWEST_BYTES, (gas - perTransaction) / perByte)));
}
