import { decode } from "../codecs/besu/header";
import type { RelayEvent } from "../relay/events";
import { Submissions } from "../relay/submissions";
import { count, noTotals } from "../relay/totals";
import { grouped, type Lines, plural } from "../words";

/** Counts the events of anchoring lanes, and tells them in lines for people. */
export class AnchorJournal {
  readonly totals = noTotals();
  private readonly submissions = new Map<string, Submissions>();
  private lastGas = 0n;

  constructor(private readonly lines: Lines) {}

  readonly hear = (event: RelayEvent): void => {
    const { lines } = this;
    const { id, name } = event.lane;
    const submissions = this.submissions.get(id) ?? new Submissions(Date.now());
    this.submissions.set(id, submissions);

    count(this.totals, event);
    switch (event.type) {
      case "catching-up":
        return lines.progress(`${name}  read up to block ${event.block} of ${event.tip}`);
      case "mined":
        this.lastGas = event.gasUsed;
        return submissions.add(event.ok, Date.now());
      case "settled": {
        const { total, successRate, perHour } = submissions.summary(Date.now());
        const figures = `${plural(total, "submission")}, ${Math.round(100 * (successRate ?? 0))}% successful${perHour === null ? "" : `, ${grouped(perHour)} an hour`}`;
        for (const { item } of event.results) {
          const { seals, round } = decode(item.data);
          const lag =
            event.sourceHead === undefined
              ? ""
              : `; lag ${plural(Math.max(0, event.sourceHead - item.block), "block")}`;
          const proof = `${plural(seals.length, "seal")}${round > 0 ? ` of round ${round}` : ""}`;
          lines.log(
            `${name}  block ${item.block}: anchored with ${proof} (tx ${event.txHash.slice(0, 10)}…, ${grouped(this.lastGas)} gas)${lag}; ${figures}`,
          );
        }
        return;
      }
      case "superseded":
        return lines.progress(`${name}  ${plural(event.items.length, "block")} anchored already`);
      case "warning":
        return lines.warn(`${name}  ${event.message}`);
      default:
        return;
    }
  };
}
