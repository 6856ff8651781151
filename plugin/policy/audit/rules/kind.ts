import type { Interface } from "ethers";
import type { Action } from "../../../codecs/policy/actions";
import type { ActionKind } from "../adapter";
import type { Check } from "../check";
import type { Getter } from "../discovery/setters";
import type { Module } from "../module";

export interface Parameter extends Getter {
  /** Any module of the kind has its getter, and is recognised by that. */
  readonly isCommon?: boolean;
  /** What the built-in module's setter takes. */
  readonly range?: readonly [bigint, bigint];
  /** Other values that it may well have, the best first. */
  others(live: bigint): bigint[];
}

/** The rule of one of the built-in modules, and of whatever has its getters. */
export interface ModuleKind {
  /** Of its checks' ids. */
  readonly prefix: string;
  readonly abi: Interface;
  readonly judges: readonly ActionKind[];
  readonly parameters: readonly Parameter[];
  /** Getters that are reported too, where it has them. */
  readonly counters?: readonly Getter[];
  /** The parameter that is the length of its window, if it adds up loans. */
  readonly period?: string;
  /** Why it is plain that the rule is not enforced at all. */
  ignores(module: Module): Promise<{ action: Action; what: string } | undefined>;
  /** Well-formed, and allowed but for what is cut off. */
  sound(module: Module): Promise<Action[]>;
  /** Of its limits, whatever the parameters are. They run again with other parameters. */
  readonly limits: readonly Check[];
  readonly checks: readonly Check[];
  /** Of what only the built-in module promises. */
  readonly builtInChecks?: readonly Check[];
}
