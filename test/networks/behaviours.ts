/**
 * What real nodes and networks do, against each protocol. After every row each transfer must be paid exactly once, with
 * exact books and no reverted transaction, and each quirk must have changed an answer.
 */
import { expect } from "chai";
import { concat, hexlify, parseEther, parseUnits, toBeHex } from "ethers";
import { subscribeToEvm } from "../../plugin/btp/clients/evm-events";
import { preflight } from "../../plugin/chains/evm/preflight";
import { noise } from "../support/arbitraries";
import { BEHIND, startForwardProxy } from "../support/forward-proxy";
import { startFront } from "../support/quirky-front";
import { PROTOCOLS } from "./protocols";
import { Trial } from "./trial";

const gwei = (amount) => parseUnits(`${amount}`, "gwei");
const rows = [];
const rowOf =
  (...protocols) =>
  (title, run) =>
    rows.push({ title, run, protocols });
/** For a row that is too heavy for Hardhat's EVM. It gets a devnet of its own. */
const onAnvil =
  (run) =>
  async ({ protocol, cleanups }) => {
    const trial = await Trial.start(protocol, { onAnvil: true });
    cleanups.push(() => trial.end());
    await trial.reset();
    await run(trial);
  };
const row = rowOf(...Object.keys(PROTOCOLS));
const payloadsAt = async ({ echo }) => (await echo.queryFilter("Received")).map(({ args }) => args.payload);

// Answers that must be checked before they are believed

for (const name of ["removedLogs", "orphanedLogs"]) {
  for (const [where, depth] of Object.entries({ "near the head": 0, "far below it": 200 })) {
    // Besu's blocks are final, so anchoring meets orphans only on its destination.
    rowOf("BTP", "CCIP")(
      `${name}: pays nothing for an undone transfer ${where}, and then the true one of that number`,
      async (t) => {
        await t.quirk(name);
        await t.faults.reorg(t.from, () => t.bridge.transfer(parseEther("5")), { lose: true });
        await t.mine(depth, [t.from]);
        await t.steps(4);
        expect(await t.bridge.payments()).to.deep.equal([]);
        await t.send(2);
        await t.deliver();
        await t.expectNoWaste();
      },
    );
  }

  // CCIP has no replies.
  rowOf("BTP", "anchoring")(`${name}: takes no reply from an undone delivery`, async (t) => {
    await t.quirk(name);
    await t.send(2);
    await t.faults.reorg(t.to, () => t.steps(3));
    await t.send();
    await t.deliver();
  });
}

row("orphanedReceipts: delivers again what a reorg has undone", async (t) => {
  await t.quirk("orphanedReceipts");
  await t.send(2);
  await t.faults.reorg(t.to, () => t.step());
  // Somebody else has used up the nonces, so the relay asks what has become of its transactions.
  const { address } = t.net.chains[1].backend.relay;
  const stranger = await t.to.impersonate(address);
  const used = t.broadcasts.filter(({ chain }) => chain === t.to).length;
  for (let i = 0; i < used; i++) await stranger.sendTransaction({ to: address });
  await t.deliver();
  expect(t.warnings.join()).not.to.include("succeeded without delivering");
});

for (const name of [
  "duplicateLogs",
  "shuffledLogs",
  "nullLogs",
  "unfilteredLogs",
  "logIndexPerTransaction",
  "pendingReceipts",
]) {
  row(`${name}: delivers each once and in order, with no further sends`, async (t) => {
    await t.quirk(name);
    await t.mine(1);
    await t.steps(2);
    await t.send(3);
    await t.send(2);
    await t.deliver();
    await t.expectNoWaste();
    const payments = await t.bridge.payments();
    expect(payments, "each is larger than the last").to.deep.equal(payments.toSorted((a, b) => Number(a - b)));
  });
}

for (const name of ["prunedStateNull", "prunedStateEmpty"]) {
  row(`${name}: takes the state at a confirmed block for unknown, and delivers`, async (t) => {
    t.settings.confirmations = 10;
    await t.quirk(name);
    await t.send(3);
    await t.mine(10);
    await t.until(async () => (await t.bridge.payments()).length === 3);
    await t.mine(10, [t.to]);
    await t.deliver();
    await t.expectNoWaste();
  });
}

row("lowPendingNonce: goes by the higher count", async (t) => {
  await t.quirk("lowPendingNonce");
  for (let i = 0; i < 2; i++) await t.send(2).then(() => t.deliver());
  await t.expectNoWaste(2);
});

row("missingFinalized: warns while on a fallback depth, and leaves it once the tag is back", async (t) => {
  const source = t.from.besu ? t.to : t.from;
  await t.quirk("missingFinalized", [source]);
  await t.send();
  await t.steps(6);
  expect(await t.isDone(), "done with no confirmations").to.equal(false);
  expect(t.warnings.join()).to.match(/finalized/);
  await t.mine(12, [source]);
  await t.until(
    async () =>
      (await t.bridge.payments()).length === 1 && (t.from.besu ? !(await t.from.bts.hasPendingRequest()) : t.isDone()),
  );
  // A development chain's head is final, so no further blocks are needed from here on.
  t.endQuirk("missingFinalized");
  await t.wait(120, { still: true });
  await t.send();
  await t.deliver();
});

row("stuckFinalized: is not ok, says why, and goes on once it moves", async (t) => {
  await t.quirk("stuckFinalized");
  await t.send();
  await t.expectStuck(/final/i);
  expect(await t.isDone(), "done beyond the finalized block").to.equal(false);
  t.endQuirk("stuckFinalized");
  await t.deliver();
  expect((await t.step()).status, t.account()).to.equal("ok");
});

row("stuckFinalized: fails over to a second endpoint", async (t) => {
  t.endpoints = (quirky, sound) => [quirky, sound];
  await t.quirk("stuckFinalized");
  await t.send();
  // Blocks come often enough that no endpoint is left for its head.
  for (let i = 0; i < 12; i++) await t.mine(1).then(() => t.step());
  await t.deliver();
});

for (const name of ["laggingNode", "frozenNode"]) {
  row(`${name}: keeps up with the other two behind its balancer`, async (t) => {
    await t.quirk(name);
    await t.mine(20);
    for (let i = 0; i < 12; i++) await t.send().then(() => t.step());
    await t.deliver();
  });
}

// Prices and gas

row("minimumTip: raises the tip within a few rounds", async (t) => {
  await t.quirk("minimumTip");
  await t.send(3);
  await t.deliver(15);
  // Doubling leads from 1.5 gwei past 25 in five steps.
  for (const chain of t.chains) expect(t.refusalsOn(chain), "refusals").to.be.at.most(5);
});

row("minimumTip: raises the tip also when the cap is at the ceiling", async (t) => {
  t.settings.maxFeeGwei = 60;
  await t.quirk("minimumTip", [t.to]);
  await t.to.provider.send("hardhat_setNextBlockBaseFeePerGas", [toBeHex(gwei(30))]);
  await t.mine(1, [t.to]);
  await t.send(3);
  await t.deliver(15);
  expect(t.broadcasts.filter(({ cap }) => cap > gwei(60))).to.deep.equal([]);
});

row("minimumGasPrice: offers eth_gasPrice at the first try", async (t) => {
  await t.quirk("minimumGasPrice");
  await t.send(3);
  await t.deliver();
  await t.expectNoWaste();
});

row("freeGas: broadcasts a lost transaction again, byte for byte", async (t) => {
  await t.quirk("freeGas");
  await t.send(3);
  t.faults.dropTransaction(t.to);
  await t.deliver();
  const [lost, ...others] = t.broadcasts;
  expect(others.map(({ hash }) => hash)).to.include(lost.hash);
  expect(t.broadcasts.filter(({ cap }) => cap > 0n).length, "sends with a price").to.equal(0);
});

row("unboundedEstimate: takes an estimate above maxTxGas for a failed one", async (t) => {
  const limit = (t.settings.maxTxGas = t.protocol.reserve + 1_000_000);
  await t.quirk("unboundedEstimate");
  await t.send(12);
  await t.deliver();
  expect(t.broadcasts.filter(({ gasLimit }) => gasLimit > limit).length, "sends above the limit").to.equal(0);
});

row("l1DataGas: gives each transaction enough, also several in flight", async (t) => {
  t.settings.maxTxBytes = 2048;
  await t.quirk("l1DataGas");
  await t.send(12);
  await t.deliver();
  for (const chain of t.chains) expect(t.refusalsOn(chain), "sends with too little gas").to.equal(0);
});

row("l1DataGas: gives enough to an empty transaction that uses up a nonce", async (t) => {
  await t.quirk("l1DataGas");
  await t.send();
  await t.faults.reorg(t.to, async () => {
    await t.steps(3);
    await t.send();
    t.faults.dropTransaction(t.to);
    await t.step();
  });
  await t.deliver();
  expect(t.broadcasts.map(({ data }) => data)).to.include("0x");
  expect(t.refusalsOn(t.to, /gas too low/), "sends with too little gas").to.equal(0);
});

rowOf("BTP", "anchoring")("l1DataGas: a message of 12 KB goes in fragments, and arrives", async (t) => {
  await t.quirk("l1DataGas");
  const payload = hexlify(noise(12 * 1024));
  await t.from.echo.send(t.to.btpNetwork, payload);
  await t.until(async () => (await payloadsAt(t.to)).length > 0);
  await t.deliver();
  expect(await payloadsAt(t.to)).to.deep.equal([payload]);
  const fragments = (await t.to.bmc.queryFilter("FragmentReceived")).map(({ args }) => args.idx);
  expect(fragments.length).to.be.above(1).and.to.equal(new Set(fragments).size);
});

rowOf("CCIP")("l1DataGas: a message of 12 KB, which cannot be cut, is not ok and holds up no other", async (t) => {
  await t.quirk("l1DataGas");
  const { router } = t.from.ccip;
  const message = {
    receiver: toBeHex(t.to.echo.target, 32),
    data: noise(12 * 1024),
    tokenAmounts: [],
    feeToken: toBeHex(0, 20),
    extraArgs: "0x",
  };
  await router.ccipSend(t.to.ccip.selector, message, { value: await router.getFee(t.to.ccip.selector, message) });
  await t.send(2);
  await t.expectStuck(/gas/i);
  await t.bridge.checkBooks(t.sent);
});

rowOf("anchoring")(
  "520 pings in one transaction arrive, and no fragment is paid for twice",
  onAnvil(async (t) => {
    const {
      echo,
      signers: [user],
    } = t.from;
    // Code that passes its call data on to the echo service 520 times.
    const loop = concat(["0x365f5f376102085b5f5f365f5f73", echo.target, "0x5af150600190038060075700"]);
    const creation = await user.sendTransaction({ data: concat(["0x602e8060095f395ff3", loop]) });
    const data = echo.interface.encodeFunctionData("ping", [t.to.btpNetwork, "0x01"]);
    await user.sendTransaction({ to: (await creation.wait()).contractAddress, data, gasLimit: 16_000_000 });
    const replies = { address: echo.target, topics: [echo.getEvent("Replied").fragment.topicHash], fromBlock: "0x0" };
    await t.until(async () => (await t.from.provider.send("eth_getLogs", [replies])).length >= 520);
    await t.deliver();
    const received = await t.to.echo.queryFilter("Received");
    expect(received.map(({ args }) => Number(args.sn))).to.deep.equal(Array.from({ length: 520 }, (_, i) => i + 1));
    // Each upload of the proof ends in a delivery.
    const uploads = (await t.to.bmc.queryFilter("FragmentReceived")).filter(({ args }) => args.idx < 0n);
    const deliveries = new Set(received.map((it) => it.transactionHash));
    expect(uploads.length).to.be.within(1, deliveries.size);
  }),
);

row("feeCap: learns the cap once, and fills its batches up to it", async (t) => {
  await t.quirk("feeCap");
  t.baseFee = gwei(200);
  // Enough to pass the cap, at 400 gwei 2.5M gas, with what the protocol keeps in reserve.
  const count = t.protocol.reserve ? 9 : 25;
  for (let i = 0; i < 2; i++) await t.send(count).then(() => t.deliver());
  for (const chain of t.chains) expect(t.refusalsOn(chain), "refusals").to.be.at.most(1);
  // A transfer takes less than 150,000 of what the reserve leaves. One more send is refused.
  const inABatch = Math.floor((2_500_000 - t.protocol.reserve) / 150_000);
  await t.expectNoWaste(2 * Math.ceil(count / inABatch) + 1);
});

row("lowBlockGasLimit: takes its bound from the chain's blocks", async (t) => {
  await t.quirk("lowBlockGasLimit");
  await t.send(t.protocol.reserve ? 25 : 45);
  await t.deliver();
  for (const chain of t.chains) expect(t.refusalsOn(chain), "refusals").to.equal(0);
});

row(
  "noCancun: is found by the preflight; a running relay sends nothing, is not ok, and delivers after the fork",
  async (t) => {
    await t.step();
    await t.quirk("noCancun", [t.to]);
    await t.send();
    await expect(preflight([{ chain: t.net.chains[1].backend.relay.chain }], expect.fail)).to.be.rejectedWith(
      "cancunTime",
    );
    await t.expectStuck(/invalid opcode/);
    expect(t.broadcasts.length, "sends").to.equal(0);
    t.endQuirk("noCancun");
    await t.wait(600);
    await t.deliver();
  },
);

row("depositReceipts: delivers", async (t) => {
  await t.quirk("depositReceipts");
  await t.send(3);
  await t.deliver();
  await t.expectNoWaste();
});

rowOf("BTP", "anchoring")("depositReceipts: proves events against the receipts root", async (t) => {
  await t.quirk("depositReceipts");
  await t.step();
  const { backend, record } = t.net.chains[1];
  const events = await subscribeToEvm(backend.relayedDeploymentOf(record));
  await t.send();
  await t.deliver();
  expect((await events()).map(({ name }) => name)).to.deep.equal(["TransferReceived"]);
});

// Transport

/** Puts a server before each node. Gives the requests, each with its time and any wait that it was told. */
async function overHttp(t, options, urlOf = (url) => url) {
  const [requests, nodes, urls] = [[], {}, {}];
  for (const { name } of t.chains) {
    const request = (args) => {
      const seen = { name, at: t.clock.now() };
      requests.push(seen);
      return nodes[name].request(args).catch((error) => {
        seen.seconds = error.data?.rate?.backoff_seconds;
        throw error;
      });
    };
    const front = await startFront({ request }, options);
    t.cleanups.push(front.stop);
    urls[name] = urlOf(front.url);
  }
  t.endpoints = (quirky, _, name) => ((nodes[name] = quirky), [urls[name]]);
  return requests;
}

for (const form of ["in seconds", "as a date"]) {
  row(`rateLimit: honours Retry-After ${form}`, async (t) => {
    const requests = await overHttp(t, form === "as a date" ? { datedBy: t.clock } : {});
    await t.quirk("rateLimit");
    await t.send(3);
    await t.deliver();
    // Those of the same moment were on their way before the refusal came.
    const isEarly = (it) =>
      requests.some(({ name, at, seconds }) => name === it.name && it.at > at && it.at < at + 1000 * seconds);
    expect(requests.filter(isEarly).length, "requests inside a wait").to.equal(0);
  });
}

row("http_proxy: reaches nodes that only the proxy can", async (t) => {
  const proxy = await startForwardProxy();
  const outer = process.env;
  t.cleanups.push(proxy.stop, () => (process.env = outer));
  const others = Object.entries(outer).filter(([name]) => !/_proxy$/i.test(name));
  process.env = { ...Object.fromEntries(others), http_proxy: `http://${proxy.host}` };
  await overHttp(t, {}, (url) => url.replace("127.0.0.1", BEHIND));
  await t.send(3);
  await t.deliver();
  await t.expectNoWaste();
  expect(new Set(proxy.seen).size, "nodes that it has led to").to.equal(2);
});

/** Each protocol has a file that calls this, so that they can run side by side. */
export function describeBehaviours(protocol) {
  describe(`${protocol} on real networks`, () => {
    let trial;
    before(async () => (trial = await Trial.start(PROTOCOLS[protocol])));
    beforeEach(() => trial.reset());
    afterEach(() => trial.end());

    for (const { title, run } of rows.filter(({ protocols }) => protocols.includes(protocol))) {
      it(title, async () => {
        await run(trial);
        trial.expectHits();
      });
    }
  });
}
