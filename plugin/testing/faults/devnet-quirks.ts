/** Begins and ends quirks on a devnet's chain, and sets the chain and its relay up so that they have an effect. */
import { CrosschainError, printable } from "../../errors";
import type { ChainBackend } from "../backend";
import { setBaseFee } from "./base-fee";
import { blockAt, headOf, type RawLog } from "./quirks/quirk";
import type { QuirkyNode } from "./quirks/quirky-node";
import { QUIRK_NAMES, type QuirkName, QUIRKS } from "./quirks/table";
import type { ChainFaults, Wire } from "./wire";

/** Blocks this far back may still be reverted after a quirk has begun. */
const RECENT_BLOCKS = 64;

export function quirksFor({ icon, besu }: { icon?: unknown; besu?: unknown }): QuirkName[] {
  return icon ? [] : QUIRK_NAMES.filter((name) => !(besu && QUIRKS[name].notOnBesu));
}

export class DevnetQuirks {
  private subscription?: Promise<unknown>;

  constructor(
    private readonly wire: Wire,
    private readonly chain: string,
    private readonly backend: ChainBackend,
  ) {}

  private get node(): QuirkyNode {
    return this.wire.nodeOf(this.chain);
  }

  check(name: QuirkName): void {
    const { chain, backend } = this;
    const possible = quirksFor(backend);
    if (possible.includes(name)) return;
    const list = (names: readonly string[]): string => names.toSorted().join(", ");
    if (backend.icon)
      throw new CrosschainError(
        `The simulated ICON chain cannot have a quirk. An EVM chain can have ${list(QUIRK_NAMES)}.`,
      );
    const what = QUIRK_NAMES.includes(name)
      ? `${chain} cannot have the quirk ${name}, since ${QUIRKS[name].notOnBesu}. It`
      : `There is no quirk "${printable(String(name), 40)}". ${chain}`;
    throw new CrosschainError(`${what} can have ${list(possible)}.`);
  }

  async begin(name: QuirkName, rounds = Infinity): Promise<void> {
    const { wire, backend, node } = this;
    const { needs, showsOrphans, setting: { baseFee, secondsPass } = {} } = QUIRKS[name];
    const faults = wire.of(this.chain);
    const isNew = faults.quirkRounds[name] === undefined;
    faults.quirkRounds[name] = rounds;
    if (!isNew) return;

    if (showsOrphans) await this.watchLogs();
    await node.begin(name);
    if (baseFee !== undefined) {
      faults.usualBaseFee ??= faults.spike?.usual ?? BigInt((await blockAt(node.ask, "latest"))?.baseFeePerGas ?? 0);
      await setBaseFee(backend, baseFee);
    }
    if (secondsPass !== undefined) {
      await node.ask("evm_increaseTime", secondsPass);
      await node.ask("evm_mine");
    }
    // The guise outlasts the quirk, so that one and the same relay sees the node recover.
    if (needs && faults.guise !== needs && faults.guise !== "finality") {
      faults.guise = needs;
      wire.onNewNode?.();
    }
  }

  /** Counts a round. */
  async tick(): Promise<void> {
    const faults = this.wire.of(this.chain);
    const { quirkRounds } = faults;
    for (const name of Object.keys(quirkRounds) as QuirkName[]) {
      if ((quirkRounds[name] = (quirkRounds[name] ?? 0) - 1) > 0) continue;
      delete quirkRounds[name];
      this.node.end(name);
    }
    if (
      faults.usualBaseFee === undefined ||
      this.node.names.some((name) => QUIRKS[name].setting?.baseFee !== undefined)
    )
      return;
    await setBaseFee(this.backend, faults.usualBaseFee);
    faults.usualBaseFee = undefined;
  }

  /** Undoes what the quirks of `faults` have set up, once those are no longer the chain's. */
  async undo({ usualBaseFee, guise }: ChainFaults): Promise<void> {
    if (usualBaseFee !== undefined) await setBaseFee(this.backend, usualBaseFee);
    if (guise) this.wire.onNewNode?.();
  }

  /** A test may revert the chain at any time, and through any provider. So logs are witnessed as they are mined. */
  private async watchLogs(): Promise<void> {
    const { node, backend } = this;
    const { local } = backend;
    await (this.subscription ??= local.request({ method: "eth_subscribe", params: ["logs", {}] }).then((id) =>
      local.events.on("notification", ({ subscription, result }: { subscription: unknown; result: RawLog }) => {
        if (subscription === id && showsOrphans(this.wire.of(this.chain))) node.witness([result]);
      }),
    ));
    // Those of a fork's origin are never reverted, and its node may refuse a query with no address.
    const { forkedNetwork } = await node.ask<{ forkedNetwork?: { forkBlockNumber: number } }>("hardhat_metadata");
    await node.witnessFrom(
      Math.max((forkedNetwork?.forkBlockNumber ?? 0) + 1, (await headOf(node.ask)) - RECENT_BLOCKS),
    );
  }
}

export function showsOrphans({ quirkRounds }: ChainFaults): boolean {
  return QUIRK_NAMES.some((name) => quirkRounds[name] !== undefined && QUIRKS[name].showsOrphans);
}
