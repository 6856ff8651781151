import { parseEther } from "ethers";
import type { Clock } from "../../clock";
import { optional } from "../rpc/rpc-error";
import type { Nodes } from "./answers/nodes";
import { type Fees, larger, type Quote } from "./fees";
import * as replies from "./replies";

const GWEI = 10n ** 9n;
/** A full pool also refuses a low tip, and a node's settings can change. So a limit is found anew after this long. */
const LEARNED_FOR_MS = 3_600_000;

/** What gas costs on a chain: what its nodes suggest, corrected by what they have refused. */
export class Prices {
  private cap = { value: 0n, until: 0 };
  private takesTypedFees = true;
  /** Of the tip, or on a legacy chain of the price. */
  private minimum = { value: 0n, until: 0 };

  constructor(
    private readonly nodes: Nodes,
    private readonly clock: Clock,
  ) {}

  /** The most that a node lets one transaction offer in all, in wei. Known once it has refused more. */
  get feeCap(): bigint | undefined {
    return this.clock.now() < this.cap.until ? this.cap.value : undefined;
  }

  /** @param base The latest block's base fee. */
  async quote(base: bigint | null | undefined): Promise<Quote> {
    const { rpc } = this.nodes;
    const least = this.clock.now() < this.minimum.until ? this.minimum.value : 0n;
    // Chains without a fee market (BSC, free-gas Besu) report a base fee of zero, and price by `eth_gasPrice`.
    if (!base || !this.takesTypedFees) {
      const price = larger(await rpc.request("eth_gasPrice", [], replies.quantity), least);
      return { floor: price, fees: { max: price } };
    }
    const [offered, price] = await Promise.all(
      ["eth_maxPriorityFeePerGas", "eth_gasPrice"].map((method) =>
        optional(rpc.request(method, [], replies.orNothing(replies.quantity))),
      ),
    );
    // Besu's minimum price shows in `eth_gasPrice` alone, and its validators pass over what offers less.
    const tip = larger(larger(offered ?? 0n, (price ?? 0n) - base), least);
    return { floor: base, fees: { max: 2n * base + tip, tip } };
  }

  /** A node has called `refused` too low. Unless `quote` or the base fee explains that, it has a minimum of its own. */
  noteUnderpriced(refused: Fees, quote: Quote, message: string): void {
    const [offered, quoted] = [refused.tip ?? refused.max, quote.fees.tip ?? quote.fees.max];
    if (quoted > offered || refused.max < quote.floor || /base ?fee/i.test(message)) return;
    const named = BigInt(/(?:minimum needed|tip needed|minimum fee cap \(|at least) ?(\d+)/i.exec(message)?.[1] ?? 0);
    const guess = offered < GWEI / 2n ? larger(10n * offered, GWEI / 1000n) : 2n * offered;
    this.minimum = { value: named > offered ? named : guess, until: this.clock.now() + LEARNED_FOR_MS };
  }

  /** A node has refused a transaction that offers `total` wei. geth names its cap, to two places. */
  noteFeeCap(total: bigint, message: string): void {
    const named = parseEther(/configured cap \((\d+\.?\d{0,18}) /i.exec(message)?.[1] ?? "0");
    if ((this.feeCap ?? total) < total) return;
    const value = named > 0n && named < total ? named : (3n * total) / 4n;
    this.cap = { value, until: this.clock.now() + LEARNED_FOR_MS };
  }

  /** For when the cap keeps a message back. It may have been raised since, and a refused transaction costs nothing. */
  forgetFeeCap(): void {
    this.cap.until = 0;
  }

  /** For a chain whose blocks have a base fee, although its nodes take legacy transactions only. */
  noteUntyped(): void {
    this.takesTypedFees = false;
  }
}
