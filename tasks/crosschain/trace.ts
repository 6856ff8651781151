import { bytes32 } from "../../plugin/config/variables";
import { CrosschainError, printable } from "../../plugin/errors";
import { storedReasons } from "../../plugin/status/stored-reasons";
import type { Hop, TracedChain } from "../../plugin/tracing/hop";
import { type Protocol, scopeOf, type TraceScope } from "../../plugin/tracing/protocol";
import { flatten, stateOf, storyOf, withReasons } from "../../plugin/tracing/story";
import { traceMessage, traceTransaction } from "../../plugin/tracing/trace";
import type { TaskContext } from "../cli/task";
import { registryOf } from "../project/stores";
import { protocolsOf } from "../protocols";
import { tracedChainsOf } from "./traced-chains";

export async function run(context: TaskContext): Promise<void> {
  const { args } = context;
  const given = args.message();
  // The text is not repeated: a private key looks just like an id.
  const subject = bytes32.parse(given) ?? (/^#?\d{1,20}$/.test(given) ? BigInt(given.replace("#", "")) : undefined);
  if (subject === undefined)
    throw new CrosschainError(
      "Give a transaction's hash or a CCIP message's id, of 64 hex digits, or a BTP message's number with --lane.",
    );
  const protocols = protocolsOf(context.host);
  const showOn = (chains: readonly TracedChain[]): Promise<void> => show(context, chains, protocols, subject);
  const withProfiles = args.text("profile") === undefined ? undefined : protocols.find((it) => "profiled" in it);
  await (withProfiles?.profiled?.(context, showOn) ?? showOn(await tracedChainsOf(context, protocols)));
}

async function show(
  { host, args, terminal }: TaskContext,
  chains: readonly TracedChain[],
  protocols: readonly Protocol[],
  subject: string | bigint,
): Promise<void> {
  if (chains.length === 0) throw new CrosschainError("None of the project's chains can be reached.");
  const scope = scopeOf(chains, protocols);
  const lane = args
    .text("lane")
    ?.split(/->|[:,]/)
    .map((name) => chains.find((it) => it.name === name.trim()));
  if (lane && (lane.length !== 2 || lane.includes(undefined)))
    throw new CrosschainError(
      `--lane must be source:destination, out of ${chains.map(({ name }) => printable(name)).join(", ")}.`,
    );
  const [from, to] = lane ?? [];
  const found = await (typeof subject === "bigint"
    ? byNumber(scope, from, to, subject)
    : byHash(scope, from ? [from] : chains, subject));

  const registry = registryOf(host);
  try {
    const hops = await withReasons(flatten(found), storedReasons(await registry.lanes()));
    terminal.result({ state: stateOf(hops), hops }, storyOf(hops, protocols));
  } finally {
    await registry.close();
  }
}

async function byHash(scope: TraceScope, origins: readonly TracedChain[], hash: string): Promise<Hop[]> {
  for (const origin of origins) {
    const hops = await traceTransaction(scope, origin, hash);
    if (hops?.length === 0) throw new CrosschainError(`That transaction on ${origin.name} has sent no message.`);
    if (hops) return hops;
  }
  for (const origin of origins) {
    const hops = await traceMessage(scope, hash, origin);
    if (hops) return hops;
  }
  throw new CrosschainError(
    `There is no mined transaction and no CCIP message with that hash on ${origins.map(({ name }) => name).join(", ")}.`,
  );
}

async function byNumber(
  scope: TraceScope,
  from: TracedChain | undefined,
  to: TracedChain | undefined,
  seq: bigint,
): Promise<Hop[]> {
  if (!from || !to)
    throw new CrosschainError("Each BTP link numbers its own messages. Name it with --lane source:destination.");
  const hops = await traceMessage(scope, `${seq}`, from, to);
  if (hops) return hops;
  throw new CrosschainError(`${from.name} has sent ${to.name} no message #${seq}.`);
}
