/** A simulated Besu chain and its tether on another in-process chain, whose RPCs a test can make misbehave. */
import { Wallet } from "ethers";
import { ensureTether } from "../../plugin/anchoring/deploy";
import { AnchorJournal } from "../../plugin/anchoring/journal";
import { AnchorLane } from "../../plugin/anchoring/lane";
import { recordsInMemory } from "../../plugin/anchoring/records";
import { Tether, tetherKit } from "../../plugin/anchoring/tether";
import { EvmAccount, EvmChain, openStore, Relay } from "../../plugin/relay";
import { Transactor } from "../../plugin/relay/sending/transactor";
import { Monitor } from "../../plugin/status/monitor";
import { BesuNode } from "../../plugin/testing/besu/besu-node";
import { BesuSimulator } from "../../plugin/testing/besu/simulator";
import { manualClock, resetter, startNode } from "./node";
import { released } from "./released";
import { argumentsOf, headerAt, PERIOD } from "./tether";

let shared;
const reset = resetter();
const quietly = () => undefined;

/** The tether trusts block 1, which is the source's latest. */
export async function anchorRig({ spec, trustingPeriod, isReleased, ...options } = {}) {
  const nodes = await (shared ??= Promise.all([startNode("evm", 138), startNode("mainnet", 1)]));
  await reset(nodes);
  const [evm, mainnet] = nodes;
  const besu = new BesuNode(
    new BesuSimulator(evm.local, { consensus: "qbft", validators: 4, validatorMode: "header", ...spec }),
    evm.local,
  );
  const clock = manualClock();
  await besu.mine();

  /** `tamper(result, method)` may change what the source answers. */
  const front = { request: async (args) => it.tamper(await besu.request(args), args.method) };
  const connect = (settings) =>
    Promise.all([
      EvmChain.connect({ name: "besu", endpoints: [front], settings, clock }),
      EvmChain.connect({ name: "mainnet", endpoints: [mainnet], settings, clock }),
    ]);
  const it = {
    ...{ besu, evm, mainnet, clock, tamper: (result) => result },
    relayAddress: new Wallet(mainnet.local.keys[1]).address,
    /** A new relay, on the same store unless another is given. */
    async restart(changed = {}) {
      const {
        store = it.store ?? (await openStore()),
        settings,
        schedule = { every: 1 },
        monitoring,
        ...rest
      } = { ...options, ...changed };
      const [source, dest] = await connect(settings);
      const lane = await AnchorLane.open({
        source,
        tether: new Tether(dest, it.tether.target),
        account: new EvmAccount(dest, mainnet.local.keys[1]),
        schedule,
        ...rest,
      });
      const [logs, warnings, alerts] = [[], [], []];
      const journal = new AnchorJournal({
        log: (line) => logs.push(line),
        warn: (line) => warnings.push(line),
        progress: quietly,
      });
      const monitor = await Monitor.open(store, { clock, onAlert: (alert) => alerts.push(alert), ...monitoring });
      const relay = await Relay.open({
        lanes: [lane],
        store,
        clock,
        onEvent: (event) => [journal, monitor].forEach(({ hear }) => hear(event)),
      });
      Object.assign(it, { store, lane, relay, monitor, logs, warnings, alerts, totals: journal.totals });
    },
    /** Also raises the alerts that are due. */
    async health() {
      await it.monitor.alert(it.relay);
      return (await it.monitor.health(it.relay)).lanes[0];
    },
    /** Anchors a block that the source does not have. */
    async forge(number, sealing = {}) {
      const timestamp = (await mainnet.local.signers[0].provider.getBlock("latest")).timestamp;
      await it.tether.anchorStateProof(...argumentsOf(headerAt(number, { timestamp, ...sealing })));
    },
    /** The numbers of the anchored blocks, in the order of their anchoring. */
    anchored: async () =>
      (await it.tether.queryFilter("StateProofAnchored")).map(({ args }) => Number(args.blockNumber)),
  };

  const [source, dest] = await connect();
  it.admin = {
    source,
    transactor: await Transactor.open(new EvmAccount(dest, mainnet.local.keys[0])),
    records: recordsInMemory(),
    log: quietly,
  };
  it.deployed = (
    await ensureTether({ ...it.admin, trustingPeriod, trust: { validators: await besu.validators() } })
  ).tether;
  if (isReleased) {
    const [admin] = mainnet.local.signers;
    const { data } = tetherKit.deployment(admin.address, 1, await besu.validators(), false, trustingPeriod ?? PERIOD);
    const sent = await admin.sendTransaction({ data: data.replace(tetherKit.bytecode, released("MainnetTether")) });
    it.deployed = new Tether(dest, (await sent.wait()).contractAddress);
  }
  it.tether = tetherKit.connect(it.deployed.address, mainnet.local.signers[0]);
  await it.restart();
  mainnet.requests = [];
  return it;
}
