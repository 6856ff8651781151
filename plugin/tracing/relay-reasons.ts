import type { Relay } from "../relay/relay";
import type { HopSummary } from "./story";

/** What has kept a relay in this process from going on with a hop's lane. */
export function reasonIn(relay: Pick<Relay, "conditions">, { from, to, protocol }: HopSummary): string | undefined {
  const condition = relay
    .conditions()
    .find(({ lane }) => lane.name === `${from} -> ${to}` && lane.labels?.protocol === protocol);
  if (!condition) return "The relay has no lane for it.";
  const problem = [condition.destination, condition.source].find((result) => result instanceof Error);
  const { head = 0, confirmed = 0 } = condition.tip ?? {};
  return problem
    ? `The relay says: ${problem.message}`
    : confirmed < head
      ? `The relay has confirmed ${from} up to block ${confirmed} of ${head}.`
      : undefined;
}
