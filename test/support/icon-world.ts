/** A simulated ICON chain with its token service, and EVM chains that a test links to it as it likes. */
import hre from "hardhat";
import { clientAccountOf } from "../../plugin/btp/clients/accounts";
import { deployBtp } from "../../plugin/btp/deploy";
import { deployBts, tokenAt } from "../../plugin/btp/deploy-bts";
import { iconDeploymentOf } from "../../plugin/btp/icon/icon-deployment";
import { lanesBetween } from "../../plugin/btp/links";
import { deploymentOf } from "../../plugin/btp/deployment";
import { IconAccount, IconChain } from "../../plugin/chains/icon";
import { EvmAccount, EvmChain } from "../../plugin/relay";
import { evmAddressOf } from "../../plugin/testing/icon/evm-contracts";
import { IconSimulator } from "../../plugin/testing/icon/simulator";
import { startChain } from "../../tasks/hosts/hardhat2/local-chain";
import { BMC__factory, BTS__factory, EchoService__factory, MockToken__factory } from "../../typechain-types";
import { relayOf } from "./icon-link";
import { recorded } from "./recording";

export async function simulatedIcon() {
  const { privateKey, address } = recorded("send-transaction");
  const local = await startChain(hre, "icon", 31338);
  const simulator = await IconSimulator.start(local, 3, 1, [address]);
  await simulator.addBts(address);
  /** One of ICON's own tokens, of which the key has `amount`. */
  const addToken = async (amount) => {
    const token = await new MockToken__factory(local.signers[0]).deploy();
    await token.transfer(evmAddressOf(address), amount);
    simulator.contracts.add(token.target, token.interface);
    return { token, address: simulator.contracts.addressOf(token.target) };
  };
  return { simulator, privateKey, address, addToken, bmc: simulator.contracts.addressOf(simulator.bmc.target) };
}

export async function iconWorld(...evmNames) {
  const { simulator, privateKey, address, addToken, bmc } = await simulatedIcon();
  const [sent, faults, warnings, records, signers] = [[], {}, [], new Map(), {}];
  const request = (args) => {
    if (args.method === "icx_sendTransaction") sent.push(args.params);
    return faults[args.method]?.() ?? simulator.node.request(args);
  };
  const endpoints = [{ request, open: (...args) => simulator.node.open(...args) }];
  const chain = await IconChain.connect({ name: "icon", endpoints, settings: { pollIntervalMs: 10 } });
  const owner = new IconAccount(chain, privateKey);
  const targets = { icon: { kind: "icon", chain, owner, relays: [address], bmc } };
  for (const [i, name] of evmNames.entries()) {
    const local = await startChain(hre, name, 1001 + i);
    const evm = await EvmChain.connect({ name, endpoints: [local], settings: { lagMs: 0 } });
    const account = new EvmAccount(evm, local.keys[0]);
    targets[name] = { owner: account, relays: [account.address], skipsEstimates: true };
    signers[name] = local.signers[0];
  }

  const output = { save: (...args) => records.set(...args), log: () => undefined };
  const deployment = (name) =>
    (name === "icon" ? iconDeploymentOf : deploymentOf)(targets[name].owner.chain, records.get(name));
  const relayed = () => [...records.keys()].map((name) => ({ ...deployment(name), relay: targets[name].owner }));
  return {
    ...{ simulator, owner, targets, records, sent, faults, warnings, deployment, addToken },
    client: (name) => clientAccountOf(targets[name].owner, records.get(name)),
    bmcOn: (name) => BMC__factory.connect(records.get(name).bmc, signers[name]),
    btsOn: (name) => BTS__factory.connect(records.get(name).bts, signers[name]),
    echoOn: (name) => EchoService__factory.connect(records.get(name).echo, signers[name]),
    link: (names, hub) =>
      deployBtp({
        targets: names.map((name) => targets[name]),
        ...{ hub, records: new Map(records), warn: (line) => warnings.push(line), ...output },
      }),
    async addBts(...iconTokens) {
      const chains = [...records].map(([name, record]) => ({ target: targets[name], record }));
      await deployBts({ chains, tokens: await Promise.all(iconTokens.map((it) => tokenAt(chain, it))), ...output });
    },
    async drain() {
      const { relay, totals } = await relayOf(await lanesBetween(relayed()));
      await relay.drain();
      return totals;
    },
  };
}
