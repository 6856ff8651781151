/** What a test can claim of a transaction's messages, whether with chai or without. */
import { inspect } from "node:util";
import { Interface } from "ethers";
import { tokenKit } from "../../btp/clients/contracts";
import { CrosschainError, printable } from "../../errors";
import type { Hop } from "../../tracing/hop";
import { lastLegOf } from "../../tracing/story";
import { finishedHopsOn, storyOn } from "../devnet-tracing";
import {
  abiOf,
  type AbiRef,
  addressOf,
  type AddressRef,
  type ContractRef,
  hashIn,
  providerIn,
  type TransactionRef,
} from "../references";
import { diagnosed } from "../reverts/diagnosis";
import type { StartedDevnet } from "../started-devnet";
import { matchAny, shown } from "./arguments";

interface Outcome {
  readonly devnet: StartedDevnet;
  /** Of each message, its last hop. */
  readonly ends: readonly Hop[];
  /** Those expected of the event or the error, if the test has given any. */
  readonly args?: readonly unknown[];
}

export interface Claim {
  /** Follows "Expected the message to". */
  readonly text: string;
  /** Whether it holds, and what was found instead. */
  readonly judge: (outcome: Outcome) => Promise<[boolean, string?]> | [boolean, string?];
  readonly abi?: Interface;
}

export interface Verdict {
  readonly holds: boolean;
  /** Whether a message has yet to arrive. Whatever is denied of a destination, or a change of zero, would then hold. */
  readonly isEarly: boolean;
  /** The claim, what was found, and every hop. */
  explain(to: "to" | "not to"): Promise<string>;
  tooEarly(): Promise<CrosschainError>;
}

const STANDARD_ERRORS = new Interface([]);

export const DELIVERED: Claim = {
  text: "be delivered",
  judge: ({ ends }) => [ends.every(({ state }) => state === "delivered")],
};

/** @param expected A `require`'s reason, or a pattern for the whole account of the failure. */
export function failing(expected?: string | RegExp): Claim {
  const isIt = ({ detail = "", arrival }: Hop): boolean =>
    expected instanceof RegExp
      ? detail.search(expected) >= 0
      : expected === undefined || argumentsOf(STANDARD_ERRORS, "Error", arrival?.revertData)?.[0] === expected;
  const isFailedSo = (hop: Hop): boolean => hop.state === "failed" && isIt(hop);
  return {
    text: `fail on its destination${expected === undefined ? "" : ` with ${inspect(expected)}`}`,
    async judge({ devnet, ends }) {
      return [ends.some(isFailedSo) || (expected !== undefined && (await closerLook(devnet, ends)).some(isFailedSo))];
    },
  };
}

export function failingWith(contract: AbiRef, name: string | undefined): Claim {
  const abi = abiOf(contract);
  if (!abi.getError(name ?? ""))
    throw new CrosschainError(`That contract has no error "${printable(String(name), 80)}".`);
  const foundIn = (hops: readonly Hop[]): unknown[][] =>
    hops.flatMap(({ arrival }) => [argumentsOf(abi, name, arrival?.revertData)].filter((it) => it !== undefined));
  const judge: Claim["judge"] = async ({ devnet, ends, args }) => {
    const atOnce = await matchAny(foundIn(ends), args);
    return atOnce[0] ? atOnce : matchAny(foundIn(await closerLook(devnet, ends)), args);
  };
  return { text: `fail on its destination with ${name}`, judge, abi };
}

export function emitting(contract: ContractRef, name: string): Claim {
  const abi = abiOf(contract);
  const event = abi.getEvent(name ?? "");
  if (!event) throw new CrosschainError(`That contract has no event "${printable(String(name), 80)}".`);
  const judge: Claim["judge"] = async ({ devnet, ends, args }) => {
    const address = (await addressOf(contract, "The contract")).toLowerCase();
    const logs = endsOn(devnet, ends, contract).flatMap(({ arrival }) => arrival?.logs ?? []);
    const found = logs.filter((log) => log.address === address && log.topics[0] === event.topicHash);
    return matchAny(
      found.map(({ data, topics }) => [...(abi.decodeEventLog(event, data, topics) as unknown[])]),
      args,
    );
  };
  return { text: `emit ${name} on its destination`, judge, abi };
}

/** @param token Without it, the chain's own coin. */
export function changingBalance(account: AddressRef, change: bigint | number, token?: AddressRef): Claim {
  const judge: Claim["judge"] = async ({ devnet, ends }) => {
    const address = await addressOf(account, "The account");
    const actual = await (token === undefined
      ? coinChange(devnet, ends, address)
      : tokenChange(devnet, ends, address, token));
    return [actual === BigInt(change), `It has changed by ${actual}.`];
  };
  return { text: `change that balance on its destination by ${change}`, judge };
}

/** Lets the relay finish first. @param argsOf Is asked late, since chai's `withArgs` comes after its matcher. */
export async function verdictOn(
  devnet: StartedDevnet,
  transaction: TransactionRef,
  claim: Claim,
  argsOf: () => readonly unknown[] | undefined = () => undefined,
): Promise<Verdict> {
  const hops = await finishedHopsOn(devnet, transaction, claim.abi && [claim.abi]);
  // Also under `not`, which would otherwise hold for any transaction at all.
  if (hops.length === 0) throw new CrosschainError(`Transaction ${hashIn(await transaction)} has sent no message.`);

  const [ends, args] = [hops.map(lastLegOf), argsOf()];
  const [holds, found] = await claim.judge({ devnet, ends, args });
  const told = async (text: string): Promise<string> => `${text}\n\n${await storyOn(devnet, hops)}\n`;
  return {
    holds,
    isEarly: claim !== DELIVERED && ends.some(({ state }) => state === "pending" || state === "unknown"),
    explain: (to) =>
      told(`Expected the message ${to} ${claim.text}${args ? ` with ${shown(args)}` : ""}.${found ? ` ${found}` : ""}`),
    tooEarly: async () => new CrosschainError(await told("It is too early to say what happens on the destination.")),
  };
}

/** The failed ones with what their logs lack: the whole of a long reason, and that the gas ran out. */
function closerLook(devnet: StartedDevnet, ends: readonly Hop[]): Promise<Hop[]> {
  return diagnosed(
    devnet,
    ends.flatMap((hop) => (hop.state === "failed" ? { ...hop, next: [] } : [])),
  );
}

/** Contracts on two chains can have one address, so one that is connected to a chain counts there alone. */
function endsOn({ chains }: StartedDevnet, ends: readonly Hop[], contract: unknown): readonly Hop[] {
  const home = chains.find(({ chain }) => chain.provider === providerIn(contract))?.chain.name;
  return ends.filter(({ to }) => to === (home ?? to));
}

function argumentsOf(abi: Interface, name: string | undefined, revertData = "0x"): unknown[] | undefined {
  try {
    const error = abi.parseError(revertData);
    return error && error.name === name ? [...error.args] : undefined;
  } catch {
    // Only the start of long revert data is kept.
    return undefined;
  }
}

/** A coin leaves no log, so this is over the delivering blocks, with whatever else they hold. */
async function coinChange({ chains }: StartedDevnet, ends: readonly Hop[], account: string): Promise<bigint> {
  let change = 0n;
  for (const { chain } of chains) {
    for (const block of new Set(ends.flatMap(({ to, arrival }) => (to === chain.name && arrival ? arrival.block : []))))
      change +=
        (await chain.provider.getBalance(account, block)) - (await chain.provider.getBalance(account, block - 1));
  }
  return change;
}

async function tokenChange(
  devnet: StartedDevnet,
  ends: readonly Hop[],
  account: string,
  token: AddressRef,
): Promise<bigint> {
  const address = (await addressOf(token, "The token")).toLowerCase();
  const { topicHash } = tokenKit.abi.getEvent("Transfer");
  const transfers = endsOn(devnet, ends, token)
    .flatMap(({ arrival }) => arrival?.logs ?? [])
    .filter((log) => log.address === address && log.topics[0] === topicHash);
  // An ERC-721 has the same event, with its id as a fourth topic and no data.
  const amountAs = (topic: number): bigint =>
    transfers
      .filter(({ topics }) => BigInt(topics[topic] ?? 0) === BigInt(account))
      .reduce((sum, { topics, data }) => sum + (topics.length > 3 ? 1n : BigInt(data)), 0n);
  return amountAs(2) - amountAs(1);
}
