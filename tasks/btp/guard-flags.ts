/** `btp:deploy`'s --limits, --limit-period and --pauser. */
import { MaxUint256 } from "ethers";
import { clientAccountOf } from "../../plugin/btp/clients/accounts";
import type { ChainClient } from "../../plugin/btp/clients/client";
import { serviceOf } from "../../plugin/btp/clients/contracts";
import { coinNamed } from "../../plugin/btp/coin-names";
import type { DeployTarget } from "../../plugin/btp/deploy";
import { ensureGuard } from "../../plugin/btp/deploy-guard";
import type { ChainRecord } from "../../plugin/btp/records";
import { address, type Kind } from "../../plugin/config/variables";
import { CrosschainError } from "../../plugin/errors";
import type { Args } from "../cli/args";
import { units } from "../cli/token-amounts";

interface Limit {
  readonly chain: string;
  readonly coin: string;
  readonly amount: string;
}

export interface GuardFlags {
  readonly limits: readonly Limit[];
  readonly period?: number;
  readonly pauser?: string;
}

const MAX_PERIOD = 365 * 86_400;
/** More than any token has. */
const ANY_DECIMALS = 36;

export function guardFlagsOf(args: Args, names: readonly string[]): GuardFlags {
  const limits = args.listOf("limits", limitOn(names));
  if (limits.length === 0) args.forbid(["limitPeriod"], "without --limits");
  const period = args.seconds("limitPeriod");
  if (period !== undefined && period > MAX_PERIOD) throw new CrosschainError("--limit-period must be at most 365d.");
  return { limits, period, pauser: args.parsed("pauser", address) };
}

/** Before any gas is spent. */
export function checkGuardFlags({ limits }: GuardFlags, targets: readonly DeployTarget[]): void {
  const icon = targets.find((target) => target.kind === "icon")?.chain.name;
  if (limits.some(({ chain }) => chain === icon))
    throw new CrosschainError(`--limits names ${icon}, but only the token service of an EVM chain has flow limits.`);
}

/** A mistake about one chain or coin leaves no other without its limit. */
export async function applyGuardFlags(
  { limits, period, pauser }: GuardFlags,
  chains: readonly { readonly target: DeployTarget; readonly record: ChainRecord }[],
  { log, warn }: Record<"log" | "warn", (line: string) => void>,
): Promise<void> {
  const problems: string[] = [];
  const noting = (error: unknown): void => {
    if (!(error instanceof CrosschainError)) throw error;
    problems.push(error.message);
  };
  for (const { target, record } of chains) {
    if (target.kind === "icon") {
      if (pauser !== undefined) warn(`${target.chain.name} gets no pauser, since its token service is ICON's own.`);
      continue;
    }
    const { chain } = clientAccountOf(target.owner, record, target);
    const wanted = new Map<string, bigint | null>();
    for (const limit of limits.filter((it) => it.chain === chain.name))
      await resolved(chain, limit).then((entry) => wanted.set(...entry), noting);
    if (wanted.size > 0 || pauser !== undefined)
      await ensureGuard(target.owner, serviceOf(chain, record, "bts"), { limits: wanted, period, pauser }, log).catch(
        noting,
      );
  }
  if (problems.length > 0) throw new CrosschainError(`${problems.join(" ")} All else is deployed and open.`);
}

async function resolved(chain: ChainClient, { coin: given, amount }: Limit): Promise<[string, bigint | null]> {
  const coin = await coinNamed(chain, given, `The coin ${given} in --limits`);
  const kind = units(await chain.decimalsOf(coin));
  const limit = kind.parse(amount);
  if (limit === undefined || (limit >= 2n ** 128n && limit !== MaxUint256))
    throw new CrosschainError(`The limit of ${coin} must be ${kind.expected}, and below 2^128 of those units.`);
  return [coin, limit === MaxUint256 ? null : limit];
}

function limitOn(names: readonly string[]): Kind<Limit> {
  return {
    expected: `one of --chains, a coin and an amount, as in ${names[0]}:native:100`,
    parse(text) {
      const [, chain = "", coin = "", amount = ""] = /^(.+):([\w.-]+):([^:]+)$/.exec(text) ?? [];
      return names.includes(chain) && units(ANY_DECIMALS).parse(amount) !== undefined
        ? { chain, coin, amount }
        : undefined;
    },
  };
}
