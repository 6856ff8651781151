import { MaxUint256 } from "ethers";
import type { Action } from "../../codecs/policy/actions";
import type { ModuleName } from "../contracts";
import { ifEncodable, type Loan, type Parts, type PreparedAction } from "./adapter";
import type { Convention } from "./conventions";
import { type Decision, decisionIn } from "./decision";
import type { Profile } from "./discovery/profile";
import type { Setter } from "./discovery/setters";
import type { Writer } from "./discovery/writers";
import { demand, need } from "./finding";
import { probeKit } from "./probe-contracts";
import type { Rig } from "./rig";
import { ONE, PROVIDER } from "./samples";
import type { Call } from "./sandbox/steps";
import type { Target } from "./target";

/** How a loan comes to count. */
export interface Recording {
  /** Such as "the engine's enforce". */
  readonly title: string;
  readonly from: string;
  /** Whether it goes through the engine, where other modules have a say. */
  readonly isShared: boolean;
  /** Nobody is known to have the right, so the audit gives it to `from`. */
  readonly needsGrant?: boolean;
  /** `action` is the loan, or for a way that takes actions, any other. */
  call(loan: Loan, action: Action): Call;
  readonly takesActions: boolean;
}

/** What is known of a module that adds up loans. */
export interface Usage {
  /** One or two that it allows a loan of. None if it allows no loan, and then `obstacle` is its reason. */
  readonly assets: readonly string[];
  readonly providers: readonly string[];
  /** The least amount that it allows. */
  readonly least: bigint;
  readonly obstacle?: string;
  /** The way that the audit takes. It prefers one that asks no module first. */
  readonly recording?: Recording;
  /** That of production, if it is another. */
  readonly liveRecording?: Recording;
  /** Why no loan counts in production, if that is certain. */
  readonly neverCounts?: string;
}

export interface ModuleFacts extends Target {
  readonly isRecorder: boolean;
  /** The built-in module whose getters it has. With null, its rule is unknown. */
  readonly like: ModuleName | null;
  /** It has all the functions of that module, and so is held to all that the manual says of it. */
  readonly isBuiltIn: boolean;
}

/** What this package's engine gives a module, and what a call costs before that. */
const MODULE_GAS = 400_000 + 23_000;
/** From the top, since a setter may have a bound or a narrow type. */
const NO_LIMIT = [MaxUint256, 2n ** 128n - 1n, 2n ** 127n - 1n, 2n ** 96n - 1n, 10n ** 9n * ONE, 2n ** 64n - 1n];

/** A module under audit. Its parameters go by the names of their getters, and some are for an asset. */
export class Module implements ModuleFacts {
  declare readonly address: string;
  declare readonly name: string;
  declare readonly profile: Profile;
  declare readonly writers: readonly Writer[];
  declare readonly owner: string;
  declare readonly conventions: ReadonlySet<Convention>;
  declare readonly open: readonly string[];
  declare readonly isRecorder: boolean;
  declare readonly like: ModuleName | null;
  declare readonly isBuiltIn: boolean;

  /** Those that it has settings for. */
  assets: readonly string[] = [];
  /** The contracts that it asks for a verdict, such as a list of prices. */
  sources: readonly Profile[] = [];
  setters: ReadonlyMap<string, Setter> = new Map();
  /** Whether the values far from its limits have been probed, so that other parameters need only their edges. */
  isProbedFar = false;
  usage: Usage = { assets: [], providers: [PROVIDER], least: 1n };

  constructor(
    readonly rig: Rig,
    facts: ModuleFacts,
  ) {
    Object.assign(this, facts);
  }

  has(getter: string): boolean {
    return this.profile.find(getter)?.isView ?? false;
  }

  async get(name: string, asset?: string): Promise<bigint> {
    const getter = need(this.profile.find(name), `It has no ${name}.`);
    const [value] = await this.profile.words(getter, ...(getter.inputs.length > 0 ? [asset] : []));
    return need(value, `${name} gives no answer.`) * this.unitOf(name, asset);
  }

  /** False if it has no setter, or that refuses the value. */
  async trySet(name: string, value: bigint, asset?: string, time?: number): Promise<boolean> {
    const setter = this.setters.get(name);
    const unit = this.unitOf(name, asset);
    const values = value % unit === 0n ? await setter?.valuesFor(value / unit, asset) : undefined;
    const call = setter && values && ifEncodable(() => this.profile.call(setter.writer, ...values));
    if (!call || !(await this.rig.sandbox.accepts(setter.from, call))) return false;
    await this.rig.sandbox.send(setter.from, call, time);
    const actual = await this.get(name, asset);
    demand(actual === value, `${setter.writer.name} takes ${value}, and ${name} then is ${actual}.`, "medium");
    return true;
  }

  async set(name: string, value: bigint, asset?: string, time?: number): Promise<void> {
    if (await this.trySet(name, value, asset, time)) return;
    const problem = this.setters.has(name)
      ? `Its owner cannot set ${name} to ${value}.`
      : `No setter of ${name} was found.`;
    demand(!this.isBuiltIn, problem, "medium");
    need(undefined, problem);
  }

  /** Raises a limit as far as it goes. False if it cannot be changed. */
  async lift(name: string, asset?: string): Promise<boolean> {
    for (const value of NO_LIMIT) if (await this.trySet(name, value * this.unitOf(name, asset), asset)) return true;
    return false;
  }

  /** Undefined if it does not answer. */
  async isEnabled(): Promise<boolean | undefined> {
    const { allowed, hasFailed } = await this.ask(probeKit.abi.encodeFunctionData("isEnabled"));
    return hasFailed ? undefined : allowed;
  }

  /** False if its owner cannot. */
  async switchTo(isEnabled: boolean): Promise<boolean> {
    const from = this.rig.callerOf("setEnabled", this);
    const call = { to: this.address, data: probeKit.abi.encodeFunctionData("setEnabled", [isEnabled]) };
    if (!this.profile.find("setEnabled") || !(await this.rig.sandbox.accepts(from, call))) return false;
    await this.rig.sandbox.send(from, call);
    return true;
  }

  /** A module that is disabled may allow everything. */
  async enable(): Promise<void> {
    if ((await this.isEnabled()) === false) await this.switchTo(true);
  }

  evaluation({ type, data }: Action): Call {
    return { to: this.address, data: probeKit.abi.encodeFunctionData("evaluate", [type, data]) };
  }

  /** Its own verdict, whatever the engine makes of it. */
  async decide(action: PreparedAction, from?: string): Promise<Decision> {
    await this.rig.prepare(action);
    return this.ask(this.evaluation(action).data, from);
  }

  async allows(action: Action): Promise<boolean> {
    return (await this.decide(action)).allowed;
  }

  loanOf(amount: bigint, asset = this.usage.assets[0], provider = this.usage.providers[0] ?? PROVIDER): Loan {
    return {
      amount,
      provider,
      asset: need(asset, `It allows no loan that the audit can make: ${this.usage.obstacle}`),
    };
  }

  loan(...args: Parameters<Module["loanOf"]>): Action {
    return this.rig.encoding.of("flashLoan", this.loanOf(...args));
  }

  get recording(): Recording {
    return need(this.usage.recording, "How it records usage is unknown. Give the adapter a function `record`.");
  }

  /** Has a loan, or another action in its place, counted without asking whether it is allowed. */
  async record(
    loan: Loan,
    time?: number,
    action: PreparedAction = this.rig.encoding.of("flashLoan", loan),
  ): Promise<void> {
    await this.rig.prepare(action);
    await this.rig.sandbox.send(this.recording.from, this.recording.call(loan, action), time);
  }

  /** False if its loans cannot be split. */
  async recordSplit(parts: Parts): Promise<boolean> {
    const { encoding, adapter } = this.rig;
    if (!encoding.has("splitLoan") || !(adapter.record || this.recording.takesActions)) return false;
    const loan = this.loanOf(parts.reduce((sum, { amount }) => sum + amount, 0n));
    await this.record({ ...loan, parts }, undefined, encoding.of("splitLoan", { asset: loan.asset, parts }));
    return true;
  }

  async canRecord(loan: Loan): Promise<boolean> {
    const call = this.recording.call(loan, this.rig.encoding.of("flashLoan", loan));
    return this.rig.sandbox.accepts(this.recording.from, call);
  }

  /** What 1 stands for in a getter and its setter. */
  unitOf(name: string, asset = ""): bigint {
    const { units } = this.rig.adapter;
    return (name === "assetVolumeLimit" || name === "minLiquidityDepth" ? units?.[name]?.(asset) : undefined) ?? 1n;
  }

  /** In the engine's name, since a module may answer no other. */
  private async ask(data: string, from = this.rig.engine.address): Promise<Decision> {
    const { sandbox, isOurs, names } = this.rig;
    const outcome = await sandbox.outcome(from, { to: this.address, data, gas: isOurs ? MODULE_GAS : undefined });
    return decisionIn(outcome, names.abis);
  }
}
