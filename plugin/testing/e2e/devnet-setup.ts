import { MockToken__factory } from "../../../typechain-types/factories/contracts/mocks/MockToken__factory";
import { clientAccountOf } from "../../btp/clients/accounts";
import type { ClientAccount } from "../../btp/clients/client";
import { tracedChainOf } from "../../btp/tracing";
import type { Host } from "../../host";
import { reasonIn } from "../../tracing/relay-reasons";
import { startDevnet } from "../devnet";
import type { ScenarioSetup } from "./runner";
import { OWN_RELAY_TX_BYTES, storyTeller } from "./story-teller";

/** A devnet of those two chains, and a third beyond the destination, or beyond ICON, which no other hub can serve. */
export async function devnetSetup(host: Host, from: string, to: string): Promise<ScenarioSetup> {
  const third = ["far", "farther", "farthest"].find((name) => name !== from && name !== to) ?? "";
  const maxTxBytes = OWN_RELAY_TX_BYTES;
  const { chains, relay } = await startDevnet(host, {
    chains: [from, to, third],
    hub: from === "icon" ? from : to,
    ccip: false,
    bts: true,
    settings: { maxTxBytes },
  });
  const [src, dst, far] = chains.map(({ backend: { target }, record }): ClientAccount => {
    if (!target.owner) throw new Error("A devnet has an owner on every chain.");
    return clientAccountOf(target.owner, record);
  }) as [ClientAccount, ClientAccount, ClientAccount];

  const source = chains[0]?.chain;
  const token =
    source && !source.icon ? await source.addCoin(await new MockToken__factory(source.signers[0]).deploy()) : undefined;
  const traced = chains.map(({ backend, record }) => tracedChainOf(backend.relayedDeploymentOf(record)));
  return {
    funders: { src, dst },
    far,
    maxTxBytes,
    relay,
    relayers: [],
    timeoutMs: 60_000,
    pollIntervalMs: 10,
    token,
    storyOf: storyTeller(traced, (hop) => reasonIn(relay, hop)),
  };
}
