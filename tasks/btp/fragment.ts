import { z } from "zod";
import { submitFragments } from "../../plugin/btp/submit";
import { toHex } from "../../plugin/codecs/bytes";
import { type Fragment, join, segment } from "../../plugin/codecs/fragments";
import { decodeSavedJson } from "../../plugin/codecs/saved-text";
import { CrosschainError } from "../../plugin/errors";
import { readBounded, writeAtomically } from "../../plugin/files";
import { plural } from "../../plugin/words";
import type { TaskContext } from "../cli/task";
import { BtpProject, relayedDeploymentOf } from "./deployments";
import { decodeAnyFile, ENCODINGS } from "./encoded-input";

/** Leaves room for the rest of a 32 KiB transaction, and keeps each piece within one contract's code. */
const DEFAULT_MAX_BYTES = 32_000;

const index = z.union([
  z.int(),
  z
    .string()
    .regex(/^-?\d{1,9}$/)
    .transform(Number),
]);
const fragmentList = z.array(z.object({ idx: index, msg: z.string() }));
const fragmentFile = z.union([
  fragmentList,
  z.object({ fragments: fragmentList }).transform(({ fragments }) => fragments),
]);

export async function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  const path = args.required("file");
  if (args.flag("join")) return joinFile(context, path);

  args.forbid(["out"], "without --join");
  const maxBytes = args.integer("maxBytes", 4, 2 ** 31 - 1) ?? DEFAULT_MAX_BYTES;
  const message = decodeAnyFile(readBounded(path), args.choice("encoding", ENCODINGS));
  if (message.length === 0) throw new CrosschainError(`${path} is empty.`);
  const fragments = segment(message, maxBytes);
  if ((args.text("from") ?? args.text("to")) !== undefined) return submit(context, fragments);

  const heading =
    fragments.length === 1
      ? `${plural(message.length, "byte")} fit one piece, which goes whole through handleRelayMessage:`
      : `${plural(message.length, "byte")} in ${fragments.length} fragments (--json prints them in full):`;
  const rows = fragments.map(
    ({ idx, msg }) => `${String(idx).padStart(5)}  ${msg.length > 48 ? `${msg.slice(0, 48)}…` : msg}  (${msg.length})`,
  );
  terminal.result({ fragments }, [heading, ...rows].join("\n"));
}

function joinFile({ args, terminal }: TaskContext, path: string): void {
  args.forbid(["maxBytes", "encoding", "from", "to"], "with --join");
  const { data: fragments } = fragmentFile.safeParse(decodeSavedJson(readBounded(path), path));
  if (!fragments)
    throw new CrosschainError(`${path} must hold {"fragments": [{"idx": <whole number>, "msg": <text>}, …]}.`);

  const data = join(fragments);
  const out = args.text("out");
  if (out !== undefined) writeAtomically(out, data);
  terminal.result(
    { data, size: data.length },
    out === undefined ? toHex(data) : `Wrote ${plural(data.length, "byte")} to ${out}.`,
  );
}

async function submit({ host, args, terminal }: TaskContext, fragments: readonly Fragment[]): Promise<void> {
  const [from, to] = [args.required("from"), args.required("to")];
  const chosen = await new BtpProject(host).between(from, to);
  const destination = await chosen.connect(to);

  const sent: (Fragment & { txHash: string })[] = [];
  const messages: { seq: bigint; ok: boolean; detail?: string }[] = [];
  const link = { name: from, btpAddress: chosen.from.btpAddress, hasProofs: chosen.from.kind === "icon" };
  await submitFragments(link, await relayedDeploymentOf(destination), fragments, (fragment, txHash, handled) => {
    sent.push({ ...fragment, txHash });
    terminal.log(`Fragment ${fragment.idx} is in ${txHash}`);
    messages.push(...handled.map(({ seq, ok, detail }) => ({ seq, ok, detail })));
  });
  const lines = messages.map(({ seq, detail }) => `#${seq}: ${detail}`);
  terminal.result(
    { fragments: sent, messages },
    lines.join("\n") ||
      `${to} accepted the relay message${destination.kind === "evm" ? ", but it held nothing new" : ""}.`,
  );
}
