/** Two in-process chains with BTP on them, a clock that only the test moves, and a way to make their RPC misbehave. */
import { getBytes, Wallet } from "ethers";
import { deployBtp } from "../../plugin/btp/deploy";
import { Journal } from "../../plugin/btp/journal";
import { EvmInbox } from "../../plugin/btp/evm-inbox";
import { TrustedLane } from "../../plugin/btp/trusted-lane";
import { deploymentOf } from "../../plugin/btp/deployment";
import { EvmAccount, EvmChain, openStore, Relay } from "../../plugin/relay";
import { BMC__factory, EchoService__factory, ScriptedService__factory } from "../../typechain-types";
import { manualClock, resetter, startNode } from "./node";

export { manualClock, refusal } from "./node";

const quietly = () => undefined;

async function start() {
  const nodes = await Promise.all([startNode("alpha", 1001), startNode("beta", 1002)]);
  const relayKey = nodes[0].local.keys[1];
  const relays = [new Wallet(relayKey).address, nodes[0].local.signers[0].address];
  const targets = await Promise.all(
    nodes.map(async ({ name, local }) => ({
      owner: new EvmAccount(await EvmChain.connect({ name, endpoints: [local] }), local.keys[0]),
      relays,
      skipsEstimates: true,
    })),
  );
  const deployments = await deployBtp({ targets, records: new Map(), save: quietly, log: quietly });
  for (const [i, node] of nodes.entries()) {
    const { record, network } = deployments[i];
    const [owner] = node.local.signers;
    const bmc = BMC__factory.connect(record.bmc, owner);
    const scripted = await new ScriptedService__factory(owner).deploy(bmc);
    await bmc.addService("scripted", scripted);
    Object.assign(node, { record, network, bmc, scripted, echo: EchoService__factory.connect(record.echo, owner) });
  }
  return { nodes, relayKey };
}

let shared;
const reset = resetter();

/**
 * A relay for alpha -> beta that has delivered the link's Init, so the test's first message is number 2.
 * @param defaults Settings for both chains.
 */
export async function rig(defaults = {}) {
  const { nodes, relayKey } = await (shared ??= start());
  const [alpha, beta] = nodes;
  await reset(nodes);

  const clock = manualClock();
  const it = {
    alpha,
    beta,
    clock,
    relayKey,
    relayAddress: new Wallet(relayKey).address,
    warnings: [],
    /** A new relay, as after a crash: on the same store unless another is given. */
    async restart({ store = it.store, settings = defaults, endpoints = {} } = {}) {
      const [from, to] = await Promise.all(
        nodes.map(async (node) =>
          deploymentOf(
            await EvmChain.connect({ name: node.name, endpoints: endpoints[node.name] ?? [node], settings, clock }),
            node.record,
          ),
        ),
      );
      const journal = new Journal({ log: quietly, progress: quietly, warn: (line) => it.warnings.push(line) });
      const lane = new TrustedLane(
        from,
        new EvmInbox({ name: "alpha", btpAddress: from.record.btpAddress }, to, new EvmAccount(to.chain, relayKey)),
      );
      Object.assign(it, {
        store,
        lane,
        totals: journal.totals,
        relay: await Relay.open({ lanes: [lane], store, clock, onEvent: journal.hear }),
      });
    },
    async send(...payloads) {
      for (const payload of payloads)
        await alpha.echo.send(beta.network, typeof payload === "string" ? Buffer.from(payload) : payload);
    },
    /** The payloads that beta's echo service has received, as text or as bytes. */
    received: async () => (await it.receivedBytes()).map((bytes) => Buffer.from(bytes).toString()),
    receivedBytes: async () => (await beta.echo.queryFilter("Received")).map(({ args }) => getBytes(args.payload)),
    /** Steps and mines beta until the relay is idle. */
    async drainMining() {
      for (let rounds = 0; !(await it.relay.step()).isIdle; rounds++) {
        if (rounds === 100) throw new Error(`The relay does not finish: ${it.warnings.join("\n")}`);
        await beta.mine();
        await clock.sleep(500);
      }
    },
  };
  await it.restart({ store: await openStore(), settings: {} });
  await it.relay.drain();
  await it.restart();
  for (const node of nodes) node.requests = [];
  return it;
}

/** "m1", "m2", … */
export function numbered(count) {
  return Array.from({ length: count }, (_, i) => `m${i + 1}`);
}
