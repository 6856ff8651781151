import { type VerifiedBlocks, verifyBlocks } from "../../plugin/btp/icon/verify-blocks";
import { IconChain } from "../../plugin/chains/icon/icon-chain";
import { VerificationError } from "../../plugin/chains/icon/light-client";
import * as btpAddress from "../../plugin/codecs/btp-address";
import * as iconAddress from "../../plugin/codecs/icon/address";
import { CrosschainError, printable } from "../../plugin/errors";
import { plural } from "../../plugin/words";
import type { Args } from "../cli/args";
import type { TaskContext } from "../cli/task";

const MAX_HEIGHT = Number.MAX_SAFE_INTEGER;

export async function run({ args, terminal }: TaskContext): Promise<void> {
  const url = args.required("url");
  const from = args.integer("from", 0, MAX_HEIGHT) ?? Number(args.required("from"));
  const givenTo = args.integer("to", from, MAX_HEIGHT);
  const [bmc, next] = linkOf(args);

  const chain = await IconChain.connect({ name: "ICON", endpoints: [url] });
  const report: VerifiedBlocks = { blocks: [], validatorChanges: [], messages: [] };
  try {
    const to = givenTo ?? Math.max(from, await chain.lastHeight());
    await verifyBlocks(chain, { from, to, trustedHash: args.hash("trustedHash"), bmc, next }, report, terminal);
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

function textOf({ blocks, validatorChanges, messages }: VerifiedBlocks, bmc: string | undefined): string {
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
