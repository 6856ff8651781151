/** A trace as a list, and in words. */
import { grouped, plural } from "../words";
import type { Hop } from "./hop";
import type { Protocol } from "./protocol";

export type HopSummary = Omit<Hop, "arrival" | "next" | "detail" | "advice"> & {
  /** Zero for what the traced transaction has sent itself. */
  readonly depth: number;
  readonly detail: string | null;
  readonly txHash: string | null;
  readonly gasUsed: bigint | null;
  readonly fragments: number | null;
  readonly seconds: number | null;
  /** Of a CCIP receiver's own call. */
  readonly receiverGasUsed: bigint | null;
  /** For the `extraArgs` of a message like this one, or for its retry. */
  readonly suggestedGasLimit: bigint | null;
};

/** Each hop is followed by those that it has caused. */
export function flatten(hops: readonly Hop[], depth = 0): HopSummary[] {
  return hops.flatMap(({ arrival, next, detail: cause, advice = "", ...hop }) => {
    const detail = cause === undefined ? null : cause + advice;
    const { txHash = null, gasUsed = null, fragments = null, seconds = null } = arrival ?? {};
    const { receiverGasUsed = null, suggestedGasLimit = null } = arrival ?? {};
    const figures = { gasUsed, fragments, seconds, receiverGasUsed, suggestedGasLimit };
    return [{ ...hop, depth, detail, txHash, ...figures }, ...flatten(next, depth + 1)];
  });
}

/** Where a message has ended up, or how far it has got. */
export function lastLegOf(hop: Hop): Hop {
  const forward = hop.state === "forwarded" ? hop.next.find(({ kind }) => kind === "forward") : undefined;
  return forward ? lastLegOf(forward) : hop;
}

export function stateOf(hops: readonly HopSummary[]): Hop["state"] {
  return (
    (["failed", "pending", "unknown"] as const).find((state) => hops.some((hop) => hop.state === state)) ?? "delivered"
  );
}

export function storyOf(hops: readonly HopSummary[], protocols: readonly Protocol[]): string {
  return hops
    .map(({ depth, from, to, protocol, id, kind, content, state, detail, txHash, ...measured }) => {
      const { gasUsed, fragments, seconds, receiverGasUsed, suggestedGasLimit } = measured;
      const indent = "  ".repeat(depth);
      const title = protocols.find(({ name }) => name === protocol)?.title ?? protocol;
      const name = `${title} ${kind} ${/^\d+$/.test(id) ? "#" : ""}${id}`;
      const figures = [
        gasUsed !== null && `${grouped(gasUsed)} gas`,
        receiverGasUsed !== null && `${grouped(receiverGasUsed)} of it in the receiver`,
        suggestedGasLimit !== null && `suggested gas limit ${grouped(suggestedGasLimit)}`,
        fragments && plural(fragments, "fragment"),
        seconds !== null && `after ${grouped(seconds)} s`,
      ];
      const arrival = txHash === null ? "" : ` in ${txHash} (${figures.filter(Boolean).join(", ")})`;
      const explanation = detail === null ? "" : `. ${detail.replaceAll("\n", `\n${indent}`)}`;
      return `${indent}${from} -> ${to}  ${name}: ${content}\n${indent}  ${state}${arrival}${explanation}`;
    })
    .join("\n");
}

/** Adds to each pending hop what its relay has to say. */
export async function withReasons(
  hops: readonly HopSummary[],
  reasonFor: (hop: HopSummary) => Promise<string | undefined> | string | undefined,
): Promise<HopSummary[]> {
  const explained: HopSummary[] = [];
  for (const hop of hops) {
    const reason = hop.state === "pending" ? await reasonFor(hop) : undefined;
    explained.push(
      reason === undefined ? hop : { ...hop, detail: hop.detail === null ? reason : `${hop.detail} ${reason}` },
    );
  }
  return explained;
}
