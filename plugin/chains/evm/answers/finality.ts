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

/** While the tag stands still, the other endpoints are asked once in this many polls. */
const SURVEY_POLLS = 15;

export interface FinalityTerms extends Pick<ChainSettings, "pollIntervalMs" | "maxFinalityLagMs"> {
  readonly chain: string;
  readonly tag: "safe" | "finalized";
  readonly mayFallBack: boolean;
  /** A development chain may be reset. On any other, what was final stays so. */
  readonly mayShrink: boolean;
}

/** Follows a chain's `finalized` or `safe` block, on whichever endpoint is furthest. */
export class Finality {
  trouble?: FinalityTrouble;
  private last?: EvmHeader;
  private movedAt = 0;
  private surveyAt = 0;

  constructor(
    private readonly nodes: Nodes,
    private readonly clock: Clock,
    private readonly terms: FinalityTerms,
  ) {}

  get isFallingBack(): boolean {
    return this.last === undefined && this.terms.mayFallBack;
  }

  /** Once a node has given a final block, there is no way back to a fixed depth. */
  async confirmed(head: Header & Pick<EvmHeader, "timestamp">): Promise<number> {
    const { chain, tag, mayFallBack, maxFinalityLagMs } = this.terms;
    const isTold = await this.refresh();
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

    const now = this.clock.now();
    if (last.number >= head.number) this.movedAt = now;
    const lagMs = Math.max(now - this.movedAt, 1000 * Number((head.timestamp ?? 0n) - (last.timestamp ?? 0n)));
    if (lagMs > maxFinalityLagMs) {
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
  async refresh(): Promise<boolean> {
    const { nodes, clock, terms } = this;
    const isDue = clock.now() >= this.surveyAt;
    let best: EvmHeader | null = null;
    for (let asks = isDue || nodes.isUneven ? ASKS : 1; asks > 0; asks--)
      best = further(best, await nodes.rpc.retry((endpoint) => this.ask(endpoint)));

    if (isDue) {
      this.surveyAt = clock.now() + SURVEY_POLLS * terms.pollIntervalMs;
      const hasMoved = best && this.last && best.number > this.last.number;
      for (const [endpoint, block] of hasMoved ? [] : await nodes.survey((it) => this.ask(it))) {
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
