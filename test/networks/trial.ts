/** One protocol on a devnet of two chains, with its relay watched from outside: what it sends, and what health says. */
import { expect } from "chai";
import { toQuantity, Transaction } from "ethers";
import hre from "hardhat";
import { Monitor } from "../../plugin/status/monitor";
import { startDevnet } from "../../plugin/testing/devnet";
import { quirksFor } from "../../plugin/testing/faults/devnet-quirks";
import { snapshotOf } from "../../plugin/testing/snapshots";
import { hostOf } from "../../tasks/hosts/hardhat2/runtime";
import { chainsOnAnvil } from "./anvil-host";

/** A lane may take this long to find that it is stuck. */
const NOTICE_SECONDS = 1800;
const MAX_ROUNDS = 120;

export class Trial {
  /** The relay reads them whenever it starts. */
  settings = {};
  cleanups = [];
  /** If set, each of the relay's transactions meets this base fee, which would otherwise fall with every block. */
  baseFee;

  static async start(protocol, { onAnvil = false } = {}) {
    const trial = new Trial();
    const host = { ...hostOf(hre), ...(onAnvil && { startChain: chainsOnAnvil(trial.cleanups) }) };
    const net = await startDevnet(host, {
      ...protocol.options,
      settings: trial.settings,
      onEvent: (event) => trial.hear(event),
    });
    const [from, to] = net.chains.map(({ chain }) => chain);
    Object.assign(trial, { protocol, net, from, to, chains: [from, to], faults: net.faults, clock: net.wire.clock });
    trial.bridge = await protocol.open(from, to);
    trial.clock.takeOver();
    trial.beginning = { snapshot: await snapshotOf(net), at: trial.clock.now() };
    net.wire.route = (name, ...nodes) =>
      trial.endpoints(trial.watched(name, nodes[0]), trial.watched(name, nodes[1]), name);
    return trial;
  }

  /** The next round starts a new relay. */
  async reset() {
    await this.beginning.snapshot.restore();
    this.clock.advance(this.beginning.at - this.clock.now());
    for (const key of Object.keys(this.settings)) delete this.settings[key];
    this.baseFee = undefined;
    Object.assign(this, { sent: [], broadcasts: [], warnings: [], quirks: [], endpoints: (quirky) => [quirky] });
  }

  async end() {
    for (const cleanup of this.cleanups.splice(0)) await cleanup();
  }

  /** On each chain that can have it. */
  async quirk(name, chains = this.chains) {
    for (const chain of chains.filter((it) => quirksFor(it).includes(name)))
      this.quirks.push({ name, effect: await this.faults.quirk(chain, name) });
  }

  /** The node recovers, and the relay goes on running. */
  endQuirk(name) {
    for (const chain of this.chains) this.net.wire.nodeOf(chain.name).end(name);
  }

  /** Each of another amount, and all in one block. */
  async send(count = 1) {
    const { provider } = this.from;
    await provider.send("evm_setAutomine", [false]);
    try {
      for (let i = 0; i < count; i++) {
        this.sent.push(BigInt(this.sent.length + 1) * 10n ** 15n);
        await this.bridge.transfer(this.sent.at(-1));
      }
      await provider.send("evm_mine", []);
    } finally {
      await provider.send("evm_setAutomine", [true]);
    }
  }

  async mine(blocks, chains = this.chains) {
    for (const { provider } of chains) for (let i = 0; i < blocks; i++) await provider.send("evm_mine", []);
  }

  /** A round takes a second. Gives the health after it. */
  async step() {
    const { relay, store } = await this.net.relay.alive();
    if (this.watching !== relay)
      [this.watching, this.monitor] = [relay, await Monitor.open(store, { clock: this.clock })];
    this.round = await this.net.relay.step();
    return (this.health = await this.monitor.health(relay));
  }

  async steps(count) {
    for (let i = 0; i < count; i++) await this.step();
  }

  /** Time passes for the relay and the chains, which go on making blocks unless they are `still`. */
  async wait(seconds, { still = false } = {}) {
    for (let i = 0; i < 10; i++) {
      this.clock.advance(seconds * 100);
      for (const { provider } of this.chains) await provider.send("evm_increaseTime", [seconds / 10]);
      if (!still) await this.mine(1);
      await this.step();
    }
  }

  async isDone() {
    const { bridge, sent, settings } = this;
    return (await bridge.payments()).length >= sent.length && bridge.isOver(settings.confirmations ?? 0);
  }

  /** Steps until `isDone` and the relay is at rest. */
  async until(isDone, rounds = MAX_ROUNDS) {
    for (let i = 0; i < rounds; i++) {
      await this.step();
      if (this.round.isIdle && (await isDone())) return;
    }
    const paid = `${(await this.bridge.payments()).length} of ${this.sent.length} transfers are paid`;
    expect.fail(`Not done after ${rounds} rounds: ${paid}, in ${this.broadcasts.length} sends. ${this.account()}`);
  }

  /** Every transfer is paid once, the books are exact, and no transaction of the relay has reverted. */
  async deliver(rounds) {
    await this.until(() => this.isDone(), rounds);
    await this.bridge.checkBooks(this.sent, this.settings.confirmations ?? 0);
    const receipts = await Promise.all(
      this.broadcasts.map(({ chain, hash }) => chain.provider.getTransactionReceipt(hash)),
    );
    expect(receipts.filter((it) => it?.status === 0).length, "reverted transactions").to.equal(0);
  }

  async expectStuck(reason) {
    await this.wait(NOTICE_SECONDS);
    const troubled = this.health.lanes.filter(({ status }) => status !== "ok");
    expect(troubled.map((lane) => lane.reason).join("\n"), this.account()).to.match(reason);
  }

  /** No more were signed than on a sound node. */
  async expectNoWaste(batches = 1) {
    const anchors = (await this.bridge.anchors?.())?.length ?? 0;
    expect(this.broadcasts.length, "sends").to.be.at.most(batches * this.protocol.batch + anchors);
  }

  /** A row whose quirk has changed nothing has tested nothing. */
  expectHits() {
    for (const name of new Set(this.quirks.map((it) => it.name)))
      expect(
        this.quirks.some((it) => it.name === name && it.effect.hits > 0),
        `${name} had an effect`,
      ).to.equal(true);
  }

  refusalsOn(chain, words = /./) {
    return this.broadcasts.filter((it) => it.chain === chain && words.test(it.refusal?.message ?? "")).length;
  }

  account() {
    const lanes = this.health.lanes.map(
      ({ name, status, state, reason }) => `\n  ${name}: ${status}, ${state}. ${reason}`,
    );
    return `Health:${lanes.join("")}\nWarnings:\n  ${[...new Set(this.warnings)].slice(-5).join("\n  ")}\n`;
  }

  hear(event) {
    this.monitor?.hear(event);
    if (event.type === "warning") this.warnings.push(event.message);
  }

  watched(name, node) {
    const chain = this.chains.find((it) => it.name === name);
    return {
      request: async (args) => {
        if (args.method !== "eth_sendRawTransaction") return node.request(args);
        const { hash, nonce, data, gasLimit, gasPrice, maxFeePerGas, maxPriorityFeePerGas } = Transaction.from(
          args.params[0],
        );
        const fees = { cap: maxFeePerGas ?? gasPrice, tip: maxPriorityFeePerGas ?? gasPrice };
        const broadcast = { chain, hash, nonce, data, gasLimit, ...fees };
        this.broadcasts.push(broadcast);
        if (this.baseFee) await chain.provider.send("hardhat_setNextBlockBaseFeePerGas", [toQuantity(this.baseFee)]);
        return node.request(args).catch((error) => Promise.reject((broadcast.refusal = error)));
      },
    };
  }
}
