import type { IconChain, RawHeader } from "../../chains/icon/icon-chain";
import { MAX_SOCKET_FAILURES, provenEvents } from "../../chains/icon/light-client";
import type { EventFilter } from "../../chains/icon/monitors";
import type { BlockNotice } from "../../chains/icon/replies";
import { isRpcError } from "../../chains/rpc/rpc-error";
import { CodecError } from "../../codecs/codec-error";
import { MESSAGE_SIGNATURE, messageEventOf } from "../../codecs/icon/message-event";
import { CrosschainError } from "../../errors";
import { Hold, type Item } from "../../relay/lane";
import { changeItem, messageItem } from "./icon-items";

/**
 * Finds one link's messages, and the changes of validators, in ranges of blocks. Events are proven against their
 * headers here; the headers are left for the verifier on the other chain to judge.
 */
export class IconReader {
  private readonly filters: EventFilter[];
  /** Kept open from one range to the next. */
  private stream?: { next: number; notices: AsyncGenerator<BlockNotice, void> };

  constructor(
    private readonly chain: IconChain,
    bmc: string,
    next: string,
  ) {
    this.filters = [{ addr: bmc, event: MESSAGE_SIGNATURE, indexed: [next] }];
  }

  async read(from: number, to: number): Promise<Item[]> {
    const { chain } = this;
    const items: Item[] = [];
    let known = await chain.blockHeader(from - 1);
    const advanceTo = async (height: number): Promise<RawHeader> => {
      if (height === known.height) return known;
      const header = await chain.blockHeader(height);
      items.push(...(await this.changesBetween(known, header)).map(changeItem));
      return (known = header);
    };

    for (const { height, hash, matches } of await this.noticesWithMatches(from, to)) {
      // The header before names the signers, who must be the trusted ones by the time this block is sent.
      await advanceTo(height - 1);
      const header = await advanceTo(height);
      if (header.hash !== hash)
        throw new CrosschainError(`${chain.name} announced another block ${height} than it serves.`);
      const events = await provenEvents(chain, header, matches.flat(), this.filters).catch((error: unknown) => {
        throw error instanceof CodecError
          ? new CrosschainError(`Block ${height} of ${chain.name}: ${error.message}`)
          : error;
      });
      for (const event of events) {
        const message = messageEventOf(event);
        if (message) items.push(messageItem(header, event, message));
      }
    }
    await advanceTo(to);
    return items;
  }

  private async noticesWithMatches(from: number, to: number): Promise<BlockNotice[]> {
    if (this.stream?.next !== from) {
      await this.stream?.notices.return();
      this.stream = {
        next: from,
        notices: this.chain.watchBlocks({ from, filters: this.filters, maxFailures: MAX_SOCKET_FAILURES }),
      };
    }
    const { stream } = this;
    // Until the whole range is in, the stream is of no use to a later call.
    stream.next = NaN;
    const found: BlockNotice[] = [];
    for (let height = from; height <= to; height++) {
      const { value: notice } = await stream.notices.next().catch((error: unknown) => {
        throw isRpcError(error, "unsupported") ? new Hold(error.message) : error;
      });
      if (notice?.matches.some((ofFilter) => ofFilter.length > 0)) found.push(notice);
    }
    stream.next = to + 1;
    return found;
  }

  /** By halving. A set that comes and goes between two blocks that matter is missed, and the verifier can do without. */
  private async changesBetween(first: RawHeader, last: RawHeader): Promise<RawHeader[]> {
    if (first.nextValidatorsHash === last.nextValidatorsHash) return [];
    if (last.height === first.height + 1) return [last];
    const middle = await this.chain.blockHeader(Math.floor((first.height + last.height) / 2));
    return [...(await this.changesBetween(first, middle)), ...(await this.changesBetween(middle, last))];
  }
}
