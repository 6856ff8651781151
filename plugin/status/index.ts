/** `hardhat-crosschain/status`: the freshness API's zod schemas, and status for lanes of your own. It needs no Hardhat. */
import type * as serving from "./serve-relay";

export type { Departure, Leg, TracedChain, TracedEvmChain } from "../tracing/hop";
export type { Protocol, TraceScope } from "../tracing/protocol";
export * from "./freshness/schemas";

/** Relays `lanes`, and serves their health, metrics and status page as the relay tasks do. */
export function serveRelay(options: serving.ServeOptions): Promise<serving.ServedRelay> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- a client of the schemas has no use for the engine
  return (require("./serve-relay") as typeof serving).serveRelay(options);
}
