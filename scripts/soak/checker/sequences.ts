export interface Finding {
  readonly kind: "lost" | "repeated" | "out of order" | "never sent" | "failed" | "wrong balance";
  readonly text: string;
}

/** A message as its source has it. */
export interface Sent {
  /** A hash of its whole content. */
  readonly id: string;
  readonly label: string;
  /** Messages with the same one must arrive in the order of their sending. Without one, any order will do. */
  readonly queue?: string;
}

export interface Arrival {
  readonly id: string;
  readonly isSuccess: boolean;
}

/** Both lists are in the order of their chains. */
export function compare(lane: string, sent: readonly Sent[], arrivals: readonly Arrival[]): Finding[] {
  const findings: Finding[] = [];
  const note = (kind: Finding["kind"], label: string): unknown => findings.push({ kind, text: `${lane}: ${label}` });
  const known = new Map(sent.map((message, position) => [message.id, { ...message, position }]));
  const arrived = new Set<string>();
  const furthest = new Map<string, number>();

  for (const { id, isSuccess } of arrivals) {
    const message = known.get(id);
    if (!message) note("never sent", id);
    else if (arrived.has(id)) note("repeated", message.label);
    else {
      const { label, queue, position } = message;
      arrived.add(id);
      if (!isSuccess) note("failed", label);
      if (queue === undefined) continue;
      if (position < (furthest.get(queue) ?? 0)) note("out of order", label);
      else furthest.set(queue, position);
    }
  }
  for (const { id, label } of sent) if (!arrived.has(id)) note("lost", label);
  return findings;
}
