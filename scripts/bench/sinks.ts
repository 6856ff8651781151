/** The workload that other relayers were measured with: 32 bytes a message, to a receiver that stores and counts them. */
import { getAddress, id as keccakOfText } from "ethers";
import { deployBtp } from "../../plugin/btp/deploy";
import { lanesBetween } from "../../plugin/btp/links";
import { bmcAbi, type Site } from "../../plugin/btp/site";
import { EvmAccount, EvmChain, type Lane } from "../../plugin/relay";
import { Transactor } from "../../plugin/relay/sending/transactor";
import { type Anvil, developmentKey } from "../../test/support/anvil";
import { SinkService__factory } from "../../typechain-types/factories/contracts/mocks/BenchServices.sol/SinkService__factory";

export interface Sinks {
  readonly sites: readonly Site[];
  /** On the first chain. */
  readonly sender: Transactor;
  readonly call: (i: number) => { to: string; data: string };
  readonly lanes: () => Promise<Lane[]>;
  readonly arrived: () => Promise<number>;
}

const quietly = (): undefined => undefined;

/** Deploys and links BTP on two chains, with a sink on each. */
export async function deploySinks(nodes: readonly Pick<Anvil, "url" | "chainId">[]): Promise<Sinks> {
  const owners = await Promise.all(
    nodes.map(
      async ({ url, chainId }) =>
        new EvmAccount(await EvmChain.connect({ name: `chain${chainId}`, endpoints: [url] }), developmentKey(0)),
    ),
  );
  const targets = owners.map((owner) => ({ owner, relays: [owner.address] }));
  const sites = (await deployBtp({ targets, records: new Map(), save: quietly, log: quietly })) as Site[];
  const [source, destination] = await Promise.all(sites.map(addSink));
  if (!source || !destination) throw new Error("There are two chains.");

  const abi = SinkService__factory.createInterface();
  return {
    sites,
    sender: source.transactor,
    call: (i) => ({
      to: source.sink,
      data: abi.encodeFunctionData("send", [destination.site.network, keccakOfText(`message ${i}`)]),
    }),
    lanes: () =>
      lanesBetween([source, destination].map(({ site, transactor }) => ({ ...site, relay: transactor.account }))),
    arrived: async () =>
      Number(await destination.site.chain.call({ to: destination.sink, data: abi.encodeFunctionData("count") })),
  };
}

async function addSink(site: Site): Promise<{ site: Site; sink: string; transactor: Transactor }> {
  const transactor = await Transactor.open(new EvmAccount(site.chain, developmentKey(0)));
  const { data } = await new SinkService__factory().getDeployTransaction(site.record.bmc);
  const sink = getAddress((await transactor.send({ data })).contractAddress ?? "");
  await transactor.send({ to: site.record.bmc, data: bmcAbi.encodeFunctionData("addService", ["noop", sink]) });
  return { site, sink, transactor };
}
