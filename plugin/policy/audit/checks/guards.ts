/** The contracts that an engine guards. */
import { Contract, type Interface } from "ethers";
import { GovernanceGuard__factory } from "../../../../typechain-types/factories/contracts/policy/GovernanceGuard__factory";
import { ifImplemented } from "../../../chains/evm/contract-reader";
import type { ActionKind, GuardedCall } from "../adapter";
import type { Check } from "../check";
import { demand, Finding, need } from "../finding";
import { CALLER, type Probe } from "../probe-contracts";
import type { Rig } from "../rig";
import { PROVIDER } from "../samples";
import { STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import { expectDenier } from "./engine-verdicts";

export interface Guard {
  readonly address: string;
  readonly name: string;
  /** The token of a `CCIPRelayBridge`. */
  readonly token?: string;
  /** Whether it is a `GovernanceGuard`. */
  readonly hasPhases: boolean;
  /** Those that the adapter gives. */
  readonly calls: readonly GuardedCall[];
}

const guardAbi: Interface = GovernanceGuard__factory.createInterface();
const PHASES = ["Before", "During", "After"] as const;
const READS = [
  "function policyEngine() view returns (address)",
  "function token() view returns (address)",
  "function ROUTER_ROLE() view returns (bytes32)",
  "function decimals() view returns (uint8)",
  "function isWarnOnly(uint8) view returns (bool)",
];
/** In whole tokens. No bridge means a payout of so many as its limit. */
const HUGE_PAYOUT = 10n ** 12n;

const read = <T>({ sandbox }: Rig, address: string, name: string, ...values: unknown[]): Promise<T | undefined> =>
  ifImplemented(new Contract(address, READS, sandbox.reader).getFunction(name)(...values) as Promise<T>);

/** The engine's authorised callers, and those that the adapter names. */
export async function guardsOf(rig: Rig): Promise<Guard[]> {
  const { engine, adapter } = rig;
  const given = adapter.guarded ?? [];
  const listed = rig.isOurs ? (await rig.contract.getAuthorizedCallers()).filter((it) => it !== CALLER) : [];
  const modules = rig.registered.map(({ address }) => address);
  const guards = [];
  for (const address of new Set([...listed, ...given.map(({ to }) => to), ...engine.profile.accounts])) {
    const calls = given.filter(({ to }) => to === address);
    const isUnder = !modules.includes(address) && (await read(rig, address, "policyEngine")) === engine.address;
    if (!isUnder && !listed.includes(address) && calls.length === 0) continue;
    const token =
      isUnder && (await read(rig, address, "ROUTER_ROLE")) ? await read<string>(rig, address, "token") : undefined;
    const hasPhases = isUnder && (await read(rig, address, "isWarnOnly", 0)) !== undefined;
    guards.push({ address, name: token ? "CCIPRelayBridge" : "Guarded contract", token, hasPhases, calls });
  }
  return guards;
}

export const PAYOUTS: Check<Guard> = {
  id: "bridge.payouts",
  claim: "has a limit on its payouts",
  severity: "high",
  async run(rig, { token: asset = "" }) {
    const whole = 10n ** ((await read<bigint>(rig, asset, "decimals")) ?? 18n);
    const verdictOn = (amount: bigint): ReturnType<Rig["verdict"]> =>
      rig.verdict(rig.encoding.of("payout", { asset, amount, recipient: PROVIDER }));
    const { allowed, reason } = await verdictOn(HUGE_PAYOUT * whole);
    demand(!allowed, `No module limits its payouts: one of ${HUGE_PAYOUT} whole tokens of ${asset} is allowed.`);
    const least = await verdictOn(1n);
    if (!least.allowed) rig.note(`It can pay nothing at present: ${least.reason}`);
    return `A payout of ${HUGE_PAYOUT} whole tokens is denied: ${reason}`;
  },
};

export const WARN_ONLY: Check<Guard> = {
  id: "guard.warn-only",
  claim: "lets only the engine's owner turn a denial into a warning, and never before the action",
  severity: "high",
  async run(rig, { address }) {
    const { sandbox, engine } = rig;
    const warning = [];
    for (const [phase, name] of PHASES.entries()) if (await read(rig, address, "isWarnOnly", phase)) warning.push(name);
    demand(!warning.includes("Before"), "It only warns before an action.");
    if (warning.length > 0)
      rig.note(`It only warns in the phase ${warning.join(" and ")}, where so no rule is enforced.`);
    demand(!(await sandbox.accepts(STRANGER, warnOnly(address, 1, true))), "Anybody can call setWarnOnly.", "critical");
    demand(
      !(await sandbox.accepts(engine.owner, warnOnly(address, 0, true))),
      "Its first phase can be set to only warn.",
      "medium",
    );
    for (const warns of [true, false]) {
      demand(
        await sandbox.accepts(engine.owner, warnOnly(address, 1, warns)),
        "The engine's owner cannot call setWarnOnly.",
        "low",
      );
      await sandbox.send(engine.owner, warnOnly(address, 1, warns));
      demand(
        (await read(rig, address, "isWarnOnly", 1)) === warns,
        `After setWarnOnly(During, ${warns}), isWarnOnly says otherwise.`,
      );
    }
    return "Only the engine's owner can set a later phase to warn.";
  },
};

export const ENFORCES: Check<Guard> = {
  id: "guard.enforces",
  claim: "stops when the engine denies",
  severity: "critical",
  async run(rig, { address, calls, hasPhases }) {
    const { sandbox, engine } = rig;
    const [, probe] = await rig.threeProbes();
    await expectDenier(rig, undefined, "With modules that allow everything");
    const setWarnOnly = async (warns: boolean): Promise<void> => {
      for (const phase of hasPhases ? [1, 2] : []) await sandbox.send(engine.owner, warnOnly(address, phase, warns));
    };
    for (const call of calls) {
      const name = rig.names.describeCall(call.data);
      const warningsOf = (): Promise<number> =>
        sandbox.aside(
          async () => (await sandbox.send(call.from, call)).logs.filter(({ topics }) => topics[0] === WARNING).length,
        );
      await setWarnOnly(false);
      demand(await sandbox.accepts(call.from, call), `${name} fails though every module allows it.`, "medium");
      await withEachDenial(rig, probe, call.actions, async (what) =>
        demand(!(await sandbox.accepts(call.from, call)), `${name} goes ahead though a module denies ${what}.`),
      );
      if (!hasPhases) continue;
      await setWarnOnly(true);
      demand((await warningsOf()) === 0, `${name} warns though every module allows it.`, "low");
      let warns = false as boolean;
      await withEachDenial(rig, probe, call.actions, async (what) => {
        const goesAhead = await sandbox.accepts(call.from, call);
        const isSilent = goesAhead && (await warningsOf()) === 0;
        warns ||= goesAhead;
        await sandbox.accepts(call.from, call);
        demand(
          !isSilent,
          `Set to only warn, ${name} goes ahead without a warning when a module denies ${what}.`,
          "medium",
        );
      });
      if (!warns && call.actions && (await looksAtWarnOnly(rig, address, call)))
        throw new Finding(`Set to only warn, ${name} is stopped by each denial all the same.`, "low");
    }
    return `Each of the adapter's ${calls.length} calls is stopped by a denial.`;
  },
};

const WARNING = guardAbi.getEvent("PolicyWarning")?.topicHash;

function warnOnly(to: string, phase: number, warns: boolean): Call {
  return { to, data: guardAbi.encodeFunctionData("setWarnOnly", [phase, warns]) };
}

/** One that guards only its first phase has no need to. */
async function looksAtWarnOnly({ sandbox, engine }: Rig, guard: string, call: GuardedCall): Promise<boolean> {
  const [setting] = (await sandbox.trace(engine.owner, warnOnly(guard, 1, true))).writes;
  const { reads } = await sandbox.trace(call.from, call);
  return reads.some(({ address, slot }) => address === guard && slot === setting?.slot);
}

async function withEachDenial(
  rig: Rig,
  probe: Probe,
  kinds: readonly ActionKind[] = [],
  test: (what: string) => Promise<void>,
): Promise<void> {
  for (const kind of kinds.length > 0 ? kinds : [undefined]) {
    const sample =
      kind &&
      need(
        rig.samples().find((it) => it.kind === kind),
        `The adapter has no actions.${kind}.`,
      );
    await rig.sandbox.aside(async () => {
      await probe.script("evaluate", "deny matching", sample?.action.type);
      await test(kind ? `its ${kind}` : "everything");
    });
  }
}
