/** `net.addToken` and `net.addFeeToken`. */
import { type BaseContract, toBeHex, toQuantity, ZeroAddress } from "ethers";
import { checkDecimals, factsOf, feeTokenPrice, type TokenFacts } from "../../ccip/added-tokens";
import { relayBridgeKit } from "../../ccip/contracts";
import { CrosschainError, printable } from "../../errors";
import { storageForBalance } from "../balance-slot";
import { contractOn, forViem } from "../contracts";
import { abiOf, addressOf, type AddressRef, isAbiRef, providerIn } from "../references";
import type { StartedDevnet } from "../started-devnet";
import { deployOn, devnetPoolKit, devnetTokenKit } from "./kits";
import type { CcipChain } from "./lanes";
import { openRoutes, peersOf, type PooledToken } from "./routes";

/** The first that the token's storage can hold: some keep a balance in 96 bits. */
const STOCKS = [2n ** 160n, 2n ** 95n];

export interface Named {
  readonly on: CcipChain;
  readonly address: string;
  readonly ref: AddressRef;
}

/** The chains that a test has named, each with its contract, whose errors the devnet then knows. */
export async function namedIn({ ccip, decoder }: StartedDevnet, method: string, given: unknown): Promise<Named[]> {
  if (ccip.length === 0)
    throw new CrosschainError(
      `${method} needs CCIP lanes. Those join two EVM chains, unless the devnet has \`ccip: false\`.`,
    );
  const names = ccip.map(({ name }) => name);
  const isByName = typeof given === "object" && given !== null && !Array.isArray(given) && !isAbiRef(given);
  const entries = isByName ? Object.entries(given as Record<string, AddressRef>) : [];
  if (entries.length === 0)
    throw new CrosschainError(`${method} takes contracts by chain, such as { ${names[0]}: contract }.`);
  const named: Named[] = [];
  for (const [name, ref] of entries) {
    const on = ccip.find((it) => it.name === name);
    if (!on)
      throw new CrosschainError(
        `${method} names "${printable(name, 40)}", but the chains with CCIP are ${names.join(", ")}.`,
      );
    const address = await addressOf(ref, `In ${method}, ${name}`);
    if ((await on.local.provider.getCode(address)) === "0x")
      throw new CrosschainError(
        `${method} names ${address} on ${name}, where it has no code. Is it deployed on another chain?`,
      );
    if (isAbiRef(ref)) decoder.add(abiOf(ref));
    named.push({ on, address, ref });
  }
  return named;
}

export async function addToken(devnet: StartedDevnet, given: unknown): Promise<Record<string, BaseContract>> {
  const named = await namedIn(devnet, "addToken", given);
  const facts = await Promise.all(named.map(({ on, address }) => factsOf({ chain: on.reader, token: address })));
  const [first] = facts as [TokenFacts];
  for (const [i, { on, address }] of named.entries()) {
    const own = facts[i] as TokenFacts;
    checkDecimals(first, own, "Give tokens of equal decimals, or use addPools: Chainlink's pools convert them.");
    for (const peer of devnet.ccip.filter(({ name }) => on.peers.includes(name)))
      if ((await on.contracts.router.getLockPool(peer.contracts.selector, address)) !== ZeroAddress)
        throw new CrosschainError(`${own.title} can be sent already.`);
  }

  const ownOn = (on: CcipChain): Named | undefined => named.find((it) => it.on === on);
  const tokens = await Promise.all(
    devnet.ccip.map(async (on) => ({ on, token: ownOn(on)?.address ?? (await twinOf(on, first)) })),
  );
  const pooled = await Promise.all(
    tokens.map((it) => {
      const own = ownOn(it.on);
      return own ? lockedToken(own, first.decimals, named.length > 1) : mintedToken(it, tokens, first.decimals);
    }),
  );
  await openRoutes(pooled);
  return Object.fromEntries(pooled.map(({ on, token }) => [on.name, tokenContract(on, token, named)]));
}

export async function addFeeToken(devnet: StartedDevnet, given: unknown): Promise<void> {
  for (const { on, address } of await namedIn(devnet, "addFeeToken", given)) {
    const { decimals } = await factsOf({ chain: on.reader, token: address });
    if (address !== on.contracts.weth.address) await acceptFees(devnet.ccip, on, address, decimals);
  }
}

/** On each lane that leaves the chain, at one whole token for a whole coin. */
export async function acceptFees(
  all: readonly CcipChain[],
  on: CcipChain,
  token: string,
  decimals: bigint,
): Promise<void> {
  for (const { contracts } of all.filter(({ name }) => on.peers.includes(name)))
    await on.contracts.router.setFeeToken(contracts.selector, token, {
      isAccepted: true,
      price: feeTokenPrice(decimals),
    });
}

export function twinOf(
  { local }: Pick<CcipChain, "local">,
  { name, symbol, decimals }: Omit<TokenFacts, "title">,
): Promise<string> {
  return deployOn(local, devnetTokenKit.deployment(name, symbol, decimals));
}

/** A `DevnetToken`, which is burnt when it leaves and minted when it arrives. */
export async function mintedToken(
  { on, token }: Pick<PooledToken, "on" | "token">,
  all: readonly Pick<PooledToken, "on" | "token">[],
  decimals: bigint,
): Promise<PooledToken> {
  const peers = peersOf({ on }, all);
  const remote = [peers.map((it) => it.on.contracts.selector), peers.map((it) => it.token)] as const;
  const pool = await deployOn(on.local, devnetPoolKit.deployment(token, on.contracts.router.address, ...remote));
  return { on, token, decimals, pool, isDriven: true };
}

/** @param needsStock Whether more can arrive than has left, as when the token exists on another chain too. */
async function lockedToken({ on, address: token }: Named, decimals: bigint, needsStock: boolean): Promise<PooledToken> {
  const { local, contracts } = on;
  const admin = local.signers[0]?.address ?? ZeroAddress;
  const pool = await deployOn(local, relayBridgeKit.deployment(contracts.router.address, token, admin));
  // Where neither fits, the relay holds a message that the pool cannot pay, and says which pool to fund.
  for (const stock of needsStock ? STOCKS : []) {
    const [slot] = Object.keys((await storageForBalance(local, token, pool, stock)) ?? {});
    if (slot === undefined) continue;
    await local.request({ method: "hardhat_setStorageAt", params: [token, toQuantity(slot), toBeHex(stock, 32)] });
    break;
  }
  return { on, token, decimals, pool, isDriven: false };
}

/** The test's own contract, if it has given one of ethers on that chain. */
export function tokenContract(on: CcipChain, token: string, named: readonly Named[]): BaseContract {
  const { ref } = named.find((it) => it.on === on && it.address === token) ?? {};
  if (providerIn(ref) !== on.local.provider || !isAbiRef(ref)) return contractOn(on.local, devnetTokenKit, token);
  const own = ref as BaseContract;
  return Object.hasOwn(own, "address") ? own : forViem(own, JSON.parse(own.interface.formatJson()) as unknown);
}
