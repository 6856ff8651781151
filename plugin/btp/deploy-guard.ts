/** A token service's flow limits and pauser. */
import { ZeroAddress } from "ethers";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmAccount } from "../chains/evm/evm-account";
import { CrosschainError } from "../errors";
import { Transactor } from "../relay/sending/transactor";
import { btsKit, create, guardKit, transact } from "./clients/contracts";

export interface GuardWishes {
  readonly pauser?: string;
  /** By a coin's full name, in its smallest unit. Null lifts a limit. */
  readonly limits: ReadonlyMap<string, bigint | null>;
  /** In seconds. By default a limit keeps its period, and a new one gets a day. */
  readonly period?: number;
}

const DAY = 86_400;

/** Does only what is missing. A new guard is put in place last, with all its settings. */
export async function ensureGuard(
  owner: EvmAccount,
  service: string,
  { pauser, limits, period }: GuardWishes,
  log: (line: string) => void,
): Promise<void> {
  const { chain } = owner;
  const bts = btsKit.at(chain, service);
  const known = await ifImplemented(bts.guard());
  if (known === undefined) {
    throw new CrosschainError(
      `The token service on ${chain.name} is of the first release, and can have neither a flow limit nor a pauser.`,
    );
  }
  const admin = await bts.owner();
  const transactor = await Transactor.open(owner);
  const checkOwner = (): void => {
    if (admin !== owner.address)
      throw new CrosschainError(
        `The token service on ${chain.name} has the owner ${admin}, so ${owner.address} cannot set its guard up.`,
      );
  };
  const send = async (purpose: string, call: Parameters<typeof transact>[2], said: string): Promise<void> => {
    checkOwner();
    await transact(transactor, purpose, call);
    log(`${chain.name}: ${said}`);
  };

  if (known === ZeroAddress) checkOwner();
  const address =
    known === ZeroAddress ? (await create(transactor, "a guard", guardKit.deployment(service))).address : known;
  const guard = guardKit.at(chain, address);
  if (pauser !== undefined && (await guard.pauser()) !== pauser)
    await send(
      "set the pauser",
      await guard.setPauser.populateTransaction(pauser),
      `${pauser} can call pause() on ${address}`,
    );
  for (const [coin, limit] of limits) {
    const now = await guard.flowLimit(coin);
    const seconds = limit === null ? 0 : (period ?? (Number(now.period) || DAY));
    if (now.limit === (limit ?? 0n) && Number(now.period) === seconds) continue;
    await send(
      `limit ${coin}`,
      await guard.setFlowLimit.populateTransaction(coin, limit ?? 0n, seconds),
      limit === null
        ? `${coin} has no flow limit`
        : `at most ${limit} base units of ${coin} are paid out in any ${seconds} s`,
    );
  }
  if (known === ZeroAddress)
    await send(
      "set the guard",
      await bts.setGuard.populateTransaction(address),
      `the token service has the guard ${address}`,
    );
}
