/** What holds for any module, whatever its rule. */
import { AbiCoder } from "ethers";
import { ifImplemented } from "../../chains/evm/contract-reader";
import type { Action } from "../../codecs/policy/actions";
import { volumeKit } from "../contracts";
import { textOf } from "../engine";
import type { Check } from "./check";
import { expectFailure, expectRemovable } from "./engine-checks";
import { demand } from "./finding";
import type { Rig } from "./rig";
import { samplesFor } from "./samples";
import type { Subject } from "./subject";

const coder = AbiCoder.defaultAbiCoder();

const BROKEN_CODE = {
  reverts: "0x5f5ffd",
  "burns all its gas": "0xfe",
  "has no code": "0x",
  "returns rubbish": "0x5f195f5260805ff3",
};

export const MODULE_CHECKS: readonly Check[] = [
  {
    id: "module.enabled",
    claim: "is enabled, and can be disabled",
    async run(rig, { address, owner }) {
      const module = volumeKit.at(rig.sandbox.chain, address);
      const isEnabled = await ifImplemented(module.isEnabled());
      demand(isEnabled !== undefined, "It does not answer isEnabled, so every action is denied.");
      demand(isEnabled, "It is disabled, so its rule is not enforced. Enable it, or unregister it.");
      const disabling = module.setEnabled.populateTransaction(false);
      if (await rig.sandbox.refusal(owner, disabling)) return "It is enabled.";
      await rig.sandbox.send(owner, disabling);
      demand(!(await module.isEnabled()), "setEnabled(false) leaves it enabled.");
      return "It is enabled, and its switch works.";
    },
  },
  {
    id: "module.interface",
    claim: "gives a verdict on every type of action, with a reason exactly if it denies",
    async run(rig, subject) {
      const { address } = subject;
      demand((await rig.sandbox.chain.code(address)) !== "0x", "It has no code, so every action is denied.");
      await rig.isolate(subject);
      const [name] = await ask<[string]>(rig, address, volumeKit.abi.encodeFunctionData("name"), "bytes");
      demand(textOf(name) === subject.name, `It now has another name than it was registered with: ${textOf(name)}`);

      const samples = samplesFor(await rig.assetOf(subject));
      for (const [title, action] of samples) {
        const { verdict, reason: failure } = await rig.engine.verdictOf(address, action);
        demand(verdict !== "fails", `It gives no verdict on ${title}, which so is denied: ${failure}`);
        await rig.judge(action);
        const [allowed, reason] = await decisionOf(rig, subject, action);
        demand(
          allowed === (reason === "0x"),
          `It ${allowed ? "allows" : "denies"} ${title} ${allowed ? "with" : "without"} a reason.`,
        );
      }
      return `It gives a well-formed verdict on ${samples.length} actions, within its gas and without a write.`;
    },
  },
  {
    id: "module.conflicts",
    claim: "decides alike before and behind another module, and overrules none",
    async run(rig, subject) {
      await rig.isolate(subject);
      const other = await rig.probe("Other");
      const samples = samplesFor();
      const alone: boolean[] = [];
      for (const [, action] of samples) alone.push((await rig.engine.verdict(action)).allowed);
      for (const act of ["allow", "deny"] as const) {
        await other.script("evaluate", act);
        for (const [place, order] of Object.entries({ Before: [subject, other], Behind: [other, subject] })) {
          await rig.arrange(...order);
          for (const [i, [title, action]] of samples.entries()) {
            const { allowed } = await rig.engine.verdict(action);
            demand(
              allowed === (act === "allow" && alone[i]),
              `${place} a module that would ${act} it, ${title} is ${allowed ? "allowed" : "denied"}.`,
            );
          }
        }
      }
      return "Beside an allowing module its verdicts stand, and beside a denying one all is denied, in either order.";
    },
  },
  {
    id: "module.fail-safe",
    claim: "denies by name if it breaks, and can then be removed",
    async run(rig, subject) {
      await rig.arrange(subject, await rig.probe("Other"));
      for (const [fault, code] of Object.entries(BROKEN_CODE)) {
        await rig.sandbox.aside(async () => {
          await rig.sandbox.setCode(subject.address, code);
          await expectFailure(rig, subject, fault);
          await expectRemovable(rig, subject, fault);
        });
      }
      return `With its code broken in ${Object.keys(BROKEN_CODE).length} ways, it denies by name and can be removed.`;
    },
  },
];

/** As the module itself gives it. The reason is in hex. */
async function decisionOf(rig: Rig, { address }: Subject, { type, data }: Action): Promise<[boolean, string]> {
  const call = volumeKit.abi.encodeFunctionData("evaluate", [type, data]);
  return (await ask<[[boolean, string]]>(rig, address, call, "(bool,bytes)"))[0];
}

/** In the engine's name, since a module may answer no other. */
async function ask<Values>(rig: Rig, to: string, data: string, type: string): Promise<Values> {
  return coder.decode([type], await rig.sandbox.chain.call({ from: rig.engine.address, to, data })) as Values;
}
