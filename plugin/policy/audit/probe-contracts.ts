/** The audit's own contracts and accounts on a fork. */
import { hexlify, toBeHex, toUtf8Bytes } from "ethers";
import type { StandInModule } from "../../../typechain-types/contracts/mocks/PolicyProbes.sol/StandInModule";
import { Forwarder__factory } from "../../../typechain-types/factories/contracts/mocks/PolicyProbes.sol/Forwarder__factory";
import { StandInModule__factory } from "../../../typechain-types/factories/contracts/mocks/PolicyProbes.sol/StandInModule__factory";
import { kitOf } from "../../chains/evm/contract-kit";
import { nobody, type Sandbox, STRANGER } from "./sandbox/sandbox";
import type { Call } from "./sandbox/steps";

export const probeKit = kitOf(StandInModule__factory);
const forwarderKit = kitOf(Forwarder__factory);

/** Stands for a guarded contract. */
export const CALLER = nobody("caller");
/** Tokens of 18 decimals, for which nothing is set or recorded. */
export const [ASSET, OTHER_ASSET, UNLISTED_ASSET] = [nobody("asset"), nobody("another asset"), nobody("unlisted")];
/** A module that allows everything, and is not registered. */
export const SPARE_MODULE = nobody("spare module");
/** Code that any proxy would take as its implementation. */
export const NEW_IMPLEMENTATION = nobody("new implementation");
const FORWARDER = nobody("forwarder");

/** Of ERC-1967. */
const IMPLEMENTATION_SLOT = 0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbcn;

/** By `ProbeModule.Act`. */
const ACTS = ["allow", "deny", "revert", "burn", "raw", "flood", "reenter", "revert raw", "deny matching"] as const;
type Scripted = "evaluate" | "isEnabled" | "record" | "name" | "supportsInterface" | "any question";

/** A module that allows everything, until it is told otherwise. */
export class Probe {
  readonly contract: StandInModule;

  constructor(
    private readonly sandbox: Sandbox,
    readonly address: string,
    readonly name: string,
  ) {
    this.contract = probeKit.connect(address, sandbox.reader);
  }

  static async deploy(sandbox: Sandbox, name: string): Promise<Probe> {
    return new Probe(sandbox, await sandbox.deploy(STRANGER, probeKit.deployment(name)), name);
  }

  /** In the place of what is at `address`. */
  static async at(sandbox: Sandbox, address: string, name = "Probe"): Promise<Probe> {
    await sandbox.setCode(address, await sandbox.code(SPARE_MODULE));
    return new Probe(sandbox, address, name);
  }

  /** What it denies with, unless it is given another reason. */
  get objection(): string {
    return `${this.name} objects`;
  }

  /** @param data A reason to deny with, or else hex. */
  async script(target: Scripted, act: (typeof ACTS)[number], data?: string): Promise<void> {
    const bytes = act === "deny" ? hexlify(toUtf8Bytes(data ?? this.objection)) : (data ?? "0x");
    const selector = target === "any question" ? "0x00000000" : probeKit.abi.getFunction(target).selector;
    await this.sandbox.send(STRANGER, this.contract.script.populateTransaction(selector, ACTS.indexOf(act), bytes));
  }

  async disable(): Promise<void> {
    await this.sandbox.send(STRANGER, this.contract.setEnabled.populateTransaction(false));
  }
}

export async function installProbeContracts(sandbox: Sandbox): Promise<void> {
  await sandbox.fund(STRANGER);
  const codeOf = (deployment: Call): Promise<string> => sandbox.answer(STRANGER, deployment);
  const codes = [
    [SPARE_MODULE, await codeOf(probeKit.deployment(""))],
    [FORWARDER, await codeOf(forwarderKit.deployment())],
    [NEW_IMPLEMENTATION, answering(IMPLEMENTATION_SLOT)],
    ...[ASSET, OTHER_ASSET, UNLISTED_ASSET].map((asset) => [asset, answering(18n)] as const),
  ] as const;
  for (const [about, code] of codes) await sandbox.marking({ about }, () => sandbox.setCode(about, code));
}

/** Code that returns this word to any call. */
function answering(word: bigint): string {
  return `0x7f${toBeHex(word, 32).slice(2)}60005260206000f3`;
}

/** The same call, made by a contract without rights. Whoever sends it is still `tx.origin`. */
export function forwarded({ to = "", data }: Call): Call {
  return { to: FORWARDER, data: forwarderKit.abi.encodeFunctionData("forward", [to, [data]]) };
}

/** The same call, which now fails if it writes. */
export function readOnly({ to = "", data }: Call): Call {
  return { to: FORWARDER, data: forwarderKit.abi.encodeFunctionData("read", [to, data]) };
}

/** Makes a call twice in one block, for which `from` becomes a forwarder. */
export async function sendTwice(sandbox: Sandbox, from: string, { to = "", data }: Call): Promise<void> {
  const own = await sandbox.code(from);
  await sandbox.setCode(from, await sandbox.code(FORWARDER));
  await sandbox.send(STRANGER, { to: from, data: forwarderKit.abi.encodeFunctionData("forward", [to, [data, data]]) });
  await sandbox.setCode(from, own);
}
