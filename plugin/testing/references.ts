/** How a test names accounts, contracts and transactions, with ethers or with viem. */
import { type Addressable, getAddress, Interface, type InterfaceAbi, isAddress } from "ethers";
import { CrosschainError } from "../errors";
import type { LocalChain } from "../host";

/** An address, or a contract, a signer, an account or a wallet client. */
export type AddressRef =
  string | Addressable | { readonly address: string } | { readonly account: { readonly address: string } };

/** Something that has a contract's ABI. */
export type AbiRef = { readonly interface: Pick<Interface, "fragments"> } | { readonly abi: readonly unknown[] };

export type ContractRef = AbiRef & (Addressable | { readonly address: string });

type Sent = string | { readonly hash: string } | { readonly transactionHash: string };

/** A transaction that has sent messages: its hash, its receipt, or the transaction itself. */
export type TransactionRef = Sent | null | Promise<Sent | null>;

/** Nothing of the value goes into the error: to print one of viem's contracts is to call it. */
export async function addressOf(ref: AddressRef, subject: string): Promise<string> {
  const given = (await Promise.resolve(ref)) as Partial<
    Addressable & { address: unknown; account: { address: unknown } }
  >;
  const address: unknown =
    typeof given?.getAddress === "function"
      ? await given.getAddress()
      : (given?.address ?? given?.account?.address ?? given);
  if (typeof address === "string" && isAddress(address)) return getAddress(address);
  throw new CrosschainError(`${subject} must be an address, a contract or a signer.`);
}

/** A value with viem's contracts, accounts and clients replaced by their addresses. No struct has a field `address`. */
export function withAddresses(value: unknown): unknown {
  if (Array.isArray(value)) return value.some(isPlain) ? Array.from(value, withAddresses) : value;
  if (!isPlain(value) || "storageKeys" in value) return value;
  const { address } = ("transport" in value ? Object(value.account) : value) as { address?: unknown };
  if (typeof address === "string") return address;
  return Object.fromEntries(Object.entries(value).map(([key, it]) => [key, withAddresses(it)]));
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return (
    Array.isArray(value) ||
    (typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype)
  );
}

export function isAbiRef(value: unknown): value is AbiRef {
  const { interface: parsed, abi } = Object(value) as { interface?: Partial<Interface>; abi?: unknown };
  return Array.isArray(parsed?.fragments) || Array.isArray(abi);
}

export function abiOf(contract: AbiRef): Interface {
  if (!isAbiRef(contract)) throw new CrosschainError("Expected a contract, of ethers or of viem.");
  const { interface: parsed, abi } = contract as { interface?: Interface; abi: InterfaceAbi };
  return parsed ?? new Interface(abi);
}

/** Undefined for anything that is not a transaction. */
export function hashIn(value: unknown): string | undefined {
  const { hash, transactionHash } = Object(value) as { hash?: unknown; transactionHash?: unknown };
  const found = transactionHash ?? hash ?? value;
  return typeof found === "string" && /^0x[0-9a-f]{64}$/i.test(found) ? found.toLowerCase() : undefined;
}

/** Only ethers tells. */
export function providerIn(value: unknown): unknown {
  const { provider, runner } = Object(value) as { provider?: unknown; runner?: { provider?: unknown } };
  return runner?.provider ?? provider;
}

/** Which of these chains has the transaction, mined or not. */
export async function chainWith<C extends { readonly chain: { readonly provider: LocalChain["provider"] } }>(
  chains: readonly C[],
  transaction: unknown,
): Promise<C | undefined> {
  const [hash, provider] = [hashIn(transaction), providerIn(transaction)];
  if (hash === undefined) return undefined;
  if (provider) return chains.find(({ chain }) => chain.provider === provider);
  for (const it of chains) if (await it.chain.provider.send("eth_getTransactionByHash", [hash])) return it;
  return undefined;
}
