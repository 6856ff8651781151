/**
 * The toolbox's balance matchers and `reverted` look a transaction up through `hre`, and so on the default chain. Here
 * they are wrapped, so that while one of them runs, and for it alone, `hre` leads to the transaction's own chain.
 */
import { AsyncLocalStorage } from "node:async_hooks";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import type { LocalChain } from "../../../plugin/host";
import type { AssertionClass } from "../../../plugin/testing/assertions/matchers";

type ChainProvider = LocalChain["provider"];

/** One run of a matcher. Its chain is known only once its subject has resolved. */
interface Lookup {
  provider?: ChainProvider;
}

interface Assertion {
  _obj: unknown;
}
type Matcher = (this: Assertion, ...args: unknown[]) => unknown;

interface Chai {
  Assertion: AssertionClass & {
    overwriteMethod(name: string, wrap: (original: Matcher) => Matcher): void;
    overwriteProperty(name: string, wrap: (original: Matcher) => Matcher): void;
  };
}

const METHODS = ["changeEtherBalance", "changeEtherBalances", "changeTokenBalance", "changeTokenBalances"];

const lookups = new AsyncLocalStorage<Lookup>();
/** Weak, so that a devnet is freed with the test that made it. */
const providers = new Set<WeakRef<ChainProvider>>();
const taught = new WeakSet<object>();

/** Does nothing in a project without the matchers. */
export function teachMatchers(hre: HardhatRuntimeEnvironment, provider: ChainProvider): void {
  providers.add(new WeakRef(provider));
  const assertion = projectChai(hre)?.Assertion;
  if (!assertion || !METHODS.every((name) => name in assertion.prototype)) return;

  if (!taught.has(hre)) redirect(hre);
  if (!taught.has(assertion)) {
    for (const name of METHODS) assertion.overwriteMethod(name, (original) => onOwnChain(original, true));
    assertion.overwriteProperty("reverted", (original) => onOwnChain(original, false));
  }
  taught.add(hre).add(assertion);
}

export function projectChai(hre: HardhatRuntimeEnvironment): Chai | undefined {
  try {
    return require.cache[require.resolve("chai", { paths: [hre.config.paths.root] })]?.exports as Chai | undefined;
  } catch {
    return undefined;
  }
}

function redirect(hre: HardhatRuntimeEnvironment): void {
  // The matchers take this provider before their subject has resolved, so the choice is made at each request.
  intercept(hre.network, (lookup, original) => ({
    send: (method: string, params: unknown[]) => (lookup.provider ?? original).send(method, params),
  }));
  intercept((hre as unknown as { ethers: object }).ethers, (lookup, original) => lookup.provider ?? original);
}

function intercept(owner: object, during: (lookup: Lookup, original: ChainProvider) => unknown): void {
  let original = (owner as { provider: ChainProvider }).provider;
  Object.defineProperty(owner, "provider", {
    configurable: true,
    enumerable: true,
    get() {
      const lookup = lookups.getStore();
      return lookup ? during(lookup, original) : original;
    },
    set(value: ChainProvider) {
      original = value;
    },
  });
}

function onOwnChain(original: Matcher, callsFunctions: boolean): Matcher {
  return function (...args) {
    const subject = this._obj;
    const lookup: Lookup = {};
    // The user's own function runs outside the lookup, and sees the real `hre`.
    const value: unknown = callsFunctions && typeof subject === "function" ? (subject as () => unknown)() : subject;
    const watched = Promise.resolve(value).then(async (resolved) => {
      lookup.provider = await providerOf(resolved);
      return resolved;
    });
    // If the matcher refuses its arguments, nothing else will ever look at this promise.
    watched.catch(() => undefined);
    this._obj = watched;
    return lookups.run(lookup, () => original.apply(this, args));
  };
}

/** The devnet chain of a transaction, a receipt or a transaction hash. */
async function providerOf(subject: unknown): Promise<ChainProvider | undefined> {
  const isHash = typeof subject === "string" && /^0x[0-9a-f]{64}$/i.test(subject);
  for (const reference of [...providers].reverse()) {
    const provider = reference.deref();
    if (!provider) providers.delete(reference);
    else if (
      isHash
        ? await provider.getTransactionReceipt(subject)
        : provider === (subject as { provider?: unknown } | undefined)?.provider
    ) {
      return provider;
    }
  }
  return undefined;
}
