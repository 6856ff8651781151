import type { EventEmitter } from "node:events";
import type { InterfaceAbi, Provider, Signer } from "ethers";
import { CrosschainError, messageOf } from "./errors";

/** A network of the Hardhat config. */
export interface NetworkAccess {
  readonly url: string;
  /** In place of those in the `crosschain` key, if the host has had to resolve some of them. */
  readonly fallbackUrls?: readonly string[];
  readonly headers?: Readonly<Record<string, string>>;
  readonly chainId?: number;
  /** The private key of the network's account number `index`. "remote" if the config leaves accounts to the node. */
  readonly key: "remote" | ((index: number) => string | undefined | Promise<string | undefined>);
}

export interface Served {
  readonly url: string;
  readonly close: () => Promise<void>;
}

export function cannotListen(port: number, error: unknown, flag = "--port"): CrosschainError {
  const cause = (error as NodeJS.ErrnoException).code === "EADDRINUSE" ? "it is in use" : messageOf(error);
  return new CrosschainError(`Cannot listen on port ${port}: ${cause}. Choose another with ${flag}.`);
}

export interface RpcRequest {
  readonly method: string;
  readonly params?: readonly unknown[];
}

/** Runs around a request, which `next` makes. */
export type RequestHook = (request: RpcRequest, next: () => Promise<unknown>) => Promise<unknown>;

/** A chain in this process. */
export interface LocalChain {
  /** EIP-1193. */
  request(args: RpcRequest): Promise<unknown>;
  /** An `eth_call` whose error has the Solidity stack trace. `request` may spare itself that work. */
  debugCall(params: readonly unknown[]): Promise<unknown>;
  /** For every request from now on, whoever makes it. */
  intercept(hook: RequestHook): void;
  readonly provider: Provider & { send(method: string, params: unknown[]): Promise<unknown> };
  /** Funded, in the order of `keys`. */
  readonly signers: readonly (Signer & { readonly address: string })[];
  readonly keys: readonly string[];
  /** For an account that the chain itself signs for. */
  signerOf(address: string): Promise<LocalChain["signers"][number]>;
  /** Emits `notification` for its subscriptions. */
  readonly events: Pick<EventEmitter, "on" | "off">;
  /** Under Hardhat 3, its `NetworkConnection`. */
  readonly connection?: object;
}

export interface ForkSource {
  readonly url: string;
  readonly chainId: number;
  readonly block: number;
  /** Throws once a read has failed. From then on, nothing that the fork answers is to be believed. */
  check(): void;
}

export interface Artifact {
  readonly abi: InterfaceAbi;
  readonly bytecode: string;
  /** By file and library, the bytes of `bytecode` that are to hold its address. */
  readonly linkReferences: Readonly<Record<string, Readonly<Record<string, readonly { readonly start: number }[]>>>>;
}

/** All that the plugin needs of Hardhat, whichever version that is. */
export interface Host {
  readonly paths: { readonly root: string; readonly cache: string };
  /** The `crosschain` config key, not yet checked. */
  readonly config: unknown;
  /** The networks that have a URL. */
  readonly networkNames: readonly string[];
  /** The network that the user chose with `--network`, if any. */
  readonly chosenNetwork?: string;
  network(name: string): Promise<NetworkAccess | undefined>;
  /** Like the project's own in-process network. */
  startChain(name: string, chainId: number, fork?: ForkSource): Promise<LocalChain>;
  /** A chain without accounts, on which the project's settings have no effect. */
  startSandbox(fork?: ForkSource): Promise<Pick<LocalChain, "request">>;
  /** A contract of the user's project. */
  artifact(name: string): Promise<Artifact>;
  /** Those of all its contracts. */
  abis(): Promise<InterfaceAbi[]>;
  /** The `Assertion` class of the project's chai, if it has one. */
  chai(): Promise<object | undefined>;
}
