import type { Clock } from "../../../clock";
import type { ChainSettings } from "../../../config/chain-settings";
import { CrosschainError } from "../../../errors";
import { duration } from "../../../words";
import type { FinalityTrouble, Header } from "../../chain";
import type { Endpoint } from "../../rpc/endpoint";
import { isRpcError } from "../../rpc/rpc-error";
import * as replies from "../replies";
import type { EvmHeader } from "../replies";
import { ASKS, type Nodes } from "./nodes";

/** Stands in for the tag until a node has given a block for it, unless the user has asked for it by name. */
export const FALLBACK_CONFIRMATIONS = 12;

const DEFAULT_MAX_LAG_MS = 3_600_000;

/** While the tag is missing or overdue, the other endpoints are asked once in this many polls. */
const SURVEY_POLLS = 15;

export interface FinalityOptions extends Pick<ChainSettings, "pollIntervalMs" | "maxFinalityLagMs"> {
  readonly chain: string;
  readonly tag: "safe" | "finalized";
  readonly mayFallBack: boolean;
  /** A development chain may be reset. On any other, what was final stays so. */
  readonly mayShrink: boolean;
}

type TimedHeader = Header & Pick<EvmHeader, "timestamp">;

/**
 * Follows a chain's `finalized` or `safe` block. Another endpoint is believed only once the current one has none or is
 * overdue, since some nodes answer these tags with their latest block.
 */
export class Finality {
  trouble?: FinalityTrouble;
  private last?: EvmHeader;
  private movedAt = 0;
  private surveyAt = 0;

  constructor(
    private readonly nodes: Nodes,
    private readonly clock: Clock,
    private readonly terms: FinalityOptions,
  ) {}

  get isFallingBack(): boolean {
    return this.last === undefined && this.terms.mayFallBack;
  }

  /** Once a node has given a final block, there is no way back to a fixed depth. */
  async confirmed(head: TimedHeader): Promise<number> {
    const { chain, tag, mayFallBack } = this.terms;
    const isTold = await this.refresh(head);
    const { last } = this;
    const setting = `crosschain.networks.${chain}`;
    if (!last) {
      const fact = `${chain} gives no ${tag} block`;
      if (!mayFallBack) throw new CrosschainError(`${fact}. Check its node, or set ${setting}.confirmations.`);
      const reason =
        `${fact}, so messages are relayed after ${FALLBACK_CONFIRMATIONS} confirmations until it does. ` +
        `If that chain has none, set ${setting}.confirmations.`;
      this.trouble = { kind: "fallback", reason };
      return head.number - FALLBACK_CONFIRMATIONS;
    }

    if (last.number >= head.number) this.movedAt = this.clock.now();
    const lagMs = this.lagOf(head, last);
    if (lagMs > this.maxLagMs) {
      const reason =
        `The ${tag} block of ${chain} is stuck at ${last.number}, ${duration(lagMs)} behind its head, and later messages ` +
        `wait. Check its node. If finality takes that long there, raise ${setting}.maxFinalityLagMs.`;
      this.trouble = { kind: "stuck", reason };
    } else if (isTold) this.trouble = undefined;
    else
      this.trouble = {
        kind: "missing",
        reason: `${chain} no longer gives a ${tag} block. Messages after block ${last.number} wait until it does.`,
      };
    return Math.min(head.number, last.number);
  }

  /** Returns whether a node has given the block. */
  async refresh(head?: TimedHeader): Promise<boolean> {
    const { nodes, clock, terms } = this;
    const askAgain = async (known: EvmHeader | null, asks: number): Promise<EvmHeader | null> =>
      asks === 0 ? known : askAgain(further(known, await nodes.rpc.retry((it) => this.ask(it))), asks - 1);
    let best = await askAgain(null, nodes.isUneven ? ASKS : 1);

    const isOverdue = !best || (head !== undefined && this.lagOf(head, best) > this.maxLagMs / 2);
    if (isOverdue && clock.now() >= this.surveyAt) {
      this.surveyAt = clock.now() + SURVEY_POLLS * terms.pollIntervalMs;
      best = await askAgain(best, ASKS - 1);
      for (const [endpoint, block] of await nodes.survey((it) => this.ask(it))) {
        if (further(best, block) === best) continue;
        best = block;
        nodes.moveTo(endpoint);
      }
    }
    if (!best) return false;
    const known = this.last?.number ?? -1;
    if (best.number > known || (terms.mayShrink && best.number < known))
      [this.last, this.movedAt] = [best, clock.now()];
    return true;
  }

  private get maxLagMs(): number {
    return this.terms.maxFinalityLagMs ?? DEFAULT_MAX_LAG_MS;
  }

  /** By the blocks' timestamps, or by how long it has stood still, whichever is more. */
  private lagOf(head: TimedHeader, final: EvmHeader): number {
    const stillMs = this.last && final.number <= this.last.number ? this.clock.now() - this.movedAt : 0;
    return Math.max(stillMs, 1000 * Number((head.timestamp ?? 0n) - (final.timestamp ?? 0n)));
  }

  /** A passing fault must not be taken for a node without finality, which would leave the relay with less. */
  private async ask(endpoint: Endpoint): Promise<EvmHeader | null> {
    const params = [this.terms.tag, false];
    try {
      return await this.nodes.rpc.call(endpoint, "eth_getBlockByNumber", params, replies.header.nullable());
    } catch (error) {
      const isAboutTag =
        isRpcError(error, "unknown") &&
        /finalized|\bsafe\b|\btag\b|invalid|param|argument|not (found|supported)/i.test(error.message);
      if (isAboutTag || isRpcError(error, "unsupported", "node-behind", "no-state")) return null;
      throw error;
    }
  }
}

function further(a: EvmHeader | null, b: EvmHeader | null): EvmHeader | null {
  return (b?.number ?? -1) > (a?.number ?? -1) ? b : a;
}
