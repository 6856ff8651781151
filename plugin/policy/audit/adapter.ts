/** What the audit cannot find out by itself about a deployment that somebody else wrote. */
import * as builtIn from "../../codecs/policy/actions";
import type { Action } from "../../codecs/policy/actions";
import type { Convention } from "./conventions";
import { need } from "./finding";

export interface AdapterCall {
  /** By default, an account that the audit finds to be allowed to. */
  readonly from?: string;
  readonly to: string;
  readonly data: string;
}

export interface PreparedAction extends Action {
  /** Sent first, for a module that reads the facts from other contracts. */
  readonly before?: readonly AdapterCall[];
}

export interface Loan {
  readonly asset: string;
  readonly amount: bigint;
  readonly provider: string;
  /** Of a split loan. They add up to `amount`. */
  readonly parts?: Parts;
}

export type Parts = readonly Pick<Loan, "amount" | "provider">[];

export interface Encoders {
  flashLoan(loan: Loan): PreparedAction;
  /** Where one loan can come from several providers. */
  splitLoan(loan: { asset: string; parts: Parts }): PreparedAction;
  payout(payout: { asset: string; amount: bigint; recipient: string }): PreparedAction;
  swap(trade: { asset: string; amount: bigint; liquidity: bigint; spreadBps: bigint }): PreparedAction;
  healthChange(change: { before: bigint; after: bigint }): PreparedAction;
}

export const ACTION_KINDS = ["flashLoan", "splitLoan", "payout", "swap", "healthChange"] as const;
export type ActionKind = keyof Encoders;

/** A number at which a module's verdict turns. The number itself is allowed. */
export type Limit = {
  /** Such as "the amount". */
  readonly name: string;
  action(value: bigint): Action;
} & ({ readonly max: bigint } | { readonly min: bigint });

/** A limit on what is used within a time. Nothing must have been used of it. */
export interface WindowLimit {
  /** At least 2. */
  readonly limit: bigint;
  /** In seconds. */
  readonly period: number;
  readonly action: (amount: bigint) => Action;
}

/** A module's rule, by example. */
export interface RuleCases {
  /** By title. */
  readonly allows?: Readonly<Record<string, Action>>;
  readonly denies?: Readonly<Record<string, Action>>;
  /** Each is probed just below, at and above. */
  readonly limits?: readonly Limit[];
  readonly window?: WindowLimit;
}

export interface GuardedCall extends AdapterCall {
  readonly from: string;
  /** All those that it must ask the engine about. */
  readonly actions?: readonly ActionKind[];
}

export interface PolicyAdapter {
  /** In the place of all the built-in encoders. */
  readonly actions?: Partial<Encoders>;
  readonly units?: {
    /** A health factor of 1, as `healthChange` takes it. */
    readonly healthFactor?: bigint;
    /** That of a position without debt, or null if there is none. */
    readonly noDebt?: bigint | null;
    /** 100%, as `minHFImprovement` gives it. */
    readonly improvement?: bigint;
    /** What an amount counts against `globalVolumeLimit`. */
    worth?(asset: string, amount: bigint): bigint;
    /** The amount of an asset that 1 stands for in these getters. */
    assetVolumeLimit?(asset: string): bigint;
    minLiquidityDepth?(asset: string): bigint;
  };
  /** The call that makes `module` count a loan. */
  record?(use: Loan & { parts: Parts; action: Action; engine: string; module: string; like: string }): AdapterCall;
  /** The call that makes `module` remember a cycle, if it holds one against the last. */
  recordHealthChange?(use: {
    action: Action;
    before: bigint;
    after: bigint;
    engine: string;
    module: string;
  }): AdapterCall;
  readonly assets?: readonly string[];
  readonly providers?: readonly string[];
  /** The names or selectors of functions that anybody may call. */
  readonly open?: readonly string[];
  readonly conventions?: readonly Convention[];
  /** By a module's name or address. */
  readonly modules?: Readonly<Record<string, RuleCases>>;
  /** Calls of guarded contracts that succeed while every module allows. */
  readonly guarded?: readonly GuardedCall[];
}

const UNKNOWN_ACTION = builtIn.custom("hardhat-crosschain audit");

/** The encoders of an adapter, or else the built-in ones. */
export class Encoding {
  /** Of a type that no module knows. */
  readonly unknown = UNKNOWN_ACTION;
  private readonly encoders: Partial<Encoders>;

  constructor({ actions }: PolicyAdapter) {
    this.encoders = actions ?? builtIn;
  }

  get isBuiltIn(): boolean {
    return this.encoders === builtIn;
  }

  has(kind: ActionKind): boolean {
    return this.encoders[kind] !== undefined;
  }

  of<Kind extends ActionKind>(kind: Kind, values: Parameters<Encoders[Kind]>[0]): PreparedAction {
    const encode = need(this.encoders[kind], `The adapter has no actions.${kind}.`);
    return (encode as (it: typeof values) => PreparedAction)(values);
  }
}

/** Undefined if a value does not fit its place in the data. */
export function ifEncodable<T>(encode: () => T): T | undefined {
  try {
    return encode();
  } catch (error) {
    if (isOutOfRange(error)) return undefined;
    throw error;
  }
}

/** As ethers or viem says so. */
export function isOutOfRange(error: unknown): boolean {
  const { code, name, message = "" } = (error ?? {}) as { code?: string; name?: string; message?: string };
  const isEthers = ["INVALID_ARGUMENT", "NUMERIC_FAULT", "BUFFER_OVERRUN"].includes(code ?? "");
  return name === "IntegerOutOfRangeError" || (isEthers && /out-of-bounds|overflow|exceeds|negative/.test(message));
}
