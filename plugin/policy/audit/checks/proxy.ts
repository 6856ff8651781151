/** Who can replace a contract's code. */
import { AbiCoder, concat, id } from "ethers";
import type { Check } from "../check";
import { argumentsFor } from "../discovery/arguments";
import { shapeOf } from "../discovery/functions";
import { Profile, type Proxy, proxyOf } from "../discovery/profile";
import { accessTo, type Attempt } from "../discovery/writers";
import { demand, need } from "../finding";
import { NEW_IMPLEMENTATION } from "../probe-contracts";
import type { Rig } from "../rig";
import { STRANGER } from "../sandbox/sandbox";
import { addressOf } from "../sandbox/trace";
import type { Target } from "../target";
import { describeKeys } from "./owner";

/** Of ERC-1967. */
const ADMIN_SLOT = 0xb53127684a568b3173ae13b9f8a6016e243e63b6e8ee1178d6a717850b5d6103n;

export const PROXY: Check<Target> = {
  id: "proxy.upgrade",
  claim: "takes several keys to upgrade",
  severity: "high",
  async run(rig, target) {
    const { sandbox } = rig;
    const proxy = need(target.profile.proxy, "It is no proxy.");
    const intro = `It is a proxy for ${proxy.implementation}${proxy.beacon ? `, by the beacon ${proxy.beacon}` : ""}.`;
    if (proxy.isFixed) return `${intro} That is part of its code, so nobody can upgrade it.`;
    await probeImplementation(rig, target, proxy);

    const holder = proxy.beacon
      ? await Profile.of(sandbox, rig.names, proxy.beacon, "implementation()")
      : target.profile;
    const admin = addressOf(await sandbox.storage(target.address, ADMIN_SLOT));
    const leads = { admins: [holder.owner ?? target.owner, admin, rig.engine.owner], suspects: holder.accounts };
    const upgraders = new Map<string, Attempt>();
    for (const call of upgradesOf(holder)) {
      const { callers } = await accessTo(sandbox, [call], leads);
      const upgrades = (from: string): Promise<boolean> =>
        sandbox.aside(async () => {
          await sandbox.send(from, call);
          return (await proxyOf(sandbox, target.address, "0xfffffffe"))?.implementation === NEW_IMPLEMENTATION;
        });
      for (const from of callers) if (!upgraders.has(from) && (await upgrades(from))) upgraders.set(from, call);
    }

    const details = [intro];
    for (const [from, call] of upgraders) {
      await sandbox.accepts(from, call);
      demand(from !== STRANGER, `${intro} Anybody can upgrade it.`, "critical");
      details.push((await describeKeys(rig, from, `${intro} Its upgrader`)).slice(intro.length + 1));
    }
    need(details[1], `${intro} No account was found that can upgrade it, so check by hand who can.`);
    return details.join(" ");
  },
};

/** A transparent proxy shows its admin functions in no dispatcher, so the standard ones are always tried. */
function upgradesOf({ address: to, functions }: Profile): Attempt[] {
  const candidates = [
    ...["upgradeTo(address)", "upgradeToAndCall(address,bytes)"].map(
      (it) => [id(it).slice(0, 10), it.includes("bytes")] as const,
    ),
    ...functions
      .filter((fn) => !fn.isView && /^address(,bytes)?$/.test(shapeOf(fn)))
      .map((fn) => [fn.selector, fn.inputs.length > 1] as const),
  ];
  return [...new Map(candidates)].map(([selector, hasData]) => {
    const [types, values] = hasData
      ? [
          ["address", "bytes"],
          [NEW_IMPLEMENTATION, "0x"],
        ]
      : [["address"], [NEW_IMPLEMENTATION]];
    return { to, data: concat([selector, AbiCoder.defaultAbiCoder().encode(types, values)]), values };
  });
}

/** Whoever takes over an implementation cannot change the proxy's state, but can pose as its owner. */
async function probeImplementation(rig: Rig, target: Target, { implementation: to }: Proxy): Promise<void> {
  const { sandbox } = rig;
  for (const writer of target.writers.filter(({ valid }) => !valid)) {
    const accounts = [STRANGER, rig.engine.address];
    for (const values of argumentsFor(writer, { accounts, numbers: target.profile.numbers, actions: [] }).slice(0, 4)) {
      const call = { ...target.profile.call(writer, ...values), to };
      const isTaken =
        (await sandbox.accepts(STRANGER, call)) && (await sandbox.trace(STRANGER, call)).writes.length > 0;
      rig.advise(
        target,
        "locked-implementation",
        !isTaken,
        `Anybody can call ${writer.name} on its implementation ${to}.`,
      );
    }
  }
}
