/** Finds the modules of an engine that need have no more than `evaluateAll`, and whom it answers. */
import { AbiCoder } from "ethers";
import type { Action } from "../../../codecs/policy/actions";
import { engineKit } from "../../contracts";
import { type RegisteredModule, textOf } from "../../engine";
import { decisionIn } from "../decision";
import { CALLER, Probe, probeKit } from "../probe-contracts";
import { type Sandbox, STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import { addressOf } from "../sandbox/trace";
import type { Target } from "../target";
import { shapeOf } from "./functions";
import type { Profile } from "./profile";
import { accessTo, grant, type Writer } from "./writers";

const MAX_MODULES = 64;
/** The highest address that any chain has a precompile at is below this. */
const PRECOMPILES = 2n ** 16n;

export function evaluation(engine: string, { type, data }: Action): Call {
  return { to: engine, data: engineKit.abi.encodeFunctionData("evaluateAll", [type, data]) };
}

/** An account that `evaluateAll` answers, which need not be anybody. */
export async function askerOf(sandbox: Sandbox, engine: Profile, actions: readonly Action[]): Promise<string> {
  const attempts = actions.map((action) => ({ ...evaluation(engine.address, action), values: [] }));
  const { callers } = await accessTo(sandbox, attempts, { admins: [STRANGER], suspects: engine.accounts });
  if (callers[0]) return callers[0];
  for (const attempt of attempts) if (await grant(sandbox, CALLER, attempt)) return CALLER;
  return STRANGER;
}

/** Those that it is seen to ask, in that order, and then any others that a getter lists. */
export async function modulesOf(
  sandbox: Sandbox,
  engine: Profile,
  asker: string,
  actions: readonly Action[],
): Promise<RegisteredModule[]> {
  const [found, seen] = [[] as string[], new Set([engine.address])];
  const consider = async (address: string, isCalled: boolean): Promise<boolean> => {
    if (seen.has(address) || BigInt(address) < PRECOMPILES || found.length === MAX_MODULES) return false;
    seen.add(address);
    const isFound = (await sandbox.code(address)) === "0x" ? isCalled : await isModule(sandbox, engine, address);
    if (isFound) found.push(address);
    return isFound;
  };

  // A denial hides the modules behind it, so each that is found makes way for one that allows.
  await sandbox.aside(async () => {
    for (const action of actions) {
      for (let count = -1; count < found.length;) {
        count = found.length;
        const { calls } = await sandbox.trace(asker, evaluation(engine.address, action));
        for (const { op, from, to } of calls)
          if (from === engine.address && op !== "DELEGATECALL" && (await consider(to, true)))
            await Probe.at(sandbox, to);
      }
    }
  });
  for (const getter of engine.getters()) {
    const [offset, length, ...entries] = await engine.words(getter);
    if (offset === 32n && length === BigInt(entries.length))
      for (const entry of entries) await consider(addressOf(entry), false);
  }

  const modules = [];
  for (const address of found)
    modules.push({ address, name: await nameOf(sandbox, engine.address, address), isRecorder: false });
  return modules;
}

/** Modules that its events name, if it can register one for a type of action. Else such a one has been removed. */
export async function unaskedModules(
  sandbox: Sandbox,
  { profile, writers }: Target,
  known: readonly { address: string }[],
): Promise<string[]> {
  const takesType = (fn: Writer): boolean =>
    !fn.name.endsWith("Role") && /^((bytes32|uint),address|address,(bytes32|uint)(\[\])?)/.test(shapeOf(fn));
  const found = [];
  for (const address of writers.some(takesType) ? profile.accounts : [])
    if (known.every((it) => it.address !== address) && (await hasEvaluate(sandbox, address))) found.push(address);
  return found.filter((address) => address !== profile.address && address !== profile.proxy?.implementation);
}

async function hasEvaluate(sandbox: Sandbox, address: string): Promise<boolean> {
  return (await sandbox.code(address)).includes(probeKit.abi.getFunction("evaluate").selector.slice(2));
}

async function isModule(sandbox: Sandbox, engine: Profile, to: string): Promise<boolean> {
  if (await hasEvaluate(sandbox, to)) return true;
  const data = probeKit.abi.encodeFunctionData("isEnabled");
  return !decisionIn(await sandbox.outcome(engine.address, { to, data }), []).hasFailed;
}

/** Its address, if it gives none. */
async function nameOf(sandbox: Sandbox, from: string, to: string): Promise<string> {
  const { reverts, data } = await sandbox.outcome(from, { to, data: probeKit.abi.encodeFunctionData("name") });
  try {
    return (reverts ? "" : textOf(AbiCoder.defaultAbiCoder().decode(["bytes"], data)[0] as string)) || to;
  } catch {
    return to;
  }
}
