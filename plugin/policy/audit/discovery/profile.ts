/** What a contract shows of itself without being changed: its code, its getters and its events. */
import { FunctionFragment } from "ethers";
import { isRpcError } from "../../../chains/rpc/rpc-error";
import { readOnly, SPARE_MODULE } from "../probe-contracts";
import { type Sandbox, STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import { addressOf } from "../sandbox/trace";
import { argumentsFor } from "./arguments";
import type { FunctionNames } from "./function-names";
import { type ContractFunction, encodeCall, functionsIn, shapeOf, wordsIn } from "./functions";

export interface Proxy {
  readonly implementation: string;
  /** A contract that it asks for the implementation. */
  readonly beacon?: string;
  /** Its implementation is part of its code. */
  readonly isFixed: boolean;
  /** It has an implementation for each function, as a diamond does, so `functions` may lack some. */
  readonly routes: boolean;
}

/** No function has it. */
const UNKNOWN_SELECTOR = "0xfffffffe";
/** Nearly all addresses are larger, and nearly all amounts smaller. */
const LEAST_ADDRESS = 2n ** 136n;
const MAX_ACCOUNTS = 200;

export class Profile {
  /** As `owner()` gives it. */
  owner?: string;
  /** The addresses in its getters' answers and its events: its assets, providers and role holders are among them. */
  accounts: readonly string[] = [];
  /** The other values of its getters. */
  numbers: readonly bigint[] = [];
  /** Why `accounts` may lack some. */
  gap?: string;

  private constructor(
    private readonly sandbox: Sandbox,
    readonly address: string,
    readonly functions: readonly ContractFunction[],
    readonly proxy: Proxy | undefined,
  ) {}

  /** @param main The signature of a function that it should have. */
  static async of(sandbox: Sandbox, names: FunctionNames, address: string, main: string): Promise<Profile> {
    const own = functionsIn(await sandbox.code(address), names);
    const { selector } = FunctionFragment.from(main);
    const proxy =
      (await proxyOf(sandbox, address, UNKNOWN_SELECTOR)) ??
      (own.some((fn) => fn.selector === selector) ? undefined : await proxyOf(sandbox, address, selector));
    const behind = proxy ? functionsIn(await sandbox.code(proxy.implementation), names) : [];
    const functions = [];
    for (const fn of new Map([...behind, ...own].map((it) => [it.selector, it])).values())
      functions.push({ ...fn, isView: fn.isView ?? (await onlyReads(sandbox, address, fn)) });

    const profile = new Profile(sandbox, address, functions, proxy);
    await profile.readGetters();
    return profile;
  }

  /** By its name, with any argument types or with this shape of them. */
  find(name: string, shape?: string): ContractFunction | undefined {
    return this.functions.find((fn) => fn.name === name && (shape === undefined || shapeOf(fn) === shape));
  }

  call(fn: ContractFunction, ...values: readonly unknown[]): Call {
    return { to: this.address, data: encodeCall(fn, values) };
  }

  /** None if the call reverts. */
  async words(fn: ContractFunction, ...values: readonly unknown[]): Promise<bigint[]> {
    const { reverts, data } = await this.sandbox.outcome(STRANGER, this.call(fn, ...values));
    return reverts ? [] : wordsIn(data);
  }

  getters(shape: "" | "address" = ""): ContractFunction[] {
    return this.functions.filter((fn) => fn.isView && shapeOf(fn) === shape);
  }

  async readEvents(): Promise<void> {
    try {
      const logs = await this.sandbox.allLogs(this.address);
      const words = logs.flatMap(({ topics, data }) => [...topics.slice(1).map(BigInt), ...wordsIn(data)]);
      const accounts = [...new Set([...this.accounts, ...[...new Set(words)].filter(isAddress).map(addressOf)])];
      this.accounts = accounts.slice(0, MAX_ACCOUNTS);
      if (accounts.length > MAX_ACCOUNTS) this.gap = `only the first ${MAX_ACCOUNTS} accounts in its events were tried`;
    } catch (error) {
      if (!isRpcError(error)) throw error;
      this.gap = "the node will not search all of its events";
    }
  }

  private async readGetters(): Promise<void> {
    const words = new Set<bigint>();
    for (const fn of this.getters()) {
      const answer = await this.words(fn);
      if (fn.name === "owner" && answer[0] !== undefined) this.owner = addressOf(answer[0]);
      // Of a list, not the offset and the length.
      for (const word of answer[0] === 32n && answer.length > 1 ? answer.slice(2) : answer) words.add(word);
    }
    this.accounts = [...words].filter(isAddress).map(addressOf);
    this.numbers = [...words].filter((word) => !isAddress(word));
  }
}

function isAddress(word: bigint): boolean {
  return word >= LEAST_ADDRESS && word < 2n ** 160n;
}

/** By what a call does, so whichever standard it follows. */
export async function proxyOf(sandbox: Sandbox, address: string, selector: string): Promise<Proxy | undefined> {
  const { calls, reads } = await sandbox.trace(STRANGER, { to: address, data: selector });
  const place = calls.findIndex(({ op, from }) => op === "DELEGATECALL" && from === address);
  const implementation = calls[place]?.to;
  if (implementation === undefined) return undefined;
  const beacon = place > 0 ? calls[0]?.to : undefined;
  const isFixed = !beacon && !reads.some(({ value }) => addressOf(value) === implementation);
  return { implementation, beacon, isFixed, routes: selector !== UNKNOWN_SELECTOR };
}

/** The analysis of bytecode may miss a write, and a function that is taken for a getter would not be tried. */
async function onlyReads(sandbox: Sandbox, to: string, fn: ContractFunction): Promise<boolean> {
  for (const values of argumentsFor(fn, { accounts: [STRANGER, SPARE_MODULE], numbers: [], actions: [] })) {
    const call = { to, data: encodeCall(fn, values) };
    if (await sandbox.accepts(STRANGER, readOnly(call))) return true;
    if (await sandbox.accepts(STRANGER, call)) return false;
  }
  // One that is known by name comes here only if it is known to write.
  return fn.name === fn.selector;
}
