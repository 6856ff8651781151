/** The contracts at the two ends of a lane, for reading. */
import type { CCIPRelayBridge } from "../../typechain-types/contracts/ccip/CCIPRelayBridge";
import type { CCIPRelayRouter } from "../../typechain-types/contracts/ccip/CCIPRelayRouter";
import type { CCIPWETH9Bridge } from "../../typechain-types/contracts/ccip/CCIPWETH9Bridge";
import type { WETH9 } from "../../typechain-types/contracts/ccip/WETH9";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import type { ProfileChain } from "../config/ccip-profile";
import type { Variables } from "../config/variables";
import { relayBridgeKit, routerKit, sourceBridgeKit, isSame, wethKit } from "./contracts";

export interface Addresses {
  readonly router: string;
  readonly bridge: string;
  /** The bridge's token. */
  readonly weth: string;
}

export interface RouterDeployment {
  readonly chain: EvmChain;
  readonly selector: bigint;
  readonly at: Pick<Addresses, "router">;
  readonly router: CCIPRelayRouter;
}

interface BridgeDeployment<Bridge> extends RouterDeployment {
  readonly at: Addresses;
  readonly bridge: Bridge;
  readonly weth: WETH9;
}

export type Source = BridgeDeployment<CCIPWETH9Bridge>;
export type Dest = BridgeDeployment<CCIPRelayBridge>;

export interface Route {
  readonly source: Source;
  readonly dest: Dest;
}

export function sourceAt(chain: EvmChain, selector: bigint, at: Addresses): Source {
  const bridge = sourceBridgeKit.at(chain, at.bridge);
  return { chain, selector, at, router: routerKit.at(chain, at.router), bridge, weth: wethKit.at(chain, at.weth) };
}

export function destAt(chain: EvmChain, selector: bigint, at: Addresses): Dest {
  const bridge = relayBridgeKit.at(chain, at.bridge);
  return { chain, selector, at, router: routerKit.at(chain, at.router), bridge, weth: wethKit.at(chain, at.weth) };
}

/** These three check a profile against its chain, and blame the variable that is wrong. */
export async function checkedRouter(
  chain: EvmChain,
  end: ProfileChain,
  variables: Variables,
): Promise<RouterDeployment> {
  const router = routerKit.at(chain, end.router);
  const selector = await ifImplemented(router.chainSelector());
  if (selector === undefined) throw await absent(chain, variables, `${end.side}_ROUTER_ADDRESS`, end.router, "router");
  if (end.selector !== undefined && end.selector !== selector) {
    throw variables.mistake(
      `${end.side}_CHAIN_SELECTOR`,
      `is ${end.selector}, but the router on ${chain.name} has ${selector}`,
    );
  }
  return { chain, selector, at: { router: end.router }, router };
}

export async function checkedSource(chain: EvmChain, end: ProfileChain, variables: Variables): Promise<Source> {
  const { selector } = await checkedRouter(chain, end, variables);
  const bridge = sourceBridgeKit.at(chain, end.bridge);
  const [router, weth] = await Promise.all([ifImplemented(bridge.router()), ifImplemented(bridge.token())]);
  if (!router || !weth) throw await absent(chain, variables, "SOURCE_BRIDGE_ADDRESS", end.bridge, "source bridge");
  if (!isSame(router, end.router)) {
    throw variables.mistake(
      "SOURCE_BRIDGE_ADDRESS",
      `sends through the router ${router}, which is not ${variables.subject("SOURCE_ROUTER_ADDRESS")}`,
    );
  }
  return sourceAt(chain, selector, { router: end.router, bridge: end.bridge, weth });
}

export async function checkedDest(chain: EvmChain, end: ProfileChain, variables: Variables): Promise<Dest> {
  const { selector } = await checkedRouter(chain, end, variables);
  const bridge = relayBridgeKit.at(chain, end.bridge);
  const [role, weth] = await Promise.all([ifImplemented(bridge.ROUTER_ROLE()), ifImplemented(bridge.token())]);
  if (!role || !weth) throw await absent(chain, variables, "DEST_BRIDGE_ADDRESS", end.bridge, "relay bridge");
  return destAt(chain, selector, { router: end.router, bridge: end.bridge, weth });
}

async function absent(
  chain: EvmChain,
  variables: Variables,
  name: string,
  address: string,
  what: string,
): Promise<Error> {
  const complaint =
    (await chain.code(address)) === "0x"
      ? `is ${address}, which has no code on ${chain.name}. If the chain was reset, run \`npx hardhat ccip:deploy\` again`
      : `is ${address}, which is not a ${what} on ${chain.name}`;
  return variables.mistake(name, complaint);
}
