import { AnchorJournal } from "../anchoring/journal";
import { ANCHORING } from "../anchoring/protocol";
import { attempt } from "../codecs/codec-error";
import * as errorPayload from "../codecs/error-payload";
import * as internalPayload from "../codecs/internal-payload";
import { printable } from "../errors";
import type { RelayEvent } from "../relay/events";
import type { Item, Outcome } from "../relay/lane";
import { count, noTotals } from "../relay/totals";
import { grouped, type Lines, plural } from "../words";
import { bmcAbi } from "./deployment";
import { isChange } from "./icon/icon-items";
import { messageOf } from "./message-items";

/** Up to this many messages of one transaction get a line each. Beyond it, only failures do. */
const MAX_LISTED = 3;

/** Counts a relay's events and tells them in lines for people. */
export class Journal {
  /** `delivered` includes forwarded messages, the BMCs' own, and error replies. */
  readonly totals = noTotals();
  private lastGas = 0n;

  private readonly anchors: AnchorJournal;

  constructor(private readonly lines: Lines) {
    this.anchors = new AnchorJournal(lines);
  }

  readonly hear = (event: RelayEvent): void => {
    const { totals, lines } = this;
    const lane = event.lane.name;
    // An anchor is no message, but its transaction is paid for all the same.
    if (event.lane.labels?.protocol === ANCHORING.name) {
      if (event.type === "mined") count(totals, event);
      return this.anchors.hear(event);
    }
    count(totals, event);
    switch (event.type) {
      case "catching-up":
        return lines.progress(`${lane}  read up to block ${event.block} of ${event.tip}`);
      case "sent":
        if (!event.settles)
          return lines.log(
            `${lane}  ${title(event.items)}: preparing the verifier, ${plural(event.calls.length, "transaction")}`,
          );
        if (event.items.every(isChange)) return lines.log(`${lane}  ${title(event.items)}: updating the verifier`);
        if (!event.calls.some(({ data }) => isFragmentCall(data))) return;
        return lines.log(`${lane}  ${title(event.items)}: sending ${plural(event.calls.length, "fragment")}`);
      case "mined":
        this.lastGas = event.gasUsed;
        if (!isFragmentCall(event.data)) return;
        totals.fragments++;
        return lines.log(`${lane}  fragment mined ${this.inTransaction(event.txHash)}`);
      case "settled":
        return this.settled(lane, event.results, event.txHash);
      case "superseded":
        return lines.progress(`${lane}  ${title(event.items)}: already delivered`);
      case "warning":
        return lines.warn(`${lane}  ${event.message}`);
      default:
        return;
    }
  };

  private settled(lane: string, results: readonly { item: Item; outcome: Outcome }[], txHash: string): void {
    const failures = results.filter(({ outcome }) => !outcome.ok);
    const isLong = results.length > MAX_LISTED;
    if (isLong) {
      const all = title(results.map(({ item }) => item));
      this.lines.log(`${lane}  ${all}: ${results.length - failures.length} delivered ${this.inTransaction(txHash)}`);
    }
    for (const [i, { item, outcome }] of (isLong ? failures : results).entries()) {
      const suffix = isLong || i > 0 ? "" : ` ${this.inTransaction(txHash)}`;
      this.lines.log(`${lane}  ${title([item])}: ${outcome.detail}${suffix}`);
    }
  }

  private inTransaction(hash: string): string {
    return `(tx ${hash.slice(0, 10)}…, ${grouped(this.lastGas)} gas)`;
  }
}

const FRAGMENT_CALLS = [bmcAbi.getFunction("handleFragment").selector, '{"method":"handleFragment"'];

function isFragmentCall(data: string): boolean {
  return FRAGMENT_CALLS.some((start) => data.startsWith(start));
}

function title(all: readonly Item[]): string {
  const items = all.filter((item) => !isChange(item));
  if (items.length === 0) return `new validators in block ${all.at(-1)?.block}`;
  const [first] = items;
  if (!first || items.length > 1) return `#${first?.id} to #${items.at(-1)?.id}`;
  const message = messageOf(first);
  if (!message) return `#${first.id}`;

  const { svc, sn, payload } = message;
  const name = printable(svc, 64);
  const error = sn < 0n ? attempt(() => errorPayload.decode(payload)) : undefined;
  if (error) return `#${first.id} error ${error.code} for ${name}, "${printable(error.message ?? "", 80)}"`;
  const internal = svc === "bmc" ? attempt(() => internalPayload.decode(payload)) : undefined;
  return `#${first.id} ${internal ? `internal message, ${printable(internal.type, 20)}` : `${name}, ${plural(payload.length, "byte")}`}`;
}
