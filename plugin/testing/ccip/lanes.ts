/** A devnet's CCIP: a lane each way between its EVM chains. */
import type { CCIPRelayBridge } from "../../../typechain-types/contracts/ccip/CCIPRelayBridge";
import type { CCIPRelayRouter } from "../../../typechain-types/contracts/ccip/CCIPRelayRouter";
import type { CCIPWETH9Bridge } from "../../../typechain-types/contracts/ccip/CCIPWETH9Bridge";
import type { WETH9 } from "../../../typechain-types/contracts/ccip/WETH9";
import type { DevnetRmn } from "../../../typechain-types/contracts/mocks/DevnetRmn";
import type { DevnetToken } from "../../../typechain-types/contracts/mocks/DevnetToken.sol/DevnetToken";
import { relayBridgeKit, routerKit, sourceBridgeKit, wethKit } from "../../ccip/contracts";
import { CcipLane } from "../../ccip/lane";
import { Neighbours } from "../../ccip/neighbours";
import { destAt, sourceAt } from "../../ccip/route";
import type { EvmAccount } from "../../chains/evm/evm-account";
import type { EvmChain } from "../../chains/evm/evm-chain";
import type { LocalChain } from "../../host";
import type { ChainBackend } from "../backend";
import type { ForViem } from "../contract-types";
import { contractOn } from "../contracts";
import { devnetTokenKit, rmnKit } from "./kits";

export type TestToken = DevnetToken & ForViem<typeof devnetTokenKit.json>;

/** The contracts are connected to the chain's first signer, who is their admin. */
export interface DevnetCcip {
  readonly selector: bigint;
  /** What an application sends through, and receives from. */
  readonly router: CCIPRelayRouter & ForViem<typeof routerKit.json>;
  /** Sends WETH to other chains. */
  readonly bridge: CCIPWETH9Bridge & ForViem<typeof sourceBridgeKit.json>;
  /** Pays what other chains send. */
  readonly relayBridge: CCIPRelayBridge & ForViem<typeof relayBridgeKit.json>;
  /** The router's wrapped coin, and a fee token. */
  readonly weth: WETH9 & ForViem<typeof wethKit.json>;
  /** A fee token. Anyone can `mint(to, amount)`. */
  readonly link: TestToken;
  /** Every lane carries it, by burning and minting. `drip(to)` mints a whole one. */
  readonly bnm: TestToken;
  /** What Chainlink's pools take as their RMN. */
  readonly rmn: DevnetRmn & ForViem<typeof rmnKit.json>;
}

/** Where a chain has these, as plain data. */
export type CcipAddresses = Readonly<Record<keyof DevnetCcip, string>> & { readonly block: number };

/** A chain that has CCIP. */
export interface CcipChain {
  readonly name: string;
  readonly local: LocalChain;
  /** Without the relay's settings and faults. */
  readonly reader: EvmChain;
  readonly relay: EvmAccount;
  readonly contracts: DevnetCcip;
  readonly firstBlock: number;
  readonly isFork: boolean;
  /** The chains with which it has a lane each way. */
  readonly peers: readonly string[];
}

/** @param hub Lanes lead to and from this chain alone. */
export function peersAmong(names: readonly string[], name: string, hub: string | undefined): string[] {
  return names.filter((other) => other !== name && (hub === undefined || [name, other].includes(hub)));
}

export function ccipChainsOf(
  backends: readonly ChainBackend[],
  addresses: Readonly<Record<string, CcipAddresses>>,
  hub: string | undefined,
): CcipChain[] {
  return backends.flatMap(({ local, target, relay, isFork = false }) => {
    const at = relay && addresses[relay.chain.name];
    if (!at || target.kind === "icon") return [];
    const { name } = relay.chain;
    const contracts = {
      selector: BigInt(at.selector),
      router: contractOn(local, routerKit, at.router),
      bridge: contractOn(local, sourceBridgeKit, at.bridge),
      relayBridge: contractOn(local, relayBridgeKit, at.relayBridge),
      weth: contractOn(local, wethKit, at.weth),
      link: contractOn(local, devnetTokenKit, at.link),
      bnm: contractOn(local, devnetTokenKit, at.bnm),
      rmn: contractOn(local, rmnKit, at.rmn),
    };
    const peers = peersAmong(Object.keys(addresses), name, hub);
    return { name, local, reader: target.owner.chain, relay, contracts, firstBlock: at.block, isFork, peers };
  });
}

/** New ones each time, for a new relay. */
export function openCcipLanes(chains: readonly CcipChain[]): Promise<CcipLane[]> {
  const selectors = chains.map(({ contracts }) => contracts.selector);
  const open = (from: CcipChain, to: CcipChain): Promise<CcipLane> => {
    const source = sourceAt(from.relay.chain, from.contracts.selector, addressesOf(from, "bridge"));
    const dest = destAt(to.relay.chain, to.contracts.selector, addressesOf(to, "relayBridge"));
    return CcipLane.open({
      route: { source, dest },
      relayer: to.relay,
      neighbours: new Neighbours(source, selectors),
      startBlock: from.firstBlock,
      pausedWaitMs: 0,
    });
  };
  return Promise.all(
    chains.flatMap((from) => chains.filter(({ name }) => from.peers.includes(name)).map((to) => open(from, to))),
  );
}

function addressesOf(
  { contracts }: CcipChain,
  bridge: "bridge" | "relayBridge",
): Record<"router" | "bridge" | "weth", string> {
  return { router: contracts.router.address, bridge: contracts[bridge].address, weth: contracts.weth.address };
}
