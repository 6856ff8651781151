import { relative } from "node:path";
import { type Check, check, examine, type CheckResult } from "../../plugin/ccip/doctor";
import { laneIdOf } from "../../plugin/ccip/lane";
import { Neighbours } from "../../plugin/ccip/neighbours";
import type { Dest, RouterDeployment, Source } from "../../plugin/ccip/route";
import type { TokenChoice } from "../../plugin/ccip/token-choice";
import { unnamedWethWarning, wethEndOf } from "../../plugin/ccip/unnamed-weth";
import type { EvmAccount } from "../../plugin/chains/evm/evm-account";
import { publicHost } from "../../plugin/chains/rpc/url-secrets";
import { CCIP_VARIABLES } from "../../plugin/config/ccip-profile";
import { url, type Variables } from "../../plugin/config/variables";
import { CrosschainError, printable } from "../../plugin/errors";
import type { VisitedLane } from "../../plugin/relay/store/registry";
import { plural } from "../../plugin/words";
import type { TaskContext } from "../cli/task";
import { isFile } from "../project/env-files";
import { registryOf } from "../project/stores";
import { chooseProfile, Profile } from "./profile";

interface Shown {
  readonly name: string;
  /** Null where it may be a secret. */
  readonly value: string | null;
  /** The file that sets it, or "the environment". */
  readonly origin: string;
}

export async function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  const messageId = args.hash("message");
  const chosen = chooseProfile(context, args.text("profile"));
  const checks: Check[] = [];
  /** Runs a check that later ones build on. */
  const step = async <T>(
    name: string,
    get: () => T | Promise<T>,
    describe: (value: T) => string,
  ): Promise<T | undefined> => {
    let value: T | undefined;
    checks.push(await check(name, async (): Promise<CheckResult> => [true, describe((value = await get()))]));
    return value;
  };

  const profile = await step(
    "settings",
    () => new Profile(context, chosen),
    ({ settings }) => `Delivery is ${settings.isShedding ? "off (shedding)" : "on"}, in ${settings.mode} mode.`,
  );
  if (profile) {
    const registry = registryOf(context.host);
    try {
      const hasKey = await step(
        "private key",
        () => ({ isOwn: profile.key() !== undefined }),
        ({ isOwn }) => (isOwn ? "PRIVATE_KEY is a valid key." : "The accounts of the Hardhat networks are used."),
      );
      const source = await step<Source>("source chain", () => profile.source(), describeEnd);
      const dest = await step<Dest>("destination chain", () => profile.dest(), describeEnd);
      if (source && dest) {
        const route = { source, dest };
        const { mode, startBlock, skips, servedElsewhere, tokenMapPath } = profile.settings;
        const relayer =
          hasKey &&
          (await step<EvmAccount>(
            "relayer",
            () => profile.account(dest, "relayer"),
            ({ address }) => `It is ${address}.`,
          ));
        const tokens =
          tokenMapPath === undefined
            ? profile.tokens(route)
            : await step<TokenChoice>(
                "token map",
                () => profile.tokens(route),
                () => "It can be read.",
              );
        const { path } = profile.store();
        const { databaseUrl } = profile.settings;
        const find = async (): Promise<VisitedLane | undefined> =>
          (databaseUrl || isFile(path) ? await registry.lanesAt(databaseUrl ?? path) : []).find(
            ({ id }) => id === laneIdOf(route),
          );
        const stored = await step(
          "store",
          find,
          (lane) =>
            `${lane?.isRunning ? "A relay is running" : lane ? "No relay is running" : "No relay has run yet"} on ${databaseUrl ? "the database" : relative(process.cwd(), path)}.`,
        );
        const neighbours = new Neighbours(source, servedElsewhere, registry);
        checks.push(
          await check("tokens were named", async () => {
            const warning = await unnamedWethWarning([wethEndOf(source), wethEndOf(dest)], profile.records());
            return warning ? ["warning", warning] : [true, "Both were named, or both chains are for development."];
          }),
          ...(await examine({
            route,
            mode,
            startBlock,
            skips,
            relayer,
            stored,
            neighbours,
            messageId,
            tokens: tokens ?? (() => undefined),
            profileFlag: profile.flag,
          })),
        );
      }
    } finally {
      profile.close();
      await registry.close();
    }
  }

  const settings = shownSettings(chosen.variables, profile !== undefined);
  const failed = checks.filter(({ ok }) => !ok);
  terminal.result(
    { ok: failed.length === 0, profile: chosen.name ?? null, checks, settings },
    textOf(settings, checks),
  );
  if (failed.length > 0)
    throw new CrosschainError(
      `${plural(failed.length, "check")} failed: ${failed.map(({ name }) => name).join(", ")}.`,
    );
}

function describeEnd({ chain, selector }: RouterDeployment): string {
  return `${chain.name} has chain id ${chain.chainId}, a router of selector ${selector}, and its bridge.`;
}

/** @param areValid Until they are, any of the values could be a key in the wrong place. */
function shownSettings(variables: Variables, areValid: boolean): Shown[] {
  const { environment } = variables;
  return CCIP_VARIABLES.flatMap((name): Shown[] => {
    const origin = environment.originOf(name);
    if (origin === undefined) return [];
    try {
      const setting = environment.get(name) ?? { value: "", origin };
      if (!areValid || name === "PRIVATE_KEY") return [{ name, value: null, origin: setting.origin }];
      const hosts = /_URLS?$/.test(name) && variables.list(name, url).map((it) => publicHost(new URL(it)));
      const ids =
        name === "RELAY_SKIP_MESSAGE_IDS" && plural(setting.value.split(/[\s,]+/).filter(Boolean).length, "id");
      return [{ name, value: hosts ? hosts.join(", ") : ids || printable(setting.value, 100), origin: setting.origin }];
    } catch {
      // A check has said what is wrong with it.
      return [{ name, value: null, origin }];
    }
  });
}

function textOf(settings: readonly Shown[], checks: readonly Check[]): string {
  const width = (texts: readonly string[]): number => Math.max(0, ...texts.map(({ length }) => length));
  const values = settings.map(({ value }) => value ?? "(not shown)");
  const [nameWidth, valueWidth, checkWidth] = [
    settings.map(({ name }) => name),
    values,
    checks.map(({ name }) => name),
  ].map(width);
  return [
    "Settings (all others have their defaults)",
    ...settings.map(
      ({ name, origin }, i) =>
        `  ${name.padEnd(nameWidth ?? 0)}  ${values[i]?.padEnd(valueWidth ?? 0)}  from ${origin}`,
    ),
    "",
    "Checks",
    ...checks.map(
      ({ name, ok, warning, detail }) =>
        `  ${warning ? "warn" : ok ? "ok  " : "FAIL"}  ${name.padEnd(checkWidth ?? 0)}  ${detail}`,
    ),
  ].join("\n");
}
