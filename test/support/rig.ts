/** Two in-process chains with BTP on them, a clock that only the test moves, and a way to make their RPC misbehave. */
import { getBytes, Transaction, Wallet } from "ethers";
import hre from "hardhat";
import { deployBtp } from "../../plugin/btp/deploy";
import { Journal } from "../../plugin/btp/journal";
import { EvmInbox } from "../../plugin/btp/evm-inbox";
import { TrustedLane } from "../../plugin/btp/trusted-lane";
import { siteOf } from "../../plugin/btp/site";
import { EvmAccount, EvmChain, openStore, Relay } from "../../plugin/relay";
import { startChain } from "../../tasks/hosts/hardhat2/local-chain";
import { BMC__factory, EchoService__factory, ScriptedService__factory } from "../../typechain-types";

export function manualClock() {
  let now = 1_000_000;
  return { now: () => now, sleep: async (ms) => void (now += ms), random: () => 0.5 };
}

/** What a node answers with. */
export function refusal(message, code = -32000) {
  return Object.assign(new Error(message), { code });
}

const quietly = () => undefined;

async function startNode(name, chainId) {
  const local = await startChain(hre, name, chainId);
  const rpc = (method, ...params) => local.request({ method, params });
  const node = {
    name,
    local,
    rpc,
    /** What the relay has asked, and by method what answers instead of the chain: (params, real) => result. */
    requests: [],
    faults: {},
    request({ method, params }) {
      node.requests.push({ method, params });
      const real = (changed = params) => local.request({ method, params: changed });
      const fault = node.faults[method] ?? node.faults["*"];
      return fault ? Promise.resolve().then(() => fault(params, real)) : real();
    },
    /** Lets `fault` answer the next `times` requests of a method. */
    fail(method, times, fault) {
      node.faults[method] = (params, real) => (times-- > 0 ? fault(params, real) : real());
    },
    broadcasts: () =>
      node.requests
        .filter(({ method }) => method === "eth_sendRawTransaction")
        .map(({ params }) => Transaction.from(params[0])),
    automine: (on) => rpc("evm_setAutomine", on),
    async mine(blocks = 1) {
      for (let i = 0; i < blocks; i++) await rpc("evm_mine");
    },
    pool: async () => (await rpc("eth_pendingTransactions")).sort((a, b) => a.nonce - b.nonce),
    /** Gives a function that takes the chain back to now. */
    async snapshot() {
      const id = await rpc("evm_snapshot");
      return () => rpc("evm_revert", id);
    },
  };
  return node;
}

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
  const sites = await deployBtp({ targets, records: new Map(), save: quietly, log: quietly });
  for (const [i, node] of nodes.entries()) {
    const { record, network } = sites[i];
    const [owner] = node.local.signers;
    const bmc = BMC__factory.connect(record.bmc, owner);
    const scripted = await new ScriptedService__factory(owner).deploy(bmc);
    await bmc.addService("scripted", scripted);
    Object.assign(node, { record, network, bmc, scripted, echo: EchoService__factory.connect(record.echo, owner) });
  }
  return { nodes, relayKey };
}

let shared;
let restore = [];

/**
 * A relay for alpha -> beta that has delivered the link's Init, so the test's first message is number 2.
 * @param defaults Settings for both chains.
 */
export async function rig(defaults = {}) {
  const { nodes, relayKey } = await (shared ??= start());
  const [alpha, beta] = nodes;
  for (const node of nodes) {
    for (const { hash } of await node.pool()) await node.rpc("hardhat_dropTransaction", hash);
    await node.automine(true);
    node.faults = {};
  }
  await Promise.all(restore.map((revert) => revert()));
  restore = await Promise.all(nodes.map((node) => node.snapshot()));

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
          siteOf(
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
