/** A devnet's chains on anvil, for work that takes minutes on Hardhat, which records every step that it runs. */
import { EventEmitter } from "node:events";
import { ethersOf, interceptable, TRANSACTION_GAS_CAP } from "../../tasks/hosts/local-chains";
import { developmentKey, startAnvil } from "../support/anvil";
import { until } from "../support/project";
import { providerAt } from "../support/quirky-front";

/** Gives a host's `startChain`. Each chain adds what stops it to `stoppers`. */
export function chainsOnAnvil(stoppers) {
  return async (_, chainId) => {
    // Without the pruning, anvil writes the state of each old block to the home folder.
    const anvil = await startAnvil(chainId, "--gas-limit", `${TRANSACTION_GAS_CAP}`, "--prune-history", "256");
    stoppers.push(anvil.stop);
    const node = providerAt(anvil.url);
    const request = async (args) => {
      const answer = await node.request(args);
      // A devnet has mined a transaction by the time that it answers.
      if (/^eth_send(Raw)?Transaction$/.test(args.method))
        await until("its block", () => node.request({ method: "eth_getTransactionReceipt", params: [answer] }));
      return answer;
    };
    const events = new EventEmitter();
    const provider = { request };
    const { intercept } = interceptable(provider);
    return { ...(await ethersOf(provider)), request: provider.request, events, intercept, keys: [developmentKey(0)] };
  };
}
