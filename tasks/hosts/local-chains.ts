/** What in-process chains need under either Hardhat. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BrowserProvider, getAddress, isError, JsonRpcSigner } from "ethers";
import { keyDeriver, type MnemonicAccounts } from "../../plugin/chains/evm/mnemonic";
import { CrosschainError, messageOf, printable } from "../../plugin/errors";
import type { ForkSource, LocalChain, RequestHook } from "../../plugin/host";

/** With blocks larger than this, Hardhat's `eth_estimateGas` fails for any call that needs more gas than it uses. */
export const TRANSACTION_GAS_CAP = 2 ** 24;

export interface RawProvider extends Pick<LocalChain, "request">, Pick<LocalChain["events"], "on" | "off"> {
  send(method: string, params?: unknown[]): Promise<unknown>;
}

/** That of hardhat-ethers, which keeps Solidity stack traces. */
export type SigningProvider = LocalChain["provider"] & { getSigner: LocalChain["signerOf"] };

/** Of Ethereum and of the OP stack. */
const BEFORE_CANCUN =
  /^(chainstart|homestead|dao|tangerine|spurious|byzantium|constantinople|petersburg|istanbul|berlin|london|merge|shanghai|bedrock|regolith|canyon)|Glacier$/;

/** What a devnet's chain has, whatever the project's network says. The relay learns of a revert from a call that fails. */
export const DEVNET_SETTINGS = { loggingEnabled: false, throwOnCallFailures: true };

export function checkHardfork(network: string, hardfork: string): void {
  if (BEFORE_CANCUN.test(hardfork))
    throw new CrosschainError(
      `A devnet's contracts need Cancun or later, but the network ${network} has the hardfork ${hardfork}.`,
    );
}

let temporaryRoot: string | undefined;

/** Hardhat's cache of a fork is keyed by host and port, which another chain may have had before. So each gets its own. */
export function temporaryFolder(): string {
  if (temporaryRoot === undefined) {
    const root = (temporaryRoot = mkdtempSync(join(tmpdir(), "crosschain-forks-")));
    process.once("exit", () => rmSync(root, { recursive: true, force: true }));
  }
  return mkdtempSync(join(temporaryRoot, "fork-"));
}

/** Starts a chain. If that is a fork, its provider fails from the moment that a read of the origin has. */
export async function started<T extends { readonly provider: RawProvider }>(
  start: () => Promise<T>,
  fork?: ForkSource,
): Promise<T> {
  if (!fork) return start();
  try {
    const chain = await start();
    const { provider } = chain;
    const [request, send] = [provider.request.bind(provider), provider.send.bind(provider)];
    provider.request = (args) => request(args).finally(() => fork.check());
    provider.send = (method, params) => send(method, params).finally(() => fork.check());
    // It runs no call at the forked block itself, unless it knows the chain's hardforks.
    await provider.request({ method: "evm_mine" });
    return chain;
  } catch (error) {
    fork.check();
    throw new CrosschainError(`Cannot fork at block ${fork.block}: ${printable(messageOf(error))}`);
  }
}

/** Puts hooks before a provider's requests. `hooked` does the same for a request that is made some other way. */
export function interceptable(provider: RawProvider): Pick<LocalChain, "intercept"> & { readonly hooked: RequestHook } {
  const hooks: RequestHook[] = [];
  const hooked: RequestHook = (args, next) =>
    hooks.reduce<() => Promise<unknown>>((inner, hook) => () => hook(args, inner), next)();
  const request = provider.request.bind(provider);
  provider.request = (args) => hooked(args, () => request(args));
  provider.send = (method, params) => provider.request({ method, params });
  return { hooked, intercept: (hook) => void hooks.push(hook) };
}

/** Hardhat stretches the mnemonic anew for each account, which takes longer than starting a chain. */
export function derivedKeys(accounts: MnemonicAccounts & { readonly count: number }): string[] {
  const keyAt = keyDeriver(accounts);
  return Array.from({ length: accounts.count }, (_, i) => keyAt(i));
}

/** ethers puts a revert in words of its own, which know no custom error. This keeps the chain's. */
class TellingProvider extends BrowserProvider {
  override getRpcError(...[payload, reply]: Parameters<BrowserProvider["getRpcError"]>): Error {
    const error = super.getRpcError(payload, reply);
    const { message } = reply.error;
    if (isError(error, "CALL_EXCEPTION") && message)
      error.stack = `Error: ${(error.message = `${message}\n${error.message}`)}`;
    return error;
  }
}

/** @param own From the project's hardhat-ethers. Tasks must work without. */
export async function ethersOf(
  raw: RawProvider,
  own?: SigningProvider,
): Promise<Pick<LocalChain, "provider" | "signers" | "signerOf">> {
  const addresses = ((await raw.request({ method: "eth_accounts" })) as string[]).map(getAddress);
  const provider = own ?? new TellingProvider(raw, undefined, { cacheTimeout: -1, pollingInterval: 50 });
  const signerOf: LocalChain["signerOf"] = (address) =>
    own ? own.getSigner(address) : Promise.resolve(new JsonRpcSigner(provider as BrowserProvider, address));
  return { provider, signers: await Promise.all(addresses.map(signerOf)), signerOf };
}
