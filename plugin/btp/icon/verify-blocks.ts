import type { IconChain } from "../../chains/icon/icon-chain";
import { LightClient, VerificationError } from "../../chains/icon/light-client";
import { MESSAGE_SIGNATURE, messageEventOf } from "../../codecs/icon/message-event";
import type { Lines } from "../../words";

export interface VerifiedBlocks {
  trusted?: { height: number; hash: string };
  readonly blocks: { height: number; hash: string }[];
  readonly validatorChanges: number[];
  readonly messages: { seq: bigint; height: number; next: string; msg: Uint8Array }[];
}

export interface VerifyRange {
  readonly from: number;
  readonly to: number;
  /** Of the block before `from`. */
  readonly trustedHash?: string;
  /** The BMC whose messages are proven, and the link that they must be for. */
  readonly bmc?: string;
  readonly next?: string;
}

/** Adds to `verified` as it goes, so that after a `VerificationError` that has all before the bad block. */
export async function verifyBlocks(
  chain: IconChain,
  { from, to, trustedHash, bmc, next }: VerifyRange,
  verified: VerifiedBlocks,
  lines: Lines,
): Promise<void> {
  // Nobody signs the genesis block, so it can only be trusted.
  const client = await LightClient.start(chain, { height: Math.max(0, from - 1), hash: trustedHash });
  let last = client.header;
  verified.trusted = { height: last.height, hash: last.hash };
  if (from === 0) verified.blocks.push(verified.trusted);
  lines.log(`Trusting block ${last.height}, ${last.hash}`);

  const filters =
    bmc === undefined
      ? []
      : [{ addr: bmc, event: MESSAGE_SIGNATURE, indexed: next === undefined ? undefined : [next] }];
  const lastSeqs = new Map<string, bigint>();
  for await (const { header, events } of client.follow(to, filters)) {
    const { height, hash } = header;
    for (const message of events.flatMap((event) => messageEventOf(event) ?? [])) {
      const expected = (lastSeqs.get(message.next) ?? message.seq - 1n) + 1n;
      if (message.seq !== expected)
        throw new VerificationError(
          height,
          `message ${message.seq} came where ${expected} was expected, so the node has left one out.`,
        );
      lastSeqs.set(message.next, message.seq);
      verified.messages.push({ seq: message.seq, height, next: message.next, msg: message.message });
    }
    verified.blocks.push({ height, hash });
    if (header.nextValidatorsHash !== last.nextValidatorsHash) verified.validatorChanges.push(height);
    last = header;
    lines.progress(`Verified up to block ${height} of ${to}`);
  }
}
