/** A CCIP lane from alpha to beta on in-process chains. Alpha also has a lane to gamma, which nobody serves at first. */
import { parseEther, Wallet, ZeroAddress, zeroPadValue } from "ethers";
import { relayBridgeKit, routerKit, sourceBridgeKit, wethKit } from "../../plugin/ccip/contracts";
import { deployCcip } from "../../plugin/ccip/deploy";
import { CcipJournal } from "../../plugin/ccip/journal";
import { CcipLane } from "../../plugin/ccip/lane";
import { Neighbours } from "../../plugin/ccip/neighbours";
import { destAt, sourceAt } from "../../plugin/ccip/route";
import { tokenChoiceOf } from "../../plugin/ccip/token-choice";
import { EvmAccount, EvmChain, openStore, Relay } from "../../plugin/relay";
import { Monitor } from "../../plugin/status/monitor";
import { ScriptedReceiver__factory } from "../../typechain-types";
import { manualClock, resetter, startNode } from "./node";

export const BOB = Wallet.createRandom().address;
export const INVENTORY = 100n;

const quietly = () => undefined;

async function start() {
  const nodes = await Promise.all([startNode("alpha", 138), startNode("beta", 56), startNode("gamma", 42161)]);
  const relayKey = nodes[0].local.keys[1];
  const [source, ...dests] = await Promise.all(
    nodes.map(async ({ name, local }) => ({
      owner: new EvmAccount(await EvmChain.connect({ name, endpoints: [local] }), local.keys[0]),
      relayers: [new Wallet(relayKey).address],
      skipsEstimates: true,
    })),
  );
  // One transaction more on beta, so that no address there is also one of alpha's.
  await nodes[1].local.signers[0].sendTransaction({ to: ZeroAddress });
  const routes = await deployCcip({
    lanes: dests.map((dest) => [source, dest]),
    records: new Map(),
    save: quietly,
    log: quietly,
  });

  for (const [i, node] of nodes.entries()) {
    const { selector, at } = i === 0 ? routes[0].source : routes[i - 1].dest;
    const [admin] = node.local.signers;
    const [router, weth] = [routerKit.connect(at.router, admin), wethKit.connect(at.weth, admin)];
    const bridge = (i === 0 ? sourceBridgeKit : relayBridgeKit).connect(at.bridge, admin);
    await weth.deposit({ value: parseEther("1") });
    if (i === 0) for (const spender of [router, bridge]) await weth.approve(spender, parseEther("1"));
    else await weth.transfer(bridge, INVENTORY);
    Object.assign(node, {
      selector,
      at,
      admin,
      router,
      weth,
      bridge,
      receiver: await new ScriptedReceiver__factory(admin).deploy(),
    });
  }
  return { nodes, relayKey };
}

let shared;
const reset = resetter();

/** @param options As for `relayTo`. */
export async function ccipRig(options = {}) {
  const { nodes, relayKey } = await (shared ??= start());
  await reset(nodes);
  const [alpha, beta, gamma] = nodes;
  const clock = manualClock();
  const value = parseEther("0.01");
  const sent = async (transaction) => {
    const { logs, blockNumber, hash } = await (await transaction).wait();
    return { id: logs.find(({ address }) => address === alpha.at.router).topics[1], block: blockNumber, txHash: hash };
  };

  const it = {
    ...{ alpha, beta, gamma, clock },
    relayAddress: new Wallet(relayKey).address,
    /** Over the WETH bridge, to Bob. */
    transfer: (amount, to = beta) => sent(alpha.bridge.sendCrossChain(to.selector, BOB, amount, { value })),
    /** Straight through the router, to beta's scripted receiver. It is ordered unless `extraArgs` say otherwise. */
    send({ data = "0x01", amount = 0n, extraArgs = "0x", from = alpha.admin } = {}) {
      const tokenAmounts = amount > 0n ? [{ token: alpha.at.weth, amount }] : [];
      const request = {
        receiver: zeroPadValue(beta.receiver.target, 32),
        data,
        tokenAmounts,
        feeToken: ZeroAddress,
        extraArgs,
      };
      return sent(alpha.router.connect(from).ccipSend(beta.selector, request, { value }));
    },
    paid: (on = beta) => on.weth.balanceOf(BOB),
    /** The data of each message that the receiver has taken. */
    received: async () => (await beta.receiver.queryFilter("Received")).map(({ args }) => args.message.data),

    /** A relay of its own. */
    async relayTo(node, { store, settings, registry, servedElsewhere = [], weth, map, ...rest } = {}) {
      const [from, to] = await Promise.all(
        [alpha, node].map((end) => EvmChain.connect({ name: end.name, endpoints: [end], settings, clock })),
      );
      const route = { source: sourceAt(from, alpha.selector, alpha.at), dest: destAt(to, node.selector, node.at) };
      const lane = await CcipLane.open({
        ...{ route, relayer: new EvmAccount(to, relayKey), startBlock: 0, profile: node.name },
        neighbours: new Neighbours(route.source, servedElsewhere, registry),
        tokens: tokenChoiceOf(route, weth, map),
        ...rest,
      });
      const [logs, warnings] = [[], []];
      const journal = new CcipJournal({
        log: (line) => logs.push(line),
        warn: (line) => warnings.push(line),
        progress: quietly,
      });
      store ??= await openStore();
      const monitor = await Monitor.open(store, { clock });
      const onEvent = (event) => [journal, monitor].forEach(({ hear }) => hear(event));
      const relay = await Relay.open({ lanes: [lane], store, clock, onEvent });
      const health = async () => {
        await clock.sleep(100);
        await monitor.readBalances(relay);
        return (await monitor.health(relay)).lanes[0];
      };
      return { store, lane, relay, monitor, health, logs, warnings, totals: journal.totals };
    },
    /** A new relay to beta, on the same store unless another is given. */
    restart: async (changed = {}) =>
      void Object.assign(it, await it.relayTo(beta, { ...options, store: it.store, ...changed })),
    async steps(count) {
      for (let i = 0; i < count; i++) await it.relay.step();
    },
  };
  await it.restart();
  return it;
}
