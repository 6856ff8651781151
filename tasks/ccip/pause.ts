import { setPaused } from "../../plugin/ccip/interventions";
import type { Action, TaskContext } from "../cli/task";
import { withProfile } from "./profile";

export const pause: Action = { run: (context) => run(context, true) };
export const unpause: Action = { run: (context) => run(context, false) };

function run(context: TaskContext, paused: boolean): Promise<void> {
  return withProfile(context, async (profile) => {
    profile.key();
    // An emergency must not have to wait for the source chain, or for anything else.
    const dest = await profile.destRouter();
    const txHash = await setPaused(dest, await profile.account(dest, "owner"), paused);

    const state = paused ? "paused" : "not paused";
    const checks = [
      {
        name: `router ${state}`,
        ok: true,
        detail: `The router on ${dest.chain.name} ${txHash ? `is now ${state}` : `was ${state} already`}.`,
      },
    ];
    if (paused && profile.settings.mode === "direct") {
      const detail =
        "Direct delivery does not go through the router, and goes on. Set RELAY_SHEDDING=1, or revoke the relayer's ROUTER_ROLE on the bridge.";
      checks.push({ name: "deliveries stopped", ok: false, detail });
    }
    context.terminal.result({ paused, txHash: txHash ?? null, checks }, checks.map(({ detail }) => detail).join("\n"));
  });
}
