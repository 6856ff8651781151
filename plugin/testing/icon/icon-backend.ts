import { iconDeploymentOf } from "../../btp/icon/icon-deployment";
import { IconAccount } from "../../chains/icon/icon-account";
import { IconChain, type IconProvider } from "../../chains/icon/icon-chain";
import { fromHex } from "../../codecs/bytes";
import { addressOfKey, publicKeyOf } from "../../codecs/icon/crypto";
import type { ChainSettings } from "../../config/chain-settings";
import type { LocalChain } from "../../host";
import { type ChainBackend, type BackendOptions, RELAY_KEY } from "../backend";
import type { ChainSpec } from "../devnet-options";
import { serveIcon } from "./icon-server";
import { IconSimulator } from "./simulator";

/** A simulated ICON chain as part of a devnet. */
export async function iconBackend(
  local: LocalChain,
  { name, chainId, validators }: ChainSpec,
  { settings, wire }: BackendOptions,
  hasBts: boolean,
): Promise<ChainBackend> {
  const keys = [...local.keys, RELAY_KEY];
  const addresses = keys.map((key) => addressOfKey(publicKeyOf(fromHex(key)) ?? new Uint8Array()));
  const simulator = await IconSimulator.start(local, chainId, validators, addresses);
  if (hasBts) await simulator.addBts(addresses[0] ?? "");
  const { node } = simulator;
  const connect = (endpoint: IconProvider, given?: Partial<ChainSettings>): Promise<IconChain> =>
    IconChain.connect({ name, endpoints: [endpoint], settings: { pollIntervalMs: 100, ...given } });

  const owner = new IconAccount(await connect(node), keys[0] ?? "");
  // Gas and confirmations mean something else here, so only the size of a transaction carries over.
  const relay = new IconAccount(
    await connect(
      { ...wire.provider(name, node), open: (...args) => node.open(...args) },
      { maxTxBytes: settings?.maxTxBytes },
    ),
    RELAY_KEY,
  );
  const bmc = simulator.contracts.addressOf(simulator.bmc.target as string);
  return {
    local,
    target: { kind: "icon", chain: owner.chain, owner, relays: [relay.address, owner.address], bmc },
    relayedDeploymentOf: (record) => ({ ...iconDeploymentOf(relay.chain, record), relay }),
    serve: (port) => serveIcon(simulator.node, port),
    icon: {
      mine: (blocks) => simulator.mine(blocks),
      setValidators: (chosen) => simulator.setValidators(chosen),
      disableSending: () => simulator.disableSending(),
    },
    snapshot: () => simulator.snapshot(),
    introduce: (address, abi) => simulator.contracts.add(address, abi),
  };
}
