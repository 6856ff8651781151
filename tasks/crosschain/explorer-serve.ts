import { join, relative, resolve } from "node:path";
import type { EvmChain } from "../../plugin/chains/evm/evm-chain";
import type { Networks } from "../../plugin/chains/networks";
import { WrongChainError } from "../../plugin/chains/rpc/rpc";
import { systemClock as clock } from "../../plugin/clock";
import { freshnessSettingsOf } from "../../plugin/config/freshness-settings";
import { hostName } from "../../plugin/config/health-settings";
import { RELAY_URL_VARIABLES, relayUrlsOf } from "../../plugin/config/relay-urls";
import { url } from "../../plugin/config/variables";
import { CrosschainError } from "../../plugin/errors";
import { cannotListen } from "../../plugin/host";
import { Board } from "../../plugin/status/board/board";
import { QueueHistory } from "../../plugin/status/board/queue-history";
import { RemoteRelay } from "../../plugin/status/board/remote-relay";
import { boardRoutes } from "../../plugin/status/board/routes";
import { Fatal } from "../../plugin/status/feed";
import { BlockIndex } from "../../plugin/status/freshness/block-index";
import { blockscoutRoot } from "../../plugin/status/freshness/blockscout";
import { freshnessRoutes } from "../../plugin/status/freshness/routes";
import { Sampler } from "../../plugin/status/freshness/sampler";
import { serveRoutes } from "../../plugin/status/http";
import { Upstream } from "../../plugin/status/upstream";
import type { TaskContext } from "../cli/task";
import { loadVariables } from "../project/env-files";
import { Project } from "../project/project";
import { protocolsOf } from "../protocols";

const DEFAULT_PORT = 9870;

export async function run(context: TaskContext): Promise<void> {
  const { host, args, terminal } = context;
  const name = args.text("chain") ?? host.chosenNetwork ?? args.required("chain");
  const address = {
    host: args.parsed("host", hostName) ?? "127.0.0.1",
    port: args.integer("port", 0, 65_535) ?? DEFAULT_PORT,
  };
  const [blockscout, from = 0] = [
    args.parsed("blockscout", url),
    args.integer("fromBlock", 0, Number.MAX_SAFE_INTEGER),
  ];
  if (blockscout !== undefined) args.forbid(["store", "fromBlock"], "with --blockscout, which is then the index");
  const project = new Project(host);
  const networks = await project.networksWith(name);
  const settings = freshnessSettingsOf(project.config.freshness);
  const variables = loadVariables(host.paths.root, args.text("profile"), RELAY_URL_VARIABLES);
  const urls = relayUrlsOf(variables);
  for (const warning of variables.warnings) terminal.warn(warning);

  const ended = new AbortController();
  const signal = AbortSignal.any([terminal.stopSignal(), ended.signal]);
  signal.addEventListener("abort", () => networks.close());
  const timeoutMs = settings.upstreamTimeoutMs;
  const path = resolve(
    args.text("store") ?? project.path(join(".crosschain", `index-${name}.db`.replace(/[^\w.-]/g, "_"))),
  );
  const index =
    blockscout === undefined
      ? { own: BlockIndex.open(path), span: { from } }
      : { blockscout: new Upstream("Blockscout", blockscoutRoot(blockscout), timeoutMs, signal) };
  try {
    const relays = urls.map(
      (it) => new RemoteRelay(it.name, new Upstream("The relay", it.url, timeoutMs, signal, clock), clock),
    );
    const sampler = new Sampler({ connect: () => connect(networks, name), index, relays, settings });
    if (index.own) terminal.log(`The index is ${relative(process.cwd(), path)}.`);
    await (args.flag("once") ? once(context, sampler, signal) : serve(context, sampler, { name, address, signal }));
  } finally {
    ended.abort();
    index.own?.close();
  }
}

async function connect(networks: Networks, name: string): Promise<EvmChain> {
  const network = await networks.connect(name).catch((error: unknown) => {
    throw error instanceof WrongChainError ? new Fatal(error.message) : error;
  });
  if (network.kind === "evm") return network.chain;
  throw new Fatal(`${name} is an ICON chain. The freshness API is for EVM chains.`);
}

async function once({ terminal }: TaskContext, sampler: Sampler, signal: AbortSignal): Promise<void> {
  const progress = (): string => sampler.replies().freshness.subsystems.tx_index.detail;
  while ((await sampler.sample()) && !signal.aborted) terminal.progress(progress());
  // The index may have just arrived at what the chain is to be asked about.
  await sampler.sample();
  const { stats, freshness } = sampler.replies();
  terminal.result(stats);
  const { rpc_head: head, tx_index: index } = freshness.subsystems;
  const failed = [head, index].find(({ confidence }) => confidence === "unknown" || confidence === "low");
  if (failed) throw new CrosschainError(failed.detail);
}

interface Serving {
  readonly name: string;
  readonly address: Parameters<typeof serveRoutes>[0];
  readonly signal: AbortSignal;
}

async function serve(
  { host, terminal }: TaskContext,
  sampler: Sampler,
  { name, address, signal }: Serving,
): Promise<void> {
  const history = new QueueHistory();
  const routes = {
    ...freshnessRoutes(sampler),
    ...boardRoutes(new Board(name, protocolsOf(host), sampler, history, clock)),
  };
  const { ready, done } = sampler.start(signal);
  await Promise.race([done, ready]);
  const server = await serveRoutes(address, routes).catch((error: unknown) =>
    Promise.reject(cannotListen(address.port, error)),
  );

  const said: Record<string, string> = {};
  const timer = setInterval(() => {
    const depths = sampler.relays.flatMap(({ feed: { reading } }) =>
      reading.problem === undefined ? (reading.value?.queueDepth ?? []) : [],
    );
    if (depths.length > 0)
      history.add(
        clock.now(),
        depths.reduce((a, b) => a + b),
      );
    const { rpc_head, tx_index, bridge_relay_monitoring } = sampler.replies().freshness.subsystems;
    for (const [key, { status, detail }] of Object.entries({ rpc_head, tx_index, bridge_relay_monitoring })) {
      if (said[key] !== status) terminal.log(`${key} is ${status}. ${detail}`);
      said[key] = status;
    }
  }, 1000);
  try {
    terminal.result(
      { url: server.url, chain: name },
      `The status of ${name} is at ${server.url}/, and its API at ${server.url}/openapi.json. Ctrl-C stops it.`,
    );
    await done;
  } finally {
    clearInterval(timer);
    await server.close();
  }
}
