/** The checks of `ccip:doctor` on a route that could be reached. They send nothing. */
import { formatEther, ZeroAddress } from "ethers";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmAccount } from "../chains/evm/evm-account";
import * as preflight from "../chains/evm/preflight";
import { messageOf as textOf } from "../errors";
import { FeeBudget } from "../relay/sending/fee-budget";
import { grouped, plural } from "../words";
import { explain, isSame, RELAYER_ROLE, ROUTER_ROLE, wethKit } from "./contracts";
import { DELIVERY_NEEDS, TRANSFER_GAS } from "./gas-bound";
import { messageOf } from "./items";
import { isPaused } from "./lane";
import { Payouts, type PayoutTerms } from "./payouts";
import { describeSelector } from "./selectors";
import { statesOf } from "./settlement";
import { type Survey, survey, type SurveyOptions } from "./survey";

export interface Check {
  readonly name: string;
  readonly ok: boolean;
  readonly detail: string;
  /** It has passed, but `detail` names something to mend. */
  readonly warning?: true;
}

export interface DoctorInput extends PayoutTerms, SurveyOptions {
  /** Absent if the profile gives no key. */
  readonly relayer?: EvmAccount;
  readonly startBlock: number | "latest";
  /** Such as " --profile bsc". */
  readonly profileFlag: string;
  /** A message to ask after. */
  readonly messageId?: string;
}

export type CheckResult = readonly [ok: boolean | "warning", detail: string];

/** The most messages that one check names. */
const MAX_NAMED = 5;

/** An error is a check that fails, and the others still run. */
export async function check(name: string, examine: () => Promise<CheckResult>): Promise<Check> {
  const [ok, detail] = await examine().catch((error: unknown): CheckResult => [false, textOf(error)]);
  return ok === "warning" ? { name, ok: true, warning: true, detail } : { name, ok, detail };
}

export async function examine(input: DoctorInput): Promise<Check[]> {
  const { relayer, messageId, route } = input;
  let surveyed: Promise<Survey> | undefined;
  const messages = (): Promise<Survey> => (surveyed ??= survey(input));
  const examinations: Record<string, (() => Promise<CheckResult>) | undefined> = {
    "source opcodes": () => preflight.checkOpcodes(route.source.chain).then(resultOf),
    "destination opcodes": () => preflight.checkOpcodes(route.dest.chain).then(resultOf),
    "block gas limit": () => preflight.checkBlockGas(route.dest.chain, DELIVERY_NEEDS).then(resultOf),
    "relayer gas": relayer && (() => relayerGas(relayer)),
    "relayer role": relayer && (() => relayerRole(input, relayer)),
    "router not paused": () => pause(input),
    "source destination mapping": () => mapping(input),
    "destination allows the source": () => allowance(input),
    "destination token": () => token(input),
    "source fee token": () => feeToken(input),
    "bridge inventory": async () => inventory(input, await messages()),
    "message settlement": async () => settlement(await messages()),
    "every message has a route": async () => routes(input, await messages()),
    "pending messages have a relay": async () => served(input, await messages()),
    "the given message": messageId === undefined ? undefined : () => given(input, messageId),
  };
  const checks: Check[] = [];
  for (const [name, examination] of Object.entries(examinations))
    if (examination) checks.push(await check(name, examination));
  return checks;
}

function resultOf({ level, detail }: preflight.Finding): CheckResult {
  return [level === "warning" ? level : level === "ok", detail];
}

async function relayerGas(relayer: EvmAccount): Promise<CheckResult> {
  const { chain, address } = relayer;
  const [balance, affordable] = await Promise.all([chain.balance(address), new FeeBudget(relayer).affordableGas()]);
  const holding = `${address} holds ${formatEther(balance)} on ${chain.name}`;
  return affordable >= TRANSFER_GAS
    ? [true, `${holding}.`]
    : [false, `${holding}, too little for the ${grouped(TRANSFER_GAS)} gas that a transfer reserves. Fund it.`];
}

async function relayerRole({ route: { dest }, mode }: DoctorInput, { address }: EvmAccount): Promise<CheckResult> {
  const [has, role, remedy] =
    mode === "router"
      ? [await dest.router.hasRole(RELAYER_ROLE, address), "RELAYER_ROLE on the router", `--relayers ${address}`]
      : [
          await dest.bridge.hasRole(ROUTER_ROLE, address),
          "ROUTER_ROLE on the relay bridge",
          `--relayers ${address} --mode direct`,
        ];
  return [
    has,
    has ? `${address} has ${role}.` : `${address} lacks ${role}. Run \`npx hardhat ccip:deploy\` with ${remedy}.`,
  ];
}

async function pause({ route: { dest }, mode, profileFlag }: DoctorInput): Promise<CheckResult> {
  if (!(await isPaused(dest))) return [true, `The router on ${dest.chain.name} delivers.`];
  const advice =
    mode === "router"
      ? `Run \`npx hardhat ccip:unpause${profileFlag}\`.`
      : "Direct delivery continues anyway: set RELAY_SHEDDING=1 to stop it.";
  return [false, `The router on ${dest.chain.name} is paused. ${advice}`];
}

async function mapping({ route: { source, dest } }: DoctorInput): Promise<CheckResult> {
  const [{ relayBridge }, destRouter, pool] = await Promise.all([
    source.bridge.destinations(dest.selector),
    source.router.getDestRouter(dest.selector),
    source.router.getLockPool(dest.selector, source.at.weth),
  ]);
  const mapped = `destinations(${dest.selector}) on the source bridge is ${relayBridge}`;
  if (!isSame(relayBridge, dest.at.bridge))
    return [false, `${mapped}, but the relay bridge is ${dest.at.bridge}. Its admin must call setDestination.`];
  if (!isSame(destRouter, dest.at.router))
    return [
      false,
      `The source router has no lane to the router ${dest.at.router} on ${dest.chain.name}. Its admin must call setLane.`,
    ];
  if (!isSame(pool, source.at.bridge))
    return [false, "The source router does not lock WETH in the source bridge. Its admin must call setLockPool."];
  return [true, `${mapped}, the relay bridge.`];
}

async function allowance(input: DoctorInput): Promise<CheckResult> {
  const { source, dest } = input.route;
  if (input.mode === "router" && !(await dest.router.isSourceAllowed(source.selector, source.at.router))) {
    return [false, `The router on ${dest.chain.name} does not allow the source router. Its admin must call setSource.`];
  }
  const refusal = await new Payouts(input).refusalOf(
    { sender: source.at.bridge, receiver: dest.at.bridge },
    dest.at.bridge,
  );
  return [!refusal, refusal ?? `${dest.chain.name} takes transfers from the source bridge.`];
}

async function token(input: DoctorInput): Promise<CheckResult> {
  const { source, dest } = input.route;
  const payout = await new Payouts(input).of(source.at.weth);
  if (typeof payout === "string") return [false, payout];
  if (!isSame(payout.token, dest.at.weth))
    return [
      false,
      `The router pays WETH as ${payout.token}, and the relay bridge as ${dest.at.weth}. The router's admin must call setTokenRoute.`,
    ];
  return [
    true,
    `WETH is paid as ${payout.token}, which is what ${input.tokens(source.at.weth)?.origin ?? "the relay bridge"} says.`,
  ];
}

async function feeToken({ route: { source, dest }, relayer }: DoctorInput): Promise<CheckResult> {
  const { chain, router, bridge, at } = source;
  const address = await router.feeToken();
  const holder = relayer?.address ?? at.router;
  const balance =
    address === ZeroAddress ? undefined : await ifImplemented(wethKit.at(chain, address).balanceOf(holder));
  if (balance === undefined) return [false, `feeToken() is ${address}, which is not an ERC-20 token on ${chain.name}.`];
  if (!relayer) return [false, `feeToken() is ${address}. Without a key, there is no balance to check.`];

  const fee = await bridge.getFee(dest.selector, holder, 1n, address).catch((error: unknown) => explain(error));
  if (typeof fee === "string") return [false, `The source bridge quotes no fee: ${fee}.`];
  const facts = `feeToken() is ${address}. A transfer costs ${fee} units of it, and ${holder} holds ${balance}`;
  if (balance >= fee) return [true, `${facts}.`];
  const canWrap = isSame(address, at.weth) && (await chain.balance(holder)) > fee - balance;
  return canWrap
    ? [true, `${facts}, with enough coins for ccip:send to wrap the rest.`]
    : [false, `${facts}. Get more of it.`];
}

async function inventory(
  { route: { source, dest }, profileFlag }: DoctorInput,
  { pending }: Survey,
): Promise<CheckResult> {
  const available = await dest.bridge.inventory();
  const owed = pending
    .map(messageOf)
    .reduce((sum, { token, amount }) => sum + (isSame(token, source.at.weth) ? amount : 0n), 0n);
  const facts = `The relay bridge holds ${formatEther(available)} WETH, and pending messages need ${formatEther(owed)}.`;
  return available > 0n && available >= owed
    ? [true, facts]
    : [false, `${facts} Run \`npx hardhat ccip:fund${profileFlag}\`.`];
}

/** A failed message without tokens is between its sender and its receiver. One with tokens leaves them locked. */
function settlement({ scope, delivered, pending, skipped, failed }: Survey): CheckResult {
  const counts = `${scope}: ${delivered} delivered, ${pending.length} pending, ${skipped} skipped, ${failed.length} failed.`;
  const unpaid = failed.filter((item) => messageOf(item).amount > 0n).map(({ id }) => id);
  if (unpaid.length === 0) return [true, counts];
  return [
    false,
    `${counts} These have failed with their tokens unpaid, and need \`npx hardhat crosschain:retry\`: ${named(unpaid, ", ")}`,
  ];
}

async function routes(
  { route: { source, dest }, neighbours }: DoctorInput,
  { unroutable }: Survey,
): Promise<CheckResult> {
  if (unroutable.length > 0) return [false, named(unroutable, " ")];
  const unserved: string[] = [];
  for (const selector of await source.router.getDestinations()) {
    if (selector !== dest.selector && !(await neighbours.isServed(selector))) unserved.push(describeSelector(selector));
  }
  const note =
    unserved.length > 0
      ? ` No running profile serves ${plural(unserved.length, "other open lane")}: ${named(unserved, ", ")}.`
      : "";
  return [true, `No message is unroutable.${note}`];
}

async function served(
  { route: { source }, stored, startBlock, profileFlag }: DoctorInput,
  { pending }: Survey,
): Promise<CheckResult> {
  const { number: head } = await source.chain.head();
  if (startBlock !== "latest" && startBlock > head + 1)
    return [false, `START_BLOCK is ${startBlock}, but ${source.chain.name} is only at block ${head}.`];
  const [oldest] = pending;
  if (!oldest) return [true, "None is pending."];

  const asked = startBlock === "latest" ? (stored?.start ? Infinity : head - 1) : startBlock;
  const first = Math.min(asked, stored?.start?.block ?? Infinity);
  const missed = pending.filter(({ block }) => block < first).map(({ id }) => id);
  if (missed.length > 0)
    return [
      false,
      `The relay reads from block ${first}, and so misses ${named(missed, ", ")}. Set START_BLOCK=${oldest.block}.`,
    ];
  if (stored?.isRunning) return [true, `The relay is running, with ${plural(pending.length, "message")} pending.`];
  return [
    false,
    `No relay is running, with ${plural(pending.length, "message")} pending. Run \`npx hardhat ccip:relay${profileFlag}\`.`,
  ];
}

async function given({ route: { dest } }: DoctorInput, id: string): Promise<CheckResult> {
  const [[state], isPaid] = await Promise.all([statesOf(dest, [id]), dest.bridge.processedTransfers(id)]);
  const outcome = { success: "has been delivered", failure: "has failed" }[state as string] ?? "has not been delivered";
  return [state === "success", `Message ${id} ${outcome} on ${dest.chain.name}, and processedTransfers is ${isPaid}.`];
}

function named(texts: readonly string[], separator: string): string {
  const rest = texts.length - MAX_NAMED;
  return texts.slice(0, MAX_NAMED).join(separator) + (rest > 0 ? ` (and ${grouped(rest)} more)` : "");
}
