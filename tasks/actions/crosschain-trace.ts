import { bytes32 } from "../../plugin/config/variables";
import { CrosschainError, printable } from "../../plugin/errors";
import type { Atlas, Hop, Outpost } from "../../plugin/tracing/hop";
import { KNOWN_ABIS, outpostsOfRoute } from "../../plugin/tracing/outposts";
import { flatten, stateOf, storyOf, withReasons } from "../../plugin/tracing/story";
import { traceBtpMessage, traceCcipMessage, traceTransaction } from "../../plugin/tracing/trace";
import { outpostsOf } from "../outposts";
import { withProfile } from "../profile";
import { storedReasons } from "../stored-reasons";
import { registryOf } from "../registry";
import type { TaskContext } from "../task";

export async function run(context: TaskContext): Promise<void> {
  const { args } = context;
  const given = args.message();
  // The text is not repeated: a private key looks just like an id.
  const subject = bytes32.parse(given) ?? (/^#?\d{1,20}$/.test(given) ? BigInt(given.replace("#", "")) : undefined);
  if (subject === undefined)
    throw new CrosschainError(
      "Give a transaction's hash or a CCIP message's id, of 64 hex digits, or a BTP message's number with --lane.",
    );
  if (args.text("profile") === undefined) return show(context, await outpostsOf(context), subject);
  await withProfile(context, async (profile) => show(context, outpostsOfRoute(await profile.route()), subject));
}

async function show(
  { host, args, terminal }: TaskContext,
  outposts: readonly Outpost[],
  subject: string | bigint,
): Promise<void> {
  if (outposts.length === 0) throw new CrosschainError("None of the project's chains can be reached.");
  const atlas = { outposts, abis: KNOWN_ABIS };
  const lane = args
    .text("lane")
    ?.split(/->|[:,]/)
    .map((name) => outposts.find((it) => it.name === name.trim()));
  if (lane && (lane.length !== 2 || lane.includes(undefined)))
    throw new CrosschainError(
      `--lane must be source:destination, out of ${outposts.map(({ name }) => printable(name)).join(", ")}.`,
    );
  const [from, to] = lane ?? [];
  const found = await (typeof subject === "bigint"
    ? byNumber(atlas, from, to, subject)
    : byHash(atlas, from ? [from] : outposts, subject));

  const registry = registryOf(host);
  try {
    const hops = await withReasons(flatten(found), storedReasons(await registry.lanes()));
    terminal.result({ state: stateOf(hops), hops }, storyOf(hops));
  } finally {
    await registry.close();
  }
}

async function byHash(atlas: Atlas, origins: readonly Outpost[], hash: string): Promise<Hop[]> {
  for (const origin of origins) {
    const hops = await traceTransaction(atlas, origin, hash);
    if (hops?.length === 0) throw new CrosschainError(`That transaction on ${origin.name} has sent no message.`);
    if (hops) return hops;
  }
  for (const origin of origins) {
    const hops = origin.kind === "evm" && (await traceCcipMessage(atlas, origin, hash));
    if (hops) return hops;
  }
  throw new CrosschainError(
    `There is no mined transaction and no CCIP message with that hash on ${origins.map(({ name }) => name).join(", ")}.`,
  );
}

async function byNumber(atlas: Atlas, from: Outpost | undefined, to: Outpost | undefined, seq: bigint): Promise<Hop[]> {
  if (!from || !to)
    throw new CrosschainError("Each BTP link numbers its own messages. Name it with --lane source:destination.");
  if (from.kind === "icon")
    throw new CrosschainError("An ICON node cannot be searched by number. Give the transaction's hash.");
  const hops = await traceBtpMessage(atlas, from, to, seq);
  if (hops) return hops;
  throw new CrosschainError(`${from.name} has sent ${to.name} no message #${seq}.`);
}
