/** Faults of a chain and its pool. Each aims at a relay's next transaction, and tries again until it has hit one. */
import { computeAddress, type Transaction, Wallet, ZeroAddress } from "ethers";
import { BLOCK_MS, type Block, type Miner, short, USUAL_BASE_FEE } from "./miner";
import type { Node } from "./node";
import { type Passing, type Proxy, RESET } from "./proxy";
import type { Run } from "./run";
import type { Fault } from "./schedule";
import { RELAY_KEYS } from "./stage";
import type { Tally } from "./tally";

/** How many blocks' time a reorg waits for a relay to ask for a receipt. */
const RECEIPT_BLOCKS = 3;

type Send = Passing & { readonly transaction: Transaction; readonly hash: string; readonly from: string };
type Attempt = { readonly isHit: boolean; readonly reply: Awaited<ReturnType<Passing["forward"]>> };

export class ChainFaults {
  private readonly node: Node;

  constructor(
    private readonly run: Run,
    private readonly tally: Tally,
    private readonly proxy: Proxy,
    private readonly miner: Miner,
  ) {
    this.node = proxy.node;
  }

  /** Undoes deliveries that a relay has seen mined, and messages that it must not have taken yet. */
  async reorg({ depth, minesAgain }: Fault & { kind: "reorg" }): Promise<void> {
    const { run, tally, proxy } = this;
    let seen: string[] = [];
    const beforeUndoing = async (doomed: readonly Block[]): Promise<string[]> => {
      const relayed = doomed.flatMap(({ transactions }) => transactions).filter((hash) => proxy.accepted.has(hash));
      for (let i = 0; i < RECEIPT_BLOCKS && seen.length === 0; i++) {
        await run.sleep(BLOCK_MS);
        seen = relayed.filter((hash) => proxy.receipted.has(hash));
      }
      await proxy.quirks.witnessFrom(Math.min(...doomed.map(({ number }) => number)));
      tally.add("reorgs");
      tally.add("relay transactions undone after the relay had their receipts", seen.length);
      for (const { messages } of doomed) tally.add("unconfirmed messages undone", messages);
      run.log("FAULT", `reorg of ${depth} on ${this.node.name}, with ${seen.map(short).join(" ")}`);
      return minesAgain ? relayed.flatMap((hash) => proxy.accepted.get(hash)?.serialized ?? []) : [];
    };
    await run.until(`a reorg on ${this.node.name} to undo a delivery`, async () => {
      await this.onSend("a reorg's bait", taken);
      await this.miner.reorg(depth, beforeUndoing);
      return seen.length > 0;
    });
  }

  async drop(): Promise<void> {
    await this.onSend("a drop", async (send) => {
      const { isHit, reply } = await taken(send);
      return { isHit: isHit && (await this.miner.drop(send.hash)), reply };
    });
    this.tally.add("relay transactions dropped from the pool");
  }

  /** The base fee stays above a transaction's price until its relay offers more. */
  async underprice(): Promise<void> {
    const { run, proxy, miner, node } = this;
    await run.until(`a relay to be priced out on ${node.name}`, async () => {
      const { transaction, from } = await this.onSend("a fee spike", taken);
      const spike = (miner.spike = 2n * feeOf(transaction));
      const isReplacement = (other: Transaction): boolean =>
        other.nonce === transaction.nonce && feeOf(other) >= spike && other.from === from;
      const isReplaced = (): boolean => [...proxy.accepted.values()].some(isReplacement);
      // A block that was being made may still have taken it.
      await run.until(
        `the replacement of nonce ${transaction.nonce} of ${from} on ${node.name}`,
        async () => isReplaced() || (await node.nonceOf(from)) > transaction.nonce,
        BLOCK_MS / 2,
      );
      miner.spike = undefined;
      return isReplaced();
    });
    this.tally.add("relay transactions priced out until they were replaced");
  }

  /** Somebody else signs with a relay's key: for its nonce, before or after it, or for the next one and too cheaply. */
  async intrude({ move }: Fault & { kind: "stranger" }): Promise<void> {
    const { node } = this;
    await this.onSend(`a stranger who ${move}`, async ({ transaction, from, forward }) => {
      const key = Object.values(RELAY_KEYS).find((it) => computeAddress(it) === from) ?? "";
      const offer = async (nonce: number, fee: bigint, tip: bigint): Promise<boolean> => {
        const fields = { to: ZeroAddress, chainId: node.chainId, gasLimit: 21_000, nonce };
        return node.offer(
          await new Wallet(key).signTransaction({ ...fields, maxFeePerGas: fee, maxPriorityFeePerGas: tip }),
        );
      };
      const outbid = (): Promise<boolean> =>
        offer(
          transaction.nonce,
          2n * feeOf(transaction),
          2n * (transaction.maxPriorityFeePerGas ?? feeOf(transaction)),
        );
      if (move === "outruns") return { isHit: await outbid(), reply: await forward() };
      const reply = await forward();
      // Just below the usual base fee: enough for the pool, and never for a block.
      const isHit = move === "replaces" ? await outbid() : await offer(transaction.nonce + 1, USUAL_BASE_FEE - 1n, 1n);
      return { isHit, reply };
    });
    this.tally.add("transactions of another user of the key");
  }

  async loseReply({ as }: Fault & { kind: "lost-reply" }): Promise<void> {
    const instead = { silence: undefined, reset: RESET, "bad-gateway": { status: 502, body: "Bad Gateway" } }[as];
    await this.onSend(`a reply lost as ${as}`, async (send) => {
      const { isHit, reply } = await taken(send);
      return { isHit, reply: isHit ? instead : reply };
    });
    this.tally.add("replies lost to sends that the node took");
  }

  /** Hands broadcasts to `attempt`, one at a time, and gives the first that it hits. */
  private async onSend(what: string, attempt: (send: Send) => Promise<Attempt>): Promise<Send> {
    const { run, node } = this;
    let isBusy = false;
    let hit: Send | undefined;
    const end = this.proxy.interfere(async (passing) => {
      const { transaction } = passing;
      if (!transaction || isBusy || hit) return passing.forward();
      isBusy = true;
      const send = { ...passing, transaction, hash: transaction.hash ?? "", from: transaction.from ?? "" };
      const { isHit, reply } = await attempt(send).finally(() => (isBusy = false));
      if (isHit) run.log("FAULT", `${what} on ${node.name}: ${short(send.hash)} of ${(hit = send).worker}`);
      return reply;
    });
    return run.until(`${what} on ${node.name}`, () => hit, 20).finally(end);
  }
}

/** A hit if the node takes the transaction. */
async function taken({ forward }: Send): Promise<Attempt> {
  const reply = await forward();
  return { isHit: reply?.result !== undefined, reply };
}

function feeOf({ maxFeePerGas, gasPrice }: Transaction): bigint {
  return maxFeePerGas ?? gasPrice ?? 0n;
}
