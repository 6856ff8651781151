/** How an engine has its modules record, and for whom. */
import { toBeHex } from "ethers";
import { Engine } from "../../engine";
import { takesAction } from "../discovery/functions";
import { accessTo, grant } from "../discovery/writers";
import { demand, NotApplicable } from "../finding";
import { CALLER, Probe } from "../probe-contracts";
import type { Rig } from "../rig";
import { STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import { FAILURES } from "./engine-failures";
import type { EngineCheck } from "./engine-verdicts";
import { expectRevocable } from "./rights";

/** A function of the engine after which its modules have recorded an action. */
interface Way {
  readonly name: string;
  readonly from: string;
  readonly call: Call;
}

export const RECORDING_CHECKS: readonly EngineCheck[] = [
  {
    id: "engine.recording",
    claim: "has each allowed action recorded once, and no other",
    severity: "high",
    async run(rig) {
      const probes = await rig.threeProbes();
      const ways = await waysOf(rig, probes[0]);
      for (const way of ways) await rig.sandbox.aside(() => probeWay(rig, way, probes));
      if (rig.isOurs) await probeOurs(rig, probes);
      const names = ways.map(({ name }) => name).join(" and ");
      return `By ${names}, an action is recorded once, and one that cannot be recorded is refused.`;
    },
  },
  {
    id: "engine.callers",
    claim: "lets only authorised callers use up the limits",
    severity: "high",
    async run(rig) {
      const ways = await waysOf(rig, (await rig.threeProbes())[0]);
      for (const { name, call } of ways) {
        demand(!(await rig.sandbox.accepts(STRANGER, call)), `A stranger can call ${name}.`);
        await expectRevocable(rig, rig.engine, name, call);
      }
      const callers = rig.isOurs ? (await rig.contract.getAuthorizedCallers()).filter((it) => it !== CALLER) : [];
      const list = rig.isOurs ? ` Authorised: ${callers.join(", ") || "nobody"}.` : "";
      return `Neither a stranger nor a former caller can call ${ways.map(({ name }) => name).join(" or ")}.${list}`;
    },
  },
];

/** Of this package's engine alone. `policy:check` and `policy:stats` rely on it. */
export const ANSWERS: EngineCheck = {
  id: "engine.answers",
  claim: "gives each module's own verdict",
  severity: "low",
  async run(rig) {
    const [, probe] = await rig.threeProbes();
    const expectAnswer = async (verdict: string, reason: string): Promise<void> => {
      const { type, data } = rig.anyAction;
      const given = await new Engine(rig.sandbox.chain, rig.engine.address).verdictOf(probe.address, rig.anyAction);
      await rig.contract.evaluateModule(probe.address, type, data);
      const isRight = given.verdict === verdict && given.reason === reason;
      demand(isRight, `Of a module that ${verdict}, evaluateModule says "${given.verdict}: ${given.reason}".`);
    };
    await expectAnswer("allows", "");
    await probe.script("evaluate", "deny");
    await expectAnswer("denies", probe.objection);
    await probe.script("evaluate", "revert");
    await expectAnswer("fails", `${probe.name} has failed: ${FAILURES.reverts}`);
    await probe.disable();
    await expectAnswer("disabled", "");
    return "evaluateModule tells a module that allows, denies, fails or is disabled.";
  },
};

async function waysOf(rig: Rig, probe: Probe): Promise<Way[]> {
  const { sandbox, engine, anyAction } = rig;
  if (rig.isOurs)
    return (["enforce", "tryEnforce"] as const).map((name) => ({
      name,
      from: CALLER,
      call: rig.enforcement(anyAction, name),
    }));
  const ways = [];
  for (const writer of engine.writers.filter(takesAction)) {
    const call = engine.profile.call(writer, anyAction.type, anyAction.data);
    const leads = { admins: [], suspects: [...engine.profile.accounts, engine.owner] };
    const { callers } = await accessTo(sandbox, [{ ...call, values: [] }], leads);
    const from = callers[0] ?? ((await grant(sandbox, CALLER, call)) ? CALLER : undefined);
    if (from && (await sandbox.aside(() => sandbox.send(from, call).then(() => probe.contract.records()))) > 0n)
      ways.push({ name: writer.name, from, call });
  }
  if (ways.length === 0) throw new NotApplicable("It has no function that has its modules record an action.");
  return ways;
}

async function expectRecords(probes: readonly Probe[], expected: string, when: string): Promise<void> {
  const counts = [];
  for (const { contract } of probes) counts.push(await contract.records());
  demand(
    counts.join(", ") === expected,
    `${when}, three modules have ${counts.join(", ")} records instead of ${expected}.`,
  );
}

async function probeWay(rig: Rig, { name, from, call }: Way, probes: readonly [Probe, Probe, Probe]): Promise<void> {
  const { sandbox } = rig;
  const [first, , third] = probes;
  await sandbox.aside(async () => {
    demand(await sandbox.accepts(from, call), `${name} refuses an action that all modules allow.`, "medium");
    await sandbox.send(from, call);
    await expectRecords(probes, "1, 1, 1", `After one allowed action through ${name}`);
  });
  await sandbox.aside(async () => {
    const readsOfThird = async (): Promise<number> =>
      (await sandbox.trace(from, call)).reads.filter(({ address }) => address === third.address).length;
    const before = rig.isOurs ? 0 : await readsOfThird();
    const approval = await sandbox.answer(from, call);
    await third.script("evaluate", "deny");
    if (!(await sandbox.accepts(from, call))) return;
    // A denying probe reads its reason, if it is asked at all.
    if (!rig.isOurs && (await readsOfThird()) === before)
      return rig.advise(
        rig.engine,
        "checked-records",
        false,
        `${name} records an action without asking the modules.`,
        "high",
      );
    const silent = `${name} returns for a denied action as for an allowed one, so its caller goes ahead, uncounted.`;
    demand((await sandbox.answer(from, call)) !== approval, silent);
    await sandbox.send(from, call);
    await expectRecords(probes, "0, 0, 0", `After a denied action through ${name}`);
  });
  await sandbox.aside(async () => {
    await first.disable();
    await sandbox.send(from, call);
    demand((await third.contract.records()) === 1n, `Behind a disabled module, ${name} has no other record an action.`);
    if (rig.isOurs) return;
    const untold = `${name} does not tell a disabled module, which has counted too little when it is enabled again.`;
    rig.advise(rig.engine, "disabled-records", (await first.contract.records()) === 1n, untold, "medium");
  });
  await third.script("record", "revert");
  demand(!(await sandbox.accepts(from, call)), `${name} lets an action pass that a module has failed to record.`);
}

async function probeOurs(rig: Rig, [first, second, third]: readonly [Probe, Probe, Probe]): Promise<void> {
  const { sandbox, anyAction } = rig;
  const tried = rig.enforcement(anyAction, "tryEnforce");
  await sandbox.aside(async () => {
    await third.script("evaluate", "deny");
    demand(
      (await sandbox.send(CALLER, tried)).logs.length === 1,
      "A denial by tryEnforce does not leave one event.",
      "low",
    );
  });
  await sandbox.aside(async () => {
    await rig.asOwner("setAuthorizedCaller", second.address, true);
    await second.script("record", "reenter");
    demand(!(await sandbox.accepts(CALLER, tried)), "Another action can be judged before the first is recorded.");
  });
  await second.disable();
  await first.script("supportsInterface", "raw", toBeHex(0, 32));
  await rig.arrange(second, third, first);
  demand((await sandbox.send(CALLER, tried)).logs.length === 1, "An allowed action does not leave one event.", "low");
  await expectRecords([first, second, third], "0, 0, 1", "With the first no recorder and the second disabled");
}
