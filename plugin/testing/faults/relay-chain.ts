import { EvmChain } from "../../chains/evm/evm-chain";
import type { Provider } from "../../chains/rpc/endpoint";
import { type ChainSettings, resolveSettings } from "../../config/chain-settings";
import { disguised } from "./quirks/disguise";
import type { Wire } from "./wire";

/** Three rounds, for nodes behind a balancer to agree. */
const PRODUCTION_LAG_MS = 3000;

/**
 * An EVM chain as a devnet's relay sees it. Lanes and accounts keep this one object, and behind it each new relay
 * connects anew. So it knows no more than a new process would, and finds the node as the quirks have made it.
 */
export async function relayChainOf(
  name: string,
  front: Provider,
  wire: Wire,
  given?: Partial<ChainSettings>,
): Promise<EvmChain> {
  const quirky = wire.provider(name, wire.addNode(name, front));
  const connect = (): Promise<EvmChain> => {
    const { guise } = wire.of(name);
    const { pollIntervalMs, bumpAfterMs } = resolveSettings({}, "development");
    const production = { pollIntervalMs, bumpAfterMs, lagMs: PRODUCTION_LAG_MS };
    const defaults = guise ? { ...production, ...(guise === "production" && { confirmations: 0 }) } : { lagMs: 0 };
    const shown = (node: Provider): Provider => (guise ? disguised(node) : node);
    const endpoints = wire.route?.(name, shown(quirky), shown(wire.provider(name, front))) ?? [shown(quirky)];
    return EvmChain.connect({ name, endpoints, settings: { ...defaults, ...given }, clock: wire.clock });
  };

  const first = await connect();
  let current = first;
  wire.connections.push(async () => void (current = await connect()));
  return new Proxy(first, {
    get(_, key) {
      // The store names lanes and senders by the identity, which a disguise would change.
      const value: unknown = Reflect.get(key === "identity" ? first : current, key);
      return typeof value === "function" ? (value.bind(current) as unknown) : value;
    },
  });
}
