import type { EvmChain } from "../../../chains/evm/evm-chain";
import { serveForForking } from "../../../chains/evm/fork-source";
import type { Host } from "../../../host";
import { Sandbox } from "./sandbox";

/** Runs `work` on a fork of `chain` as of `block`. The chain itself is only read. */
export async function onFork<T>(
  host: Pick<Host, "startSandbox">,
  chain: EvmChain,
  block: number,
  work: (sandbox: Sandbox) => Promise<T>,
): Promise<T> {
  const source = await serveForForking(chain, block);
  try {
    return await work(await Sandbox.open(`the fork of ${chain.name}`, await host.startSandbox(source)));
  } finally {
    source.close();
    // Whatever came of a fork that lacks some of its state is void.
    source.check();
  }
}
