/** An ICON chain linked to a new EVM chain, and a relay for their lanes. */
import hre from "hardhat";
import { deployBtp } from "../../plugin/btp/deploy";
import { Journal } from "../../plugin/btp/journal";
import { deploymentOf } from "../../plugin/btp/deployment";
import { EvmAccount, EvmChain, openStore, Relay } from "../../plugin/relay";
import { startChain } from "../../tasks/hosts/hardhat2/local-chain";
import { EchoService__factory } from "../../typechain-types";

const quietly = () => undefined;
export const payloadsAt = async (echo) => (await echo.queryFilter("Received")).map(({ args }) => args.payload);

export async function deployWith(iconTarget) {
  const local = await startChain(hre, "beta", 31337);
  const owner = new EvmAccount(await EvmChain.connect({ name: "beta", endpoints: [local] }), local.keys[0]);
  const targets = [
    { kind: "icon", relays: [], ...iconTarget },
    { owner, relays: [owner.address], skipsEstimates: true },
  ];
  const records = new Map();
  const [iconDeployment, { record, network }] = await deployBtp({
    targets,
    records,
    save: (...args) => records.set(...args),
    log: quietly,
  });
  const evmDeployment = async (settings) => {
    const chain = await EvmChain.connect({ name: "beta", endpoints: [local], settings: { lagMs: 0, ...settings } });
    return { ...deploymentOf(chain, record), relay: new EvmAccount(chain, local.keys[0]) };
  };
  return {
    local,
    targets,
    records,
    iconDeployment,
    record,
    network,
    evmDeployment,
    echo: EchoService__factory.connect(record.echo, local.signers[0]),
  };
}

export async function relayOf(lanes, options = {}) {
  const warnings = [];
  const journal = new Journal({ log: quietly, progress: quietly, warn: (line) => warnings.push(line) });
  const relay = await Relay.open({ lanes, store: await openStore(), onEvent: journal.hear, ...options });
  return { relay, totals: journal.totals, warnings };
}
