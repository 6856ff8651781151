/** Starts the three nodes, and deploys on them with the tasks that a user would run. */
import { computeAddress, MaxUint256, parseEther, Wallet } from "ethers";
import * as btpAddress from "../../plugin/codecs/btp-address";
import { developmentKey, startAnvil } from "../../test/support/anvil";
import { linkedProject, type Project, type Running } from "../../test/support/project";
import { WETH9__factory } from "../../typechain-types";
import type { Contracts, Deployment } from "./deployment";
import { Node } from "./node";
import type { Run } from "./run";
import { type ChainName, MINED_CHAINS, type MinedName } from "./schedule";

/** Each task has its own, since one key on one chain has one sender. */
export const RELAY_KEYS = { btp: developmentKey(1), ccip: developmentKey(2), anchor: developmentKey(3) };
export const USER_KEYS = [developmentKey(4), developmentKey(5)];
const OWNER_KEY = developmentKey(0);

const CHAIN_IDS = { alpha: 7001, beta: 7002, besu: 138 };
const BLOCK_GAS = 60_000_000;
const WETH = "1000";

export interface Stage {
  readonly project: Project;
  readonly nodes: Readonly<Record<ChainName, Node>>;
  readonly deployment: Deployment;
}

export async function setStage(run: Run): Promise<Stage> {
  const project = linkedProject();
  const remove = (): void => project.remove();
  process.once("exit", remove);
  run.atEnd(() => (process.off("exit", remove), remove()));
  project.env = { RELAY_HEALTH_ENABLED: "0" };

  const nodes = await startNodes(run, project);
  const networks = Object.values(nodes).map(({ name, url }) => [name, { url, accounts: [OWNER_KEY] }] as const);
  project.configure({ networks: Object.fromEntries(networks) });
  return { project, nodes, deployment: await deploy(run, project, nodes) };
}

async function startNodes(run: Run, project: Project): Promise<Stage["nodes"]> {
  // Without the pruning, anvil writes the state of each old block to the home folder.
  const anvil = await startAnvil(CHAIN_IDS.alpha, "--gas-limit", `${BLOCK_GAS}`, "--prune-history", "256");
  run.atEnd(() => anvil.stop());

  const hardhat = { chainId: CHAIN_IDS.beta, blockGasLimit: BLOCK_GAS, throwOnTransactionFailures: false };
  project.write("beta.config.js", `module.exports = ${JSON.stringify({ networks: { hardhat } })};`);
  const urlOf = (name: string, { output, exit }: Running, pattern: RegExp): Promise<string> => {
    void exit.then(({ stderr }) => run.fail(new Error(`The node of ${name} has ended: ${stderr}`)));
    return run.until(`the node of ${name}`, () => pattern.exec(output.stdout)?.[1]);
  };
  const [beta, besu] = await Promise.all([
    urlOf(
      "beta",
      project.start("--config", "beta.config.js", "node", "--hostname", "127.0.0.1", "--port", "0"),
      /server at (\S+)\//,
    ),
    urlOf(
      "besu",
      project.start("crosschain:node", "--port", "0", "--chains", "besu,unused", "--no-relay"),
      /besu {2}(\S+) /,
    ),
  ]);

  const open = (name: ChainName, url: string): Node => {
    const node = new Node(name, url, CHAIN_IDS[name], name === "beta");
    run.atEnd(() => node.close());
    return node;
  };
  const nodes = { alpha: open("alpha", anvil.url), beta: open("beta", beta), besu: open("besu", besu) };
  await nodes.beta.ask("hardhat_setLoggingEnabled", false);
  return nodes;
}

async function deploy(run: Run, project: Project, nodes: Stage["nodes"]): Promise<Deployment> {
  type End = Record<"selector" | "router" | "bridge" | "weth", string>;
  const { chains } = await project.json<{
    chains: Record<MinedName, Record<"bmc" | "btpAddress" | "echo" | "bts", string>>;
  }>("btp:deploy", "--chains", MINED_CHAINS.join(), "--relays", computeAddress(RELAY_KEYS.btp));
  const lane = (source: MinedName, dest: MinedName): Promise<Record<"source" | "dest", End>> =>
    project.json("ccip:deploy", "--source", source, "--dest", dest, "--relayers", computeAddress(RELAY_KEYS.ccip));
  const [there, back] = [await lane("alpha", "beta"), await lane("beta", "alpha")];
  const { tether } = await project.json<{ tether: string }>("anchor:deploy", "--source", "besu", "--dest", "alpha");

  const contractsOf = (name: MinedName, sending: End, paying: End): Contracts => ({
    ...{ ...chains[name], ...sending, name, provider: nodes[name].provider },
    network: btpAddress.decode(chains[name].btpAddress).network,
    selector: BigInt(sending.selector),
    relayBridge: paying.bridge,
  });
  const [alpha, beta] = [contractsOf("alpha", there.source, back.dest), contractsOf("beta", back.source, there.dest)];
  await Promise.all([alpha, beta].map((contracts) => fund(run, contracts)));
  return { alpha, beta, anchoring: { source: nodes.besu.provider, destination: alpha.provider, tether } };
}

/** Gives the relay bridge its inventory, and the users WETH that the bridge may take. */
async function fund(run: Run, { provider, weth, bridge, relayBridge }: Contracts): Promise<void> {
  const value = parseEther(WETH);
  const mined = ({ hash }: { hash: string }): Promise<unknown> =>
    run.until("a receipt", () => provider.getTransactionReceipt(hash));
  for (const key of [OWNER_KEY, ...USER_KEYS]) {
    const token = WETH9__factory.connect(weth, new Wallet(key, provider));
    await mined(await token.deposit({ value }));
    await mined(await (key === OWNER_KEY ? token.transfer(relayBridge, value) : token.approve(bridge, MaxUint256)));
  }
}
