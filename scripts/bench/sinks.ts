/** The workload that other relayers were measured with: 32 bytes a message, to a receiver that stores and counts them. */
import { getAddress, id as keccakOfText } from "ethers";
import { deployBtp } from "../../plugin/btp/deploy";
import { bmcAbi, type EvmDeployment } from "../../plugin/btp/deployment";
import { lanesBetween } from "../../plugin/btp/links";
import { EvmAccount, EvmChain, type Lane } from "../../plugin/relay";
import { Transactor } from "../../plugin/relay/sending/transactor";
import { type Anvil, developmentKey } from "../../test/support/anvil";
import { SinkService__factory } from "../../typechain-types/factories/contracts/mocks/BenchServices.sol/SinkService__factory";

export interface Sinks {
  readonly deployments: readonly EvmDeployment[];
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
  const deployments = (await deployBtp({
    targets,
    records: new Map(),
    save: quietly,
    log: quietly,
  })) as EvmDeployment[];
  const [source, destination] = await Promise.all(deployments.map(addSink));
  if (!source || !destination) throw new Error("There are two chains.");

  const abi = SinkService__factory.createInterface();
  return {
    deployments,
    sender: source.transactor,
    call: (i) => ({
      to: source.sink,
      data: abi.encodeFunctionData("send", [destination.deployment.network, keccakOfText(`message ${i}`)]),
    }),
    lanes: () =>
      lanesBetween(
        [source, destination].map(({ deployment, transactor }) => ({ ...deployment, relay: transactor.account })),
      ),
    arrived: async () =>
      Number(await destination.deployment.chain.call({ to: destination.sink, data: abi.encodeFunctionData("count") })),
  };
}

async function addSink(
  deployment: EvmDeployment,
): Promise<{ deployment: EvmDeployment; sink: string; transactor: Transactor }> {
  const transactor = await Transactor.open(new EvmAccount(deployment.chain, developmentKey(0)));
  const { data } = await new SinkService__factory().getDeployTransaction(deployment.record.bmc);
  const sink = getAddress((await transactor.send({ data })).contractAddress ?? "");
  await transactor.send({ to: deployment.record.bmc, data: bmcAbi.encodeFunctionData("addService", ["noop", sink]) });
  return { deployment, sink, transactor };
}
