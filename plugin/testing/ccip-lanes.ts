/** A devnet's CCIP: a lane each way between its EVM chains, with funded bridges. */
import type { CCIPRelayBridge } from "../../typechain-types/contracts/ccip/CCIPRelayBridge";
import type { CCIPRelayRouter } from "../../typechain-types/contracts/ccip/CCIPRelayRouter";
import type { CCIPWETH9Bridge } from "../../typechain-types/contracts/ccip/CCIPWETH9Bridge";
import type { WETH9 } from "../../typechain-types/contracts/ccip/WETH9";
import { relayBridgeKit, routerKit, sourceBridgeKit, wethKit } from "../ccip/contracts";
import { deployCcip } from "../ccip/deploy";
import { CcipLane } from "../ccip/lane";
import { Neighbours } from "../ccip/neighbours";
import { destAt, sourceAt } from "../ccip/route";
import { fund } from "../ccip/transfers";
import { EvmAccount } from "../chains/evm/evm-account";
import type { LocalChain } from "../host";
import { Transactor } from "../relay/sending/transactor";
import { type ChainBackend, RELAY_KEY } from "./backend";

/** The contracts are connected to the chain's first signer, who is their admin. */
export interface DevnetCcip {
  readonly selector: bigint;
  /** What an application sends through, and receives from. */
  readonly router: CCIPRelayRouter;
  /** Sends WETH to other chains. */
  readonly bridge: CCIPWETH9Bridge;
  /** Pays what other chains send. */
  readonly relayBridge: CCIPRelayBridge;
  /** Also the router's fee token. */
  readonly weth: WETH9;
}

export interface CcipOnDevnet {
  /** New ones each time, for a new relay. */
  openLanes(): Promise<CcipLane[]>;
  /** By the chain's name. */
  readonly contracts: ReadonlyMap<string, DevnetCcip>;
}

const INVENTORY = 1000n * 10n ** 18n;

/** @param hub Lanes lead to and from this chain alone. */
export async function startCcip(backends: readonly ChainBackend[], hub: string | undefined): Promise<CcipOnDevnet> {
  const ends = backends.flatMap(({ target, relay, local, weth }) =>
    target.kind === "icon" || !relay
      ? []
      : [{ owner: target.owner, relayers: target.relays, skipsEstimates: true, relay, local, weth }],
  );
  const pairs = ends.flatMap((from) => ends.filter((to) => to !== from).map((to) => [from, to] as const));
  const wanted = pairs.filter((pair) => hub === undefined || pair.some(({ relay }) => relay.chain.name === hub));
  const quietly = (): undefined => undefined;
  const routes = await deployCcip({ lanes: wanted, records: new Map(), save: quietly, log: quietly });

  const openers: (() => Promise<CcipLane>)[] = [];
  const contracts = new Map<string, DevnetCcip>();
  const selectors = routes.map(({ dest }) => dest.selector);
  for (const [i, [from, to]] of wanted.entries()) {
    const route = routes[i];
    const back = routes.find(({ source }) => source.chain === route?.dest.chain);
    if (!route || !back) throw new Error("Each lane has a route, and one back.");
    // The relay reads with its own settings, not those of the deployment.
    const source = sourceAt(from.relay.chain, route.source.selector, route.source.at);
    const dest = destAt(to.relay.chain, route.dest.selector, route.dest.at);
    openers.push(() =>
      CcipLane.open({
        route: { source, dest },
        relayer: to.relay,
        neighbours: new Neighbours(source, selectors),
        startBlock: route.firstBlock,
        pausedWaitMs: 0,
      }),
    );
    if (contracts.has(dest.chain.name)) continue;

    // From the relay's key, so that the signers' balances stay as tests expect them.
    const funder = await Transactor.open(new EvmAccount(to.owner.chain, RELAY_KEY), { skipsEstimates: true });
    await fund(dest, funder, { amount: INVENTORY, wrapped: INVENTORY });
    contracts.set(
      dest.chain.name,
      contractsOf(to.local, dest.selector, { ...dest.at, sourceBridge: back.source.at.bridge }),
    );
  }
  return { openLanes: () => Promise.all(openers.map((open) => open())), contracts };
}

function contractsOf(
  { signers: [admin] }: LocalChain,
  selector: bigint,
  at: Record<"router" | "bridge" | "sourceBridge" | "weth", string>,
): DevnetCcip {
  return {
    selector,
    router: routerKit.connect(at.router, admin),
    bridge: sourceBridgeKit.connect(at.sourceBridge, admin),
    relayBridge: relayBridgeKit.connect(at.bridge, admin),
    weth: wethKit.connect(at.weth, admin),
  };
}
