import type { RelayEvent } from "../relay/events";
import type { Item, Outcome } from "../relay/lane";
import { count, noTotals } from "../relay/totals";
import { grouped, type Lines, plural } from "../words";
import { describeMessage, messageOf } from "./items";
import { CcipLane } from "./lane";

/** Up to this many messages of one event get a line each. */
const MAX_LISTED = 10;

/** Counts the events of CCIP lanes, and tells them in lines for people. */
export class CcipJournal {
  readonly totals = noTotals();
  private lastGas = 0n;

  constructor(private readonly lines: Lines) {}

  readonly hear = (event: RelayEvent): void => {
    const { lines } = this;
    const { lane } = event;
    if (!(lane instanceof CcipLane)) return;
    const list = (say: (line: string) => void, texts: readonly string[]): void => {
      for (const text of texts.slice(0, MAX_LISTED)) say(`${lane.name}  ${text}`);
      if (texts.length > MAX_LISTED) say(`${lane.name}  … and ${grouped(texts.length - MAX_LISTED)} more like these.`);
    };
    const [log, warn] = [(line: string): void => lines.log(line), (line: string): void => lines.warn(line)];

    count(this.totals, event);
    switch (event.type) {
      case "catching-up":
        return lines.progress(`${lane.name}  read up to block ${event.block} of ${event.tip}`);
      case "replaying":
        return list(log, [`reading again from block ${event.fromBlock}`]);
      case "found": {
        const own = lane.shedding ? event.items.filter((item) => lane.isOwn(item)) : [];
        return list(
          log,
          own.map(({ id }) => `${id}: read, and not sent while shedding`),
        );
      }
      case "skipped":
        return list(
          log,
          event.items.map(({ id }) => `${id}: skipped, as asked`),
        );
      case "unskipped":
        return list(
          warn,
          event.ids.map((id) => `${id}: no longer in RELAY_SKIP_MESSAGE_IDS, so it may be delivered.`),
        );
      case "held":
        // Apart, so that no number of held messages can crowd out an unroutable one.
        for (const kind of ["unroutable", "unfunded", "held"]) {
          list(
            warn,
            event.holds.flatMap(({ hold }) => (hold.kind === kind ? hold.reason : [])),
          );
        }
        return;
      case "mined":
        return void (this.lastGas = event.gasUsed);
      case "settled": {
        const failures = event.results.filter(({ outcome }) => !outcome.ok);
        list(
          warn,
          failures.map(({ item, outcome }) => `${item.id}: ${outcome.detail}. See \`npx hardhat crosschain:retry\`.`),
        );
        return list(log, this.deliveries(lane, event.results, event.txHash));
      }
      case "superseded": {
        const size = event.items.filter((item) => lane.isOwn(item)).length;
        return size > 0 ? lines.progress(`${lane.name}  ${plural(size, "message")} already delivered`) : undefined;
      }
      case "warning":
        return list(warn, [event.message]);
      default:
        return;
    }
  };

  private deliveries(lane: CcipLane, results: readonly { item: Item; outcome: Outcome }[], txHash: string): string[] {
    const items = results.flatMap(({ item, outcome }) => (outcome.ok ? item : []));
    const where = `(tx ${txHash.slice(0, 10)}…, ${grouped(this.lastGas)} gas)`;
    if (items.length > MAX_LISTED) return [`${plural(items.length, "message")} delivered ${where}`];
    return items.map(
      (item, i) => `${item.id}: delivered ${describeMessage(messageOf(item), lane.route)}${i === 0 ? ` ${where}` : ""}`,
    );
  }
}
