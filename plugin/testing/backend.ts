import { id as keccakOfText, type Interface } from "ethers";
import type { DeployTarget } from "../btp/deploy";
import { deploymentOf } from "../btp/deployment";
import type { RelayedDeployment } from "../btp/links";
import type { ChainRecord } from "../btp/records";
import type { CcipDeployTarget } from "../ccip/deploy";
import { EvmAccount } from "../chains/evm/evm-account";
import { EvmChain } from "../chains/evm/evm-chain";
import { toQuantity } from "../chains/evm/replies";
import type { ChainSettings } from "../config/chain-settings";
import { CrosschainError } from "../errors";
import type { LocalChain, Served } from "../host";
import type { SimulatedBesu } from "./besu/besu-node";
import { placeRouter } from "./ccip/router-at";
import type { ChainSpec } from "./devnet-options";
import { relayChainOf } from "./faults/relay-chain";
import type { Wire } from "./faults/wire";
import type { SimulatedIcon } from "./icon/simulator";
import type * as servers from "./rpc-server";

/** One chain of a devnet, of whatever kind. */
export interface ChainBackend {
  /** Where its contracts run. */
  readonly local: LocalChain;
  readonly target: DeployTarget;
  readonly relayedDeploymentOf: (record: ChainRecord) => RelayedDeployment;
  /** On an EVM chain, the key that delivers. */
  readonly relay?: EvmAccount;
  /** On loopback. Port 0 takes any free one. */
  readonly serve: (port: number) => Promise<Served>;
  readonly isFork?: boolean;
  /** What its CCIP deployment is to take as given. */
  readonly ccip?: Pick<CcipDeployTarget, "weth" | "selector" | "placeRouter">;
  /** For what the EVM chain's own snapshot does not cover. Gives the function that goes back. */
  readonly snapshot?: () => Promise<() => void>;
  readonly icon?: SimulatedIcon;
  readonly besu?: SimulatedBesu;
  /** Tells a simulator of a contract, so that it can show its calls and events in its own manner. */
  readonly introduce?: (address: string, abi: Interface) => void;
}

/** The relay has a key of its own, so that its fees never show in a test's balances. */
export const RELAY_KEY = keccakOfText("hardhat-crosschain devnet relay");
const RELAY_BALANCE = 10n ** 24n;

export interface BackendOptions {
  readonly settings?: Partial<ChainSettings>;
  readonly wire: Wire;
}

/** @param front What the deployment, the relay and other tools see of the chain. */
export async function evmBackend(
  local: LocalChain,
  { name, fork, weth, selector, routerAt }: ChainSpec,
  { settings, wire }: BackendOptions,
  front: servers.ServedNode = local,
): Promise<ChainBackend> {
  const [ownerKey] = local.keys;
  if (ownerKey === undefined)
    throw new CrosschainError("A devnet needs an account on the project's in-process network.");
  // The settings are the relay's. A deployment needs more room than a test may want to give that.
  const owner = new EvmAccount(await EvmChain.connect({ name, endpoints: [front], settings: { lagMs: 0 } }), ownerKey);
  const relay = new EvmAccount(await relayChainOf(name, front, wire, settings), RELAY_KEY);
  await local.request({ method: "hardhat_setBalance", params: [relay.address, toQuantity(RELAY_BALANCE)] });
  return {
    local,
    target: { owner, relays: [relay.address, owner.address], skipsEstimates: true },
    relayedDeploymentOf: (record) => ({ ...deploymentOf(relay.chain, record), relay }),
    relay,
    isFork: fork !== undefined,
    ccip: {
      weth,
      selector,
      placeRouter: routerAt === undefined ? undefined : (it) => placeRouter(local, routerAt, it),
    },
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- a test's devnet starts sooner without the server
    serve: (port) => (require("./rpc-server") as typeof servers).serveRpc(front, port),
  };
}
