import { hexlify, toUtf8Bytes } from "ethers";
import type { ProbeModule } from "../../../typechain-types/contracts/mocks/PolicyProbes.sol/ProbeModule";
import { ProbeModule__factory } from "../../../typechain-types/factories/contracts/mocks/PolicyProbes.sol/ProbeModule__factory";
import { kitOf } from "../../chains/evm/contract-kit";
import { ifImplemented } from "../../chains/evm/contract-reader";
import type { Receipt } from "../../chains/evm/replies";
import type { Action } from "../../codecs/policy/actions";
import { denialIn } from "../../codecs/policy/denial";
import { volumeKit } from "../contracts";
import { Engine, type Verdict } from "../engine";
import { demand } from "./finding";
import { type Call, nobody, type Sandbox } from "./sandbox";
import type { Subject } from "./subject";

/** Has no rights. */
export const STRANGER = nobody("stranger");
/** Stands for a guarded contract. */
export const CALLER = nobody("caller");

const probeKit = kitOf(ProbeModule__factory);
/** By `ProbeModule.Act`. */
const ACTS = ["allow", "deny", "revert", "burn", "raw", "flood"] as const;

export interface Probe {
  readonly address: string;
  readonly name: string;
  readonly contract: ProbeModule;
  /** @param data A reason to deny with, or hex to return raw. */
  script(target: "evaluate" | "isEnabled" | "record", act: (typeof ACTS)[number], data?: string): Promise<void>;
}

/** An engine in a sandbox, with the powers of its owner. */
export class Rig {
  private constructor(
    readonly sandbox: Sandbox,
    readonly engine: Engine,
    readonly owner: string,
  ) {}

  static async open(sandbox: Sandbox, address: string): Promise<Rig> {
    const engine = new Engine(sandbox.chain, address);
    const rig = new Rig(sandbox, engine, await engine.contract.owner());
    await rig.asOwner(engine.contract.setAuthorizedCaller.populateTransaction(CALLER, true));
    return rig;
  }

  asOwner(call: Promise<Call>, of: { readonly owner: string } = this): Promise<Receipt> {
    return this.sandbox.send(of.owner, call);
  }

  /** Undefined for a contract that has none. */
  ownerOf(address: string): Promise<string | undefined> {
    return ifImplemented(new Engine(this.sandbox.chain, address).contract.owner());
  }

  /** One that some of these modules has settings for, so that not every action is denied for the same cause. */
  async assetOf(...modules: readonly { readonly address: string }[]): Promise<string | undefined> {
    for (const { address } of modules) {
      const [asset] = (await ifImplemented(volumeKit.at(this.sandbox.chain, address).assets())) ?? [];
      if (asset) return asset;
    }
    return undefined;
  }

  /** Leaves the engine with these modules, in this order. */
  async arrange(...modules: readonly { readonly address: string }[]): Promise<void> {
    const { contract } = this.engine;
    const wanted = modules.map(({ address }) => address);
    for (const { module } of await contract.getPolicyModules()) {
      if (module === wanted[0]) wanted.shift();
      else await this.asOwner(contract.unregisterPolicyModule.populateTransaction(module));
    }
    for (const address of wanted) await this.asOwner(contract.registerPolicyModule.populateTransaction(address));
  }

  /** Leaves the engine with this module alone, enabled. */
  async isolate(subject: Subject): Promise<void> {
    await this.arrange(subject);
    const module = probeKit.at(this.sandbox.chain, subject.address);
    if (!(await module.isEnabled())) await this.asOwner(module.setEnabled.populateTransaction(true), subject);
  }

  /** A new module that allows everything, until it is told otherwise. */
  async probe(name: string): Promise<Probe> {
    const { sandbox } = this;
    const address = await sandbox.deploy(STRANGER, probeKit.deployment(name));
    const contract = probeKit.at(sandbox.chain, address);
    const script: Probe["script"] = async (target, act, data = "") => {
      const bytes = act === "raw" ? data : hexlify(toUtf8Bytes(data));
      const { selector } = probeKit.abi.getFunction(target);
      await sandbox.send(STRANGER, contract.script.populateTransaction(selector, ACTS.indexOf(act), bytes));
    };
    return { address, name, contract, script };
  }

  /** The verdict of `evaluateAll`, once `enforce` and `tryEnforce` have been seen to agree. */
  async judge(action: Action): Promise<Verdict & { readonly hasFailed: boolean }> {
    const verdict = await this.engine.verdict(action);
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
    return { ...verdict, hasFailed: denial?.hasFailed ?? false };
  }

  /** Has an action that must be allowed recorded. */
  async use(action: Action, what: string, time?: number): Promise<void> {
    const { allowed, reason } = await this.engine.verdict(action);
    // At another time the verdict may be another.
    demand(allowed || time !== undefined, `${what} is denied: ${reason}`);
    await this.sandbox.send(CALLER, this.enforcement(action), time);
  }

  enforcement({ type, data }: Action, way: "enforce" | "tryEnforce" = "enforce"): Promise<Call> {
    return this.engine.contract[way].populateTransaction(type, data);
  }
}
