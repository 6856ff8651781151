import { plural } from "../../plugin/words";
import { IconChain } from "../../plugin/chains/icon/icon-chain";
import { LightClient, VerificationError } from "../../plugin/chains/icon/light-client";
import * as btpAddress from "../../plugin/codecs/btp-address";
import * as iconAddress from "../../plugin/codecs/icon/address";
import { MESSAGE_SIGNATURE, messageEventOf } from "../../plugin/codecs/icon/message-event";
import { CrosschainError, printable } from "../../plugin/errors";
import type { Args } from "../cli/args";
import type { TaskContext } from "../cli/task";

const MAX_HEIGHT = Number.MAX_SAFE_INTEGER;

interface Report {
  trusted?: { height: number; hash: string };
  readonly blocks: { height: number; hash: string }[];
  readonly validatorChanges: number[];
  readonly messages: { seq: bigint; height: number; next: string; msg: Uint8Array }[];
}

export async function run({ args, terminal }: TaskContext): Promise<void> {
  const url = args.required("url");
  const from = args.integer("from", 0, MAX_HEIGHT) ?? Number(args.required("from"));
  const givenTo = args.integer("to", from, MAX_HEIGHT);
  const [bmc, next] = linkOf(args);
  const filters =
    bmc === undefined
      ? []
      : [{ addr: bmc, event: MESSAGE_SIGNATURE, indexed: next === undefined ? undefined : [next] }];

  const chain = await IconChain.connect({ name: "ICON", endpoints: [url] });
  const report: Report = { blocks: [], validatorChanges: [], messages: [] };
  try {
    const to = givenTo ?? Math.max(from, await chain.lastHeight());
    // Nobody signs the genesis block, so it can only be trusted.
    const client = await LightClient.start(chain, { height: Math.max(0, from - 1), hash: args.hash("trustedHash") });
    let last = client.header;
    report.trusted = { height: last.height, hash: last.hash };
    if (from === 0) report.blocks.push(report.trusted);
    terminal.log(`Trusting block ${last.height}, ${last.hash}`);

    const lastSeqs = new Map<string, bigint>();
    for await (const { header, events } of client.follow(to, filters)) {
      const { height, hash } = header;
      for (const message of events.flatMap((event) => messageEventOf(event) ?? [])) {
        const expected = (lastSeqs.get(message.next) ?? message.seq - 1n) + 1n;
        if (message.seq !== expected)
          throw new VerificationError(
            height,
            `message ${message.seq} comes where ${expected} is due, so the node has left one out.`,
          );
        lastSeqs.set(message.next, message.seq);
        report.messages.push({ seq: message.seq, height, next: message.next, msg: message.message });
      }
      report.blocks.push({ height, hash });
      if (header.nextValidatorsHash !== last.nextValidatorsHash) report.validatorChanges.push(height);
      last = header;
      terminal.progress(`Verified up to block ${height} of ${to}`);
    }
  } catch (error) {
    if (error instanceof VerificationError)
      terminal.result({ ...report, height: error.height, error: error.message }, textOf(report, bmc));
    throw error;
  } finally {
    chain.close();
  }
  terminal.result(report, textOf(report, bmc));
}

function linkOf(args: Args): [bmc?: string, next?: string] {
  const [given, next] = [args.text("bmc"), args.text("next")];
  if (given === undefined) args.forbid(["next"], "without --bmc");
  if (next !== undefined) btpAddress.decode(next);
  const bmc = given?.startsWith("btp://") ? btpAddress.decode(given).account : given;
  if (bmc !== undefined && !(iconAddress.PATTERN.test(bmc) && bmc.startsWith("cx"))) {
    throw new CrosschainError(`--bmc must be cx and 40 hex digits in lower case, not "${printable(bmc, 50)}".`);
  }
  return [bmc, next];
}

function textOf({ blocks, validatorChanges, messages }: Report, bmc: string | undefined): string {
  const last = blocks.at(-1);
  return [
    ...validatorChanges.map((height) => `Block ${height} names new validators`),
    ...messages.map(
      ({ seq, height, next, msg }) =>
        `Block ${height} proves #${seq} for ${printable(next, 128)}, ${plural(msg.length, "byte")}`,
    ),
    `Verified ${plural(blocks.length, "block")}${bmc === undefined ? "" : ` and ${plural(messages.length, "message")}`}${last ? `, up to block ${last.height}, ${last.hash}` : ""}.`,
  ].join("\n");
}
