/** `net.addPools`. */
import { AbiCoder, type BaseContract, Contract, getAddress, ZeroAddress } from "ethers";
import { isSame } from "../../ccip/contracts";
import { revertDataOf } from "../../chains/rpc/endpoint";
import { CrosschainError } from "../../errors";
import { impersonate } from "../impersonation";
import type { StartedDevnet } from "../started-devnet";
import { POOL_ADMIN_ABI } from "./chainlink-abi";
import { rampKit } from "./kits";
import { openRoutes, peersOf, type PooledToken } from "./routes";
import { type Named, namedIn, tokenContract } from "./tokens";

const NO_LIMIT = [false, 0, 0];
/** These pass once the pool has been introduced, and once its own token is asked for. */
const CURABLE = (["PoolLacksChain", "PoolHasAnotherToken"] as const).map((it) => rampKit.abi.getError(it)?.selector);

export async function addPools(devnet: StartedDevnet, given: unknown): Promise<Record<string, BaseContract>> {
  const named = await namedIn(devnet, "addPools", given);
  const pooled = await Promise.all(named.map((it) => checked(devnet, it)));
  for (const own of pooled) {
    const { name, peers } = own.on;
    if (peersOf(own, pooled).length === 0)
      throw new CrosschainError(
        `addPools needs a pool on a chain that has a lane with ${name}: ${peers.join(" or ")}.`,
      );
    for (const peer of peersOf(own, pooled)) {
      await checkRemoteToken(own, peer);
      await checkRemotePools(own, peer);
    }
  }
  for (const own of pooled) for (const peer of peersOf(own, pooled)) await introduce(own, peer);
  await openRoutes(pooled);
  return Object.fromEntries(pooled.map(({ on, token }) => [on.name, tokenContract(on, token, [])]));
}

async function checked({ decoder }: StartedDevnet, { on, address: pool }: Named): Promise<PooledToken> {
  const ramp = rampKit.connect(await on.contracts.router.poolRamp(), on.local.provider);
  await ramp.checkCanSend(pool, 0, ZeroAddress).catch(async (thrown: unknown) => {
    const data = revertDataOf(thrown);
    if (data === undefined) throw thrown;
    if (CURABLE.includes(data.slice(0, 10))) return;
    const { error, remedy = "" } = await decoder.explain(data, on.name);
    throw new CrosschainError(`The router of ${on.name} cannot drive the pool ${pool}: ${error}. ${remedy}`.trim());
  });
  const own = { on, pool };
  const [token, decimals] = await Promise.all([ask<string>(own, "getToken"), ask<bigint>(own, "getTokenDecimals")]);
  return { on, pool, token, decimals, isDriven: true };
}

/** On Chainlink, the source's pool decides which token is paid. A test must not pass with a wrong one. */
async function checkRemoteToken(own: PooledToken, peer: PooledToken): Promise<void> {
  const { selector } = peer.on.contracts;
  if (!(await ask<boolean>(own, "isSupportedChain", selector))) return;
  const remote = await ask<string>(own, "getRemoteToken", selector);
  if (isSame(remote, encoded(peer.token))) return;
  const shown =
    remote.length === 66 ? getAddress(`0x${remote.slice(-40)}`) : `${remote}, which is not abi.encode(address),`;
  throw new CrosschainError(
    `The pool ${own.pool} on ${own.on.name} has ${shown} as its token on ${peer.on.name}, but the pool there has ` +
      `${peer.token}. Correct it with applyChainUpdates, or remove that chain and let addPools add it.`,
  );
}

/** One that it knows from an earlier call, or from the real chain of a fork, is no mistake. */
async function checkRemotePools(own: PooledToken, { on, pool }: PooledToken): Promise<void> {
  const known = [...(await ask<string[]>(own, "getRemotePools", on.contracts.selector))];
  if (own.on.isFork || known.some((it) => isSame(it, encoded(pool)))) return;
  for (const remote of known) {
    if (/^0x0{24}[0-9a-f]{40}$/i.test(remote) && (await on.local.provider.getCode(`0x${remote.slice(-40)}`)) !== "0x")
      continue;
    throw new CrosschainError(
      `The pool ${own.pool} on ${own.on.name} has ${remote} as its pool on ${on.name}, which is not abi.encode(address) ` +
        `of a contract there. It should be ${encoded(pool)}.`,
    );
  }
}

/** As the pool's owner, who on a fork is somebody else. A chain that it has already keeps its rate limits. */
async function introduce(own: PooledToken, { on, pool, token }: PooledToken): Promise<void> {
  const { selector } = on.contracts;
  if (await ask<boolean>(own, "isRemotePool", selector, encoded(pool))) return;
  const owner = await impersonate(own.on.local, await ask<string>(own, "owner"));
  const contract = new Contract(own.pool, POOL_ADMIN_ABI, owner);
  await ((await ask<boolean>(own, "isSupportedChain", selector))
    ? contract.getFunction("addRemotePool")(selector, encoded(pool))
    : contract.getFunction("applyChainUpdates")([], [[selector, [encoded(pool)], encoded(token), NO_LIMIT, NO_LIMIT]]));
}

function ask<T>({ on, pool }: Pick<PooledToken, "on" | "pool">, getter: string, ...args: unknown[]): Promise<T> {
  return new Contract(pool, POOL_ADMIN_ABI, on.local.provider).getFunction(getter)(...args) as Promise<T>;
}

function encoded(address: string): string {
  return AbiCoder.defaultAbiCoder().encode(["address"], [address]);
}
