/** What holds for any module, whatever its rule. */
import { AbiCoder } from "ethers";
import { textOf } from "../../engine";
import type { Check } from "../check";
import { isGuard } from "../discovery/usage";
import { demand, NotApplicable } from "../finding";
import type { Module } from "../module";
import { probeKit } from "../probe-contracts";
import type { Rig } from "../rig";
import { writerOf } from "../target";
import { expectFailure } from "./engine-failures";
import { expectRemovable } from "./engine-registry";

const BROKEN_CODE = [
  ["reverts", "0x5f5ffd", "reverts"],
  ["burns all its gas", "0xfe", "reverts"],
  ["has no code", "0x", "gone"],
  ["returns rubbish", "0x5f195f5260805ff3", "malformed"],
] as const;

export const MODULE_CHECKS: readonly Check[] = [
  {
    id: "module.enabled",
    claim: "is enabled, and can be disabled",
    severity: "high",
    async run(_, module) {
      const isEnabled = await module.isEnabled();
      demand(isEnabled !== undefined, "It does not answer isEnabled, so every action is denied.", "medium");
      demand(isEnabled, "It is disabled, so its rule is not enforced. Enable it, or unregister it.");
      if (!(await module.switchTo(false))) return "It is enabled.";
      demand(!(await module.isEnabled()), "setEnabled(false) leaves it enabled.", "low");
      await module.switchTo(false);
      demand(!(await module.isEnabled()), "A second setEnabled(false) enables it again.", "low");
      await module.switchTo(true);
      demand(await module.isEnabled(), "setEnabled(true) leaves it disabled.");
      return "It is enabled, and its switch works.";
    },
  },
  {
    id: "module.interface",
    claim: "gives a verdict on every type of action, with a reason exactly if it denies",
    severity: "medium",
    async run(rig, module) {
      demand((await rig.sandbox.code(module.address)) !== "0x", "It has no code, so every action is denied.");
      await module.enable();
      if (rig.isOurs) await probeRegistration(rig, module);
      await rig.isolate(module);

      const samples = rig.samples(module.assets[0]);
      for (const { title, action } of samples) {
        const verdict = await rig.judge(action);
        const { allowed, reason, hasFailed } = await module.decide(action);
        rig.advise(
          module,
          "no-reverts",
          !hasFailed,
          `It gives no verdict on ${title}, which so is denied: ${reason}.`,
          "medium",
        );
        if (hasFailed) continue;
        demand(
          allowed === (reason === ""),
          `It ${allowed ? "allows" : "denies"} ${title} ${allowed ? "with" : "without"} a reason.`,
          "low",
        );
        await rig.verdict(action);
        demand(allowed || !verdict.allowed, `It denies ${title}, and the engine allows it.`, "critical");
        // Another's engine may refuse some actions by itself.
        demand(!rig.isOurs || !verdict.hasFailed, `The engine cannot read its verdict on ${title}: ${verdict.reason}`);
      }
      return `Its verdicts on ${samples.length} actions are well-formed, and the engine follows them.`;
    },
  },
  {
    id: "module.conflicts",
    claim: "decides alike before and behind another module, and overrules none",
    severity: "high",
    async run(rig, module) {
      if (!rig.isOurs) throw new NotApplicable("The engine's order is probed with modules of the audit's own.");
      await module.enable();
      await rig.isolate(module);
      const samples = rig.samples();
      const alone: boolean[] = [];
      for (const { action } of samples) alone.push((await rig.verdict(action)).allowed);
      const other = await rig.addProbe("Other");
      demand(other, "The engine takes no other module beside it.", "medium");
      for (const [act, place] of [
        ["allow", "Before"],
        ["allow", "Behind"],
        ["deny", "Before"],
      ] as const) {
        await other.script("evaluate", act);
        await rig.arrange(...(place === "Before" ? [module, other] : [other, module]));
        for (const [i, { title, action }] of samples.entries()) {
          const { allowed } = await rig.verdict(action);
          const what = `${place} a module that would ${act} it, ${title} is ${allowed ? "allowed" : "denied"}.`;
          demand(allowed === (act === "allow" && alone[i]), what);
        }
      }
      return "Beside an allowing module its verdicts stand, in either order, and beside a denying one all is denied.";
    },
  },
  {
    id: "module.fail-safe",
    claim: "denies by name if it breaks, and can then be removed",
    severity: "high",
    async run(rig, module) {
      await rig.isolate(module);
      await rig.addProbe("Other");
      for (const [fault, code, failure] of BROKEN_CODE) {
        await rig.sandbox.aside(async () => {
          await rig.sandbox.setCode(module.address, code);
          await expectFailure(rig, module, fault, failure);
          if (rig.isOurs) await expectRemovable(rig, module, fault, "unregisterPolicyModule");
        });
      }
      return `With its code broken in ${BROKEN_CODE.length} ways, it ${rig.isOurs ? "denies by name and can be removed" : "stops every action"}.`;
    },
  },
];

/** This package's engine reads a module's name, and whether it records, only once. */
async function probeRegistration(rig: Rig, module: Module): Promise<void> {
  const { sandbox, engine } = rig;
  const answer = await sandbox.answer(engine.address, {
    to: module.address,
    data: probeKit.abi.encodeFunctionData("name"),
  });
  const name = textOf(AbiCoder.defaultAbiCoder().decode(["bytes"], answer)[0] as string);
  demand(name === module.name, `It now has another name than it was registered with: ${name}`, "low");

  const record = writerOf(module, "record");
  if (module.isRecorder || !record || rig.adapter.record) return;
  if (record.callers.some((account) => isGuard(module, account))) return;
  await rig.contract.getPolicyModules();
  demand(
    false,
    "It has record, but did not report IPolicyRecorder through ERC-165 when it was registered. So the engine never calls it, and no usage counts.",
    "high",
  );
}
