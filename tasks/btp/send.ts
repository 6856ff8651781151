import { checkDirectLink } from "../../plugin/btp/icon/direct-links";
import { sendEcho, sendEchoFromIcon, type SentMessage } from "../../plugin/btp/send";
import * as btpAddress from "../../plugin/codecs/btp-address";
import { fromHex } from "../../plugin/codecs/bytes";
import { CrosschainError, messageOf } from "../../plugin/errors";
import { readBounded } from "../../plugin/files";
import { plural } from "../../plugin/words";
import type { Args } from "../cli/args";
import type { TaskContext } from "../cli/task";
import { BtpProject } from "./deployments";

const MAX_COUNT = 1_000_000;

export async function run({ host, args, terminal }: TaskContext): Promise<void> {
  const [from, to] = [args.required("from"), args.required("to")];
  const payload = payloadOf(args);
  const count = args.integer("count", 1, MAX_COUNT) ?? 1;

  const chosen = await new BtpProject(host).between(from, to);
  const source = await chosen.connect(from);
  const order = {
    toNetwork: btpAddress.decode(chosen.to.btpAddress).network,
    payload,
    count,
    wantsReply: args.flag("reply"),
  };
  await checkDirectLink(source, { name: to, btpAddress: chosen.to.btpAddress });
  const messages: SentMessage[] = [];
  const report = (error?: string): void => {
    const [first, last] = [messages[0], messages.at(-1)];
    const which = first === last ? `#${first?.seq}, in ${first?.txHash}` : `#${first?.seq} to #${last?.seq}`;
    const text = `Sent ${plural(messages.length, "message")} of ${plural(payload.length, "byte")} from ${from} to ${to}: ${which}`;
    terminal.result({ messages, error }, text);
  };

  const onSent = (message: SentMessage): void => {
    messages.push(message);
    terminal.progress(`Sent ${messages.length} of ${count}`);
  };

  try {
    if (source.kind === "evm") await sendEcho(source, await source.account(), order, onSent);
    else await sendEchoFromIcon(source, await source.account(), order, onSent);
  } catch (error) {
    // What went out before the failure cannot be taken back, so the user must hear of it.
    if (messages.length > 0) report(messageOf(error));
    throw error;
  }
  report();
}

function payloadOf(args: Args): Uint8Array {
  const source = args.oneOf("data", "text", "file");
  const value = args.text(source) ?? "";
  if (source === "file") return readBounded(value);
  if (source === "text") return new TextEncoder().encode(value);
  try {
    return fromHex(value.trim());
  } catch (error) {
    throw new CrosschainError(`--data: ${messageOf(error)} To send text, use --text.`);
  }
}
