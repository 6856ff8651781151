import type { EvmChain } from "../../chains/evm/evm-chain";
import { serveForForking } from "../../chains/evm/fork-source";
import type { Host } from "../../host";
import { Sandbox } from "./sandbox";

/** Runs `work` on a fork of `chain` as of `block`. The chain itself is only read. */
export async function onFork<T>(
  host: Pick<Host, "startFork">,
  chain: EvmChain,
  block: number,
  work: (sandbox: Sandbox) => Promise<T>,
): Promise<T> {
  const source = await serveForForking(chain, block);
  try {
    const fork = await host.startFork({ url: source.url, chainId: chain.chainId, block });
    try {
      const sandbox = await Sandbox.open(`the fork of ${chain.name}`, fork);
      return await work(sandbox);
    } finally {
      fork.close();
    }
  } finally {
    await source.close();
  }
}
