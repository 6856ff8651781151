/** Chai matchers for what becomes of a transaction's messages. Each lets the relay finish first. */
import { inspect } from "node:util";
import {
  type Addressable,
  type BaseContract,
  id as keccakOfText,
  Indexed,
  Interface,
  isAddress,
  resolveAddress,
} from "ethers";
import { tokenKit } from "../btp/clients/contracts";
import { CrosschainError } from "../errors";
import type { Hop } from "../tracing/hop";
import { lastLegOf, storyOf } from "../tracing/story";
import { devnetOf, explained, hopsOn } from "./devnet-tracing";
import { DEVNET_PROTOCOLS } from "./protocols";
import type { StartedDevnet } from "./started-devnet";

export interface WithArgs extends Promise<void> {
  /** A function among them is a predicate, as `anyValue` is. */
  withArgs(...args: unknown[]): Promise<void>;
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- that is how chai's types are extended
  namespace Chai {
    interface Assertion {
      /** Every message of the transaction has been taken by its receiver. */
      readonly delivered: Promise<void>;
      /** @param reason That of a `require`, or a pattern for the whole account of the failure. */
      failOnDestination(reason?: string | RegExp): Promise<void>;
      failOnDestination(contract: Pick<BaseContract, "interface">, error: string): WithArgs;
      emitOnDestination(contract: Pick<BaseContract, "interface" | "getAddress">, event: string): WithArgs;
      /** @param token Without it, the chain's own coin. */
      changeBalanceOnDestination(
        account: Addressable | string,
        change: bigint | number,
        token?: Addressable | string,
      ): Promise<void>;
    }
  }
}

/** The parts of chai 4 to 6 that are used here. */
export interface AssertionClass {
  readonly prototype: object;
  addProperty(name: string, getter: (this: Assertion) => unknown): void;
  addMethod(name: string, method: (this: Assertion, ...args: never[]) => unknown): void;
}

interface Assertion {
  readonly _obj: unknown;
  readonly __flags: { negate?: boolean; message?: string };
  assert(holds: boolean, message: () => string, negatedMessage: () => string): void;
}

interface Outcome {
  readonly devnet: StartedDevnet;
  /** Of each message, its last hop. */
  readonly ends: readonly Hop[];
  /** What `withArgs` was given, if it was called. */
  readonly args?: readonly unknown[];
}

/** Whether it holds, and what was found instead. */
type Judge = (outcome: Outcome) => Promise<[boolean, string?]> | [boolean, string?];

const STANDARD_ERRORS = new Interface([]);
const DELIVERED = "be delivered";

export function addMatchers(chai: AssertionClass): void {
  if ("emitOnDestination" in chai.prototype) return;
  chai.addProperty("delivered", function () {
    return expectOf(this, DELIVERED, ({ ends }) => [ends.every(({ state }) => state === "delivered")]);
  });

  chai.addMethod("failOnDestination", function (expected?: string | RegExp | BaseContract, name?: string) {
    if (typeof expected !== "object" || expected instanceof RegExp) {
      const isIt = ({ detail = "", arrival }: Hop): boolean =>
        expected instanceof RegExp
          ? expected.test(detail)
          : expected === undefined || argumentsOf(STANDARD_ERRORS, "Error", arrival?.revertData)?.[0] === expected;
      const claim = `fail on its destination${expected === undefined ? "" : ` with ${inspect(expected)}`}`;
      return expectOf(this, claim, ({ ends }) => [ends.some((hop) => hop.state === "failed" && isIt(hop))]);
    }
    const abi = expected.interface;
    if (!abi?.getError(name ?? "")) throw new CrosschainError(`That contract has no error "${name}".`);
    const judge: Judge = ({ ends, args }) =>
      matchAny(
        ends.flatMap(({ arrival }) => [argumentsOf(abi, name, arrival?.revertData)].filter((it) => it !== undefined)),
        args,
      );
    return expectOf(this, `fail on its destination with ${name}`, judge, abi);
  });

  chai.addMethod("emitOnDestination", function (contract: BaseContract, name: string) {
    const abi = contract.interface;
    const event = abi?.getEvent(name);
    if (!event) throw new CrosschainError(`That contract has no event "${name}".`);
    const judge: Judge = async ({ devnet, ends, args }) => {
      const address = (await contract.getAddress()).toLowerCase();
      const logs = endsOn(devnet, ends, contract).flatMap(({ arrival }) => arrival?.logs ?? []);
      const found = logs.filter((log) => log.address === address && log.topics[0] === event.topicHash);
      return matchAny(
        found.map(({ data, topics }) => [...(abi.decodeEventLog(event, data, topics) as unknown[])]),
        args,
      );
    };
    return expectOf(this, `emit ${name} on its destination`, judge, abi);
  });

  chai.addMethod(
    "changeBalanceOnDestination",
    function (account: Addressable | string, change: bigint | number, token?: Addressable | string) {
      return expectOf(this, `change that balance on its destination by ${change}`, async ({ devnet, ends }) => {
        const address = await resolveAddress(account);
        const actual = await (token === undefined
          ? coinChange(devnet, ends, address)
          : tokenChange(endsOn(devnet, ends, token), address, token));
        return [actual === BigInt(change), `It has changed by ${actual}.`];
      });
    },
  );
}

function expectOf(assertion: Assertion, claim: string, judge: Judge, abi?: Interface): WithArgs {
  let args: unknown[] | undefined;
  const run = async (): Promise<void> => {
    const transaction = (await assertion._obj) as { hash: string };
    const devnet = devnetOf(transaction);
    // A relay that is stuck is told of in the story, if it matters to this message.
    await devnet.relay.drain().catch((error: unknown) => {
      if (!(error instanceof CrosschainError)) throw error;
    });
    const hops = await hopsOn(devnet, transaction, abi && [abi]);
    // Also under `not`, which would otherwise hold for any transaction at all.
    if (hops.length === 0) throw new CrosschainError(`Transaction ${transaction.hash} has sent no message.`);

    const ends = hops.map(lastLegOf);
    const [holds, found] = await judge({ devnet, ends, args });
    const story = storyOf(await explained(devnet, hops), DEVNET_PROTOCOLS);
    const text = (to: string) => (): string =>
      // Chai fills in whatever looks like one of its placeholders.
      `Expected the message ${to} ${claim}${args ? ` with ${shown(args)}` : ""}.${found ? ` ${found}` : ""}\n\n${story}\n`.replaceAll(
        "#{",
        "# {",
      );
    assertion.assert(holds, text("to"), text("not to"));
    // Whatever is denied of a destination, or a change of zero, would hold for a message that is not there yet.
    if (claim !== DELIVERED && ends.some(({ state }) => state === "pending" || state === "unknown"))
      throw new CrosschainError(`It is too early to say what happens on the destination.\n\n${story}\n`);
  };
  const done = run();
  return Object.assign(done, { withArgs: (...expected: unknown[]) => ((args = expected), done) });
}

/** Contracts on two chains often have one address, so one that is connected to a chain counts there alone. */
function endsOn({ chains }: StartedDevnet, ends: readonly Hop[], contract: unknown): readonly Hop[] {
  const provider = (contract as Partial<BaseContract>).runner?.provider;
  const home = chains.find(({ chain }) => chain.provider === provider)?.chain.name;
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

async function matchAny(
  found: readonly unknown[][],
  expected: readonly unknown[] | undefined,
): Promise<[boolean, string?]> {
  if (!expected || found.length === 0) return [found.length > 0];
  const verdicts = await Promise.all(found.map((actual) => isLike(actual, expected)));
  return [verdicts.includes(true), `It has had ${found.map(shown).join(", and ")}.`];
}

async function isLike(actual: unknown, expected: unknown): Promise<boolean> {
  if (typeof expected === "function") return (expected as (value: unknown) => unknown)(actual) === true;
  if (Array.isArray(actual)) {
    if (!Array.isArray(expected) || expected.length !== actual.length) return false;
    return (await Promise.all([...(actual as unknown[])].map((item, i) => isLike(item, expected[i])))).every(Boolean);
  }
  if (Indexed.isIndexed(actual))
    return typeof expected === "string" && [expected, keccakOfText(expected)].includes(actual.hash ?? "");
  if (typeof actual === "bigint")
    return ["bigint", "number", "string"].includes(typeof expected) && `${actual}` === `${expected as string}`;
  if (expected instanceof Uint8Array) return actual === `0x${Buffer.from(expected).toString("hex")}`;
  const value =
    typeof (expected as Partial<Addressable>)?.getAddress === "function"
      ? await (expected as Addressable).getAddress()
      : expected;
  return isAddress(actual) && typeof value === "string"
    ? actual.toLowerCase() === value.toLowerCase()
    : actual === value;
}

function shown(values: readonly unknown[]): string {
  const plain = (value: unknown): unknown =>
    Array.isArray(value)
      ? [...(value as unknown[])].map(plain)
      : ((value as { target?: unknown })?.target ?? (value as { address?: unknown })?.address ?? value);
  return inspect(plain(values), { breakLength: Infinity, maxStringLength: 200 });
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

async function tokenChange(ends: readonly Hop[], account: string, token: Addressable | string): Promise<bigint> {
  const [address, { topicHash }] = [(await resolveAddress(token)).toLowerCase(), tokenKit.abi.getEvent("Transfer")];
  const transfers = ends
    .flatMap(({ arrival }) => arrival?.logs ?? [])
    .filter((log) => log.address === address && log.topics[0] === topicHash);
  const amountAs = (topic: number): bigint =>
    transfers.reduce(
      (sum, { topics, data }) => (BigInt(topics[topic] ?? 0) === BigInt(account) ? sum + BigInt(data) : sum),
      0n,
    );
  return amountAs(2) - amountAs(1);
}
