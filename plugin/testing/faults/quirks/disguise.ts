import { keccak256 } from "ethers";
import type { Provider } from "../../../chains/rpc/endpoint";
import { messageOf } from "../../../errors";

/** A development node that does not tell the relay what it is, and so gets none of the relay's short cuts. */
export function disguised(node: Provider): Provider {
  return {
    async request(args) {
      if (args.method === "web3_clientVersion") return "disguised/hardhat-crosschain";
      if (args.method !== "eth_sendRawTransaction") return node.request(args);
      return node.request(args).catch((error: unknown) => {
        // Hardhat mines a transaction that fails, and then answers with the failure.
        if (!/VM Exception|Transaction (reverted|ran out of gas)/.test(messageOf(error))) throw error;
        return keccak256((args.params as string[])[0] ?? "");
      });
    },
  };
}
