/** How a tether's admin names validators. */
import { BesuReader } from "../chains/besu/besu-reader";
import { CrosschainError } from "../errors";
import type { TetherOptions } from "./deploy";
import { BEYOND_ALL_BLOCKS, dateOf, sealProblem, type Tether, tetherKit, transact } from "./tether";
import { type Trust, trustOf } from "./trust";

type Appointment = Pick<Trust, "fromBlock" | "validators" | "isPinned">;

/** `recover` is for a frozen tether, and discards its anchors. Either way ends with the set that seals the source's head. */
export async function appointValidators(
  tether: Tether,
  way: "setValidators" | "recover",
  options: TetherOptions,
): Promise<void> {
  const { source, transactor, log } = options;
  const { address } = transactor.account;
  const admin = await tether.contract.admin();
  if (admin !== address)
    throw new CrosschainError(`${tether.title} has the admin ${admin}, so ${address} cannot call ${way}.`);

  for (const [i, { fromBlock, validators, isPinned }] of (await appointmentsFor(tether, way, options)).entries()) {
    const name = i === 0 ? way : "setValidators";
    await transact(transactor, name === "recover" ? "recover the tether" : "set the validators", {
      to: tether.address,
      data: tetherKit.abi.encodeFunctionData(name as "recover", [fromBlock, validators, isPinned]),
    }).catch((error: unknown) => {
      if (i > 0)
        (options.warn ?? log)(
          "The validators named so far are trusted for all later blocks. Run --renew again at once.",
        );
      throw error;
    });
    log(
      `${tether.chain.name}: from ${source.name}'s block ${fromBlock} on, the tether trusts ${validators.join(", ")}`,
    );
  }
}

/** In order. Each discards what was trusted from its block on. */
async function appointmentsFor(
  tether: Tether,
  way: "setValidators" | "recover",
  options: TetherOptions,
): Promise<Appointment[]> {
  const { source, trust = {}, log, warn = log } = options;
  const reader = new BesuReader(source);
  const { number: head } = await source.head();
  const named = await trustOf(source, { ...trust, block: trust.block ?? head });
  const current = await currentSet(tether, reader, named, head);
  if (!current) {
    throw new CrosschainError(
      `Those validators do not seal ${source.name}'s latest block, and would be trusted for it. First run this without --block, with today's --validators.`,
    );
  }
  if (current.validators.join() !== named.validators.join()) await checkRetired(tether, reader, named, head, options);
  const last = await tether.contract.getEpoch(BEYOND_ALL_BLOCKS);
  if (
    way === "setValidators" &&
    !last.isExpired &&
    last.validators.join().toLowerCase() !== current.validators.join()
  ) {
    warn(
      `The former validators stay trusted for the blocks before today's until ${dateOf(last.expiresAt)}. If their keys are unsafe, call freeze() and use --recover.`,
    );
  }

  // Today's set also gets the blocks that it has sealed since the latest anchor, and no retired one gets any.
  const isGiven = trust.block !== undefined;
  const latest =
    way === "recover" || isGiven ? undefined : ((await tether.latest()) ?? (await tether.firstBlock()) - 1);
  const earliest = latest === undefined ? named.fromBlock : Math.min(latest + 1, head);
  const since = await firstBlockOf(earliest, head, (number) => seals(reader, current, number));
  const appointments = [...(isGiven && named.fromBlock < since ? [named] : []), { ...current, fromBlock: since }];
  // It may have left and come back. A header of the time between must not put another in its place.
  return since < head && !current.isPinned ? [...appointments, { ...current, fromBlock: head }] : appointments;
}

/** Undefined if the head lists none, and neither the named set nor the tether's last has sealed it. */
async function currentSet(
  tether: Tether,
  reader: BesuReader,
  named: Appointment,
  head: number,
): Promise<Appointment | undefined> {
  if ((await reader.header(head)).validators.length > 0) return trustOf(reader.chain, { block: head });
  if (await seals(reader, named, head)) return named;
  const { validators, isPinned } = await tether.contract.getEpoch(BEYOND_ALL_BLOCKS);
  const last = { fromBlock: head, validators: [...validators].map((it) => it.toLowerCase()), isPinned };
  return (await seals(reader, last, head)) ? last : undefined;
}

/** Keys that have long been out of office may be anybody's by now. */
async function checkRetired(
  tether: Tether,
  reader: BesuReader,
  named: Trust,
  head: number,
  { trust, log, warn = log }: TetherOptions,
): Promise<void> {
  const successor = await firstBlockOf(named.fromBlock, head, async (number) => !(await seals(reader, named, number)));
  const retiredAt = BigInt((await reader.header(successor)).timestamp);
  const [period, { timestamp: now = 0n }] = await Promise.all([tether.contract.trustingPeriod(), tether.chain.head()]);
  const subject = `The validators of block ${named.fromBlock} retired at block ${successor}, at ${dateOf(retiredAt)}`;
  if (now >= retiredAt + period && trust?.validators === undefined) {
    throw new CrosschainError(
      `${subject}, more than a trusting period ago. Leave --block out to trust today's. If you need their blocks and know their keys to be safe, name them with --validators.`,
    );
  }
  warn(
    `${subject}. Until ${dateOf(now + period)}, their keys can anchor false blocks at the heights before today's validators.`,
  );
}

async function seals(reader: BesuReader, { validators }: Appointment, number: number): Promise<boolean> {
  // Nobody seals the genesis block.
  const header = await reader.header(Math.max(1, number));
  return header.validators.length > 0
    ? header.validators.toSorted().join() === validators.join()
    : sealProblem(validators, reader.signers(header)) === undefined;
}

/** A block from `low` to `high` that has the property while the one before has not, or `low`. `high` must have it. */
async function firstBlockOf(low: number, high: number, has: (number: number) => Promise<boolean>): Promise<number> {
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (await has(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
