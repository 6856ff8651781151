import { type Interface, zeroPadValue } from "ethers";
import type { PolicyEngine } from "../../../typechain-types/contracts/policy/PolicyEngine";
import type { Receipt } from "../../chains/evm/replies";
import type { Action } from "../../codecs/policy/actions";
import { denialIn } from "../../codecs/policy/denial";
import { CrosschainError } from "../../errors";
import { engineKit } from "../contracts";
import { Engine, type RegisteredModule } from "../engine";
import { Encoding, type PolicyAdapter, type PreparedAction } from "./adapter";
import { BUILT_IN, type Convention } from "./conventions";
import { type Decision, decisionIn } from "./decision";
import { askerOf, evaluation, modulesOf } from "./discovery/foreign-engine";
import { FunctionNames } from "./discovery/function-names";
import { ownerAndWriters } from "./discovery/owner";
import { Profile } from "./discovery/profile";
import { demand, need, type Severity } from "./finding";
import { CALLER, installProbeContracts, NEW_IMPLEMENTATION, Probe, SPARE_MODULE } from "./probe-contracts";
import { type Sample, samplesFor } from "./samples";
import { type Sandbox, STRANGER } from "./sandbox/sandbox";
import type { Call } from "./sandbox/steps";
import { callerOf, type Target, writerOf } from "./target";

export interface RigOptions {
  readonly adapter?: PolicyAdapter;
  readonly abis?: readonly Interface[];
}

type Addressed = { readonly address: string };

/** An engine in a sandbox, with the powers of its owner. */
export class Rig {
  readonly encoding: Encoding;
  /** Only for the functions that the engine has. */
  readonly contract: PolicyEngine;
  /** What the check that is running has seen beside its result. */
  readonly remarks = { notes: [] as string[], gaps: [] as string[] };

  private constructor(
    readonly sandbox: Sandbox,
    readonly names: FunctionNames,
    readonly adapter: PolicyAdapter,
    readonly engine: Target,
    /** Whether it has all the functions of this package's `PolicyEngine`. */
    readonly isOurs: boolean,
    /** As they were when the rig was opened. */
    readonly registered: readonly RegisteredModule[],
    /** Whom `evaluateAll` is called as. */
    readonly asker: string,
  ) {
    this.encoding = new Encoding(adapter);
    this.contract = engineKit.connect(engine.address, sandbox.reader);
  }

  static async open(sandbox: Sandbox, address: string, { adapter = {}, abis }: RigOptions = {}): Promise<Rig> {
    await installProbeContracts(sandbox);
    const names = new FunctionNames(abis);
    const profile = await Profile.of(sandbox, names, address, "evaluateAll(bytes32,bytes)");
    if (!profile.find("evaluateAll"))
      throw new CrosschainError(`${address} is not a policy engine: it has no evaluateAll(bytes32, bytes).`);
    const ours = new Engine(sandbox.chain, address);
    const isOurs = await ours.exists();
    if (!isOurs) await profile.readEvents();

    const samples = samplesFor(new Encoding(adapter), adapter);
    const actions = samples.map(({ action }) => action);
    const asker = isOurs ? STRANGER : await askerOf(sandbox, profile, actions);
    const harmless = samples.filter(({ isHarmless }) => isHarmless).map(({ action }) => action);
    const registered = isOurs ? await ours.modules() : await modulesOf(sandbox, profile, asker, harmless);
    const modules = registered.map((module) => module.address);
    const { owner, writers } = await ownerAndWriters(sandbox, profile, "registerPolicyModule", {
      accounts: [SPARE_MODULE, ...modules.slice(0, 1), STRANGER, ...(profile.proxy ? [NEW_IMPLEMENTATION] : [])],
      numbers: profile.numbers,
      actions,
      admins: [],
      suspects: [...profile.accounts, ...modules],
    });
    const conventions = new Set([...(isOurs ? BUILT_IN : []), ...(adapter.conventions ?? [])]);
    const engine = { address, name: "PolicyEngine", profile, writers, owner, conventions, open: adapter.open ?? [] };

    const rig = new Rig(sandbox, names, adapter, engine, isOurs, registered, asker);
    await sandbox.fund(owner);
    if (isOurs) await sandbox.marking({ about: CALLER }, () => rig.asOwner("setAuthorizedCaller", CALLER, true));
    return rig;
  }

  /** A finding for a contract that has the convention, and else a note. */
  advise(target: Target, convention: Convention, holds: unknown, otherwise: string, severity: Severity = "low"): void {
    demand(holds || !target.conventions.has(convention), otherwise, severity);
    if (!holds) this.note(`${otherwise} (${convention})`);
  }

  note(text: string): void {
    if (!this.remarks.notes.includes(text)) this.remarks.notes.push(text);
  }

  /** Of a part of a check that cannot be probed, while the rest goes on. */
  leaveUnprobed(text: string): void {
    if (!this.remarks.gaps.includes(text)) this.remarks.gaps.push(text);
  }

  samples(asset?: string): Sample[] {
    return samplesFor(this.encoding, this.adapter, asset);
  }

  /** A call of one of the engine's functions. */
  call(name: string, ...values: unknown[]): Call {
    const { profile } = this.engine;
    return profile.call(need(profile.find(name), `The engine has no ${name}.`), ...values);
  }

  /** As whoever can call that function. */
  asOwner(name: string, ...values: unknown[]): Promise<Receipt> {
    return this.sandbox.send(this.callerOf(name), this.call(name, ...values));
  }

  callerOf(name: string, target = this.engine): string {
    return callerOf(target, writerOf(target, name));
  }

  /** Leaves this package's engine with these modules, in this order. */
  async arrange(...modules: readonly Addressed[]): Promise<void> {
    const wanted = modules.map(({ address }) => address);
    for (const { module } of await this.contract.getPolicyModules()) {
      const isScaffolding = !wanted.includes(module);
      if (module === wanted[0]) wanted.shift();
      else await this.sandbox.marking({ isScaffolding }, () => this.asOwner("unregisterPolicyModule", module));
    }
    for (const address of wanted) await this.asOwner("registerPolicyModule", address);
  }

  /** Leaves no other module a say. Another's engine may have no way to remove them, so they give way to probes. */
  async isolate(...kept: readonly Addressed[]): Promise<Probe[]> {
    if (this.isOurs) return this.arrange(...kept).then(() => []);
    const probes = [];
    for (const { address } of this.registered.filter((module) => kept.every((it) => it.address !== module.address)))
      probes.push(await this.sandbox.marking({ isScaffolding: true }, () => Probe.at(this.sandbox, address)));
    return probes;
  }

  /** Undefined if the engine does not take it. */
  async addProbe(name: string): Promise<Probe | undefined> {
    if (!this.engine.profile.find("registerPolicyModule", "address")) return undefined;
    const probe = await Probe.deploy(this.sandbox, name);
    const [from, call] = [this.callerOf("registerPolicyModule"), this.call("registerPolicyModule", probe.address)];
    // Another's engine may ask a module whose it is, or take a refusal to answer for a no.
    const answers = [["raw", zeroPadValue(this.engine.address, 32)], ["revert"]] as const;
    for (const answer of [undefined, ...(this.isOurs ? [] : answers)]) {
      if (answer) await probe.script("any question", answer[0], answer[1]);
      if (await this.sandbox.accepts(from, call)) return this.sandbox.send(from, call).then(() => probe);
    }
    return undefined;
  }

  /** The only modules that have a say, in the order in which they are asked. */
  async threeProbes(): Promise<[Probe, Probe, Probe]> {
    const replaced = await this.isolate();
    const probes = [];
    for (const name of ["First", "Second", "Third"]) {
      const added = await this.addProbe(name);
      demand(added || !this.isOurs, "Its owner cannot register a sound module.");
      const { address } = need(
        added ?? replaced.shift(),
        "The engine takes no new module from its owner, and has too few that probes could stand in for.",
      );
      probes.push(new Probe(this.sandbox, address, name));
    }
    if (!this.isOurs) {
      const { calls } = await this.sandbox.trace(this.asker, evaluation(this.engine.address, this.anyAction));
      const places = probes.map(({ address }) => calls.findIndex(({ to }) => to === address));
      if (places.every((place, i) => place >= 0 && place < (places[i - 1] ?? Infinity))) probes.reverse();
    }
    return probes as [Probe, Probe, Probe];
  }

  /** For an engine whose modules are probes. Another's may refuse a type that it does not know by itself. */
  get anyAction(): Action {
    return this.isOurs ? this.encoding.unknown : (this.samples()[0]?.action ?? this.encoding.unknown);
  }

  async prepare({ before = [] }: PreparedAction): Promise<void> {
    for (const call of before) await this.sandbox.send(call.from ?? this.engine.owner, call);
  }

  async verdict(action: PreparedAction, from = this.asker, gas?: number): Promise<Decision> {
    await this.prepare(action);
    const outcome = await this.sandbox.outcome(from, { ...evaluation(this.engine.address, action), gas });
    return decisionIn(outcome, this.names.abis);
  }

  /** The verdict of `evaluateAll`, once this package's `enforce` and `tryEnforce` have been seen to agree. */
  async judge(action: Action): Promise<Decision & { readonly module?: string }> {
    const verdict = await this.verdict(action);
    if (!this.isOurs) return verdict;
    demand(!verdict.hasFailed, `evaluateAll gives no verdict: ${verdict.reason}.`, "medium");
    const refusal = await this.sandbox.refusal(CALLER, this.enforcement(action));
    const denial = refusal === undefined ? undefined : denialIn(refusal, this.engine.address);
    demand(
      verdict.allowed ? refusal === undefined : denial,
      verdict.allowed
        ? `evaluateAll allows an action that enforce refuses${denial ? `: ${denial.reason}` : "."}`
        : "evaluateAll denies an action, and enforce does not revert with PolicyDenied.",
    );
    const tried = await this.sandbox.answer(CALLER, this.enforcement(action, "tryEnforce"));
    demand(
      Number(tried.slice(0, 66)) === Number(verdict.allowed),
      `tryEnforce ${verdict.allowed ? "denies an action that evaluateAll allows" : "allows an action that evaluateAll denies"}.`,
    );
    return { ...verdict, hasFailed: denial?.hasFailed ?? false, module: denial?.module };
  }

  enforcement({ type, data }: Action, way: "enforce" | "tryEnforce" = "enforce"): Call {
    return this.call(way, type, data);
  }
}
