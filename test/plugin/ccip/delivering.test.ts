import { expect } from "chai";
import { toBeHex, Transaction } from "ethers";
import { ROUTER_ROLE, routerAbi } from "../../../plugin/ccip/contracts";
import { openStore } from "../../../plugin/relay";
import { Act, argsV2, errorData, State } from "../../support/ccip-contracts";
import { ccipRig, INVENTORY } from "../../support/ccip-rig";
import { refusal } from "../../support/node";

const numbered = (count) => Array.from({ length: count }, (_, i) => toBeHex(i + 1, 1));

describe("A CCIP lane", () => {
  it("delivers transfers, data and tokens in one transaction", async () => {
    const it = await ccipRig();
    await it.transfer(3n);
    await it.send({ data: "0xc0ffee" });
    await it.send({ data: "0xbeef", amount: 4n });
    await it.relay.drain();

    expect(it.totals).to.include({ delivered: 3, failed: 0, transactions: 1 });
    expect(await it.received()).to.deep.equal(["0xc0ffee", "0xbeef"]);
    expect([
      await it.paid(),
      await it.beta.weth.balanceOf(it.beta.receiver),
      await it.beta.bridge.inventory(),
    ]).to.deep.equal([3n, 4n, INVENTORY - 7n]);
    expect(await it.alpha.weth.balanceOf(it.alpha.bridge)).to.equal(7n);
  });

  it("reports a receiver's failure once, and leaves it to a manual retry", async () => {
    const it = await ccipRig();
    await it.beta.receiver.script(Act.RevertWith, it.beta.router, errorData("Error(string)", "no\nthanks"));
    const { id } = await it.send();
    await it.relay.drain();
    await it.restart({ store: await openStore() });
    await it.relay.drain();
    expect([it.beta.broadcasts().length, await it.beta.router.getExecutionState(id)]).to.deep.equal([1, State.Failure]);
  });

  it("shows the failure's reason as text", async () => {
    const it = await ccipRig();
    await it.beta.receiver.script(Act.RevertWith, it.beta.router, errorData("Error(string)", "no\nthanks"));
    const { id } = await it.send();
    await it.relay.drain();
    expect(it.warnings.join()).to.include(`${id}: failed in its receiver: "no\\u{a}thanks"`);
    expect(await it.health()).to.nested.include({ "queue.failed": 1, "failed[0].id": id, status: "degraded" });
    await it.store.commit([{ type: "skip", lane: it.lane.id, id }]);
    expect(await it.health()).to.nested.include({ "queue.failed": 0, status: "ok" });
  });

  it("finds gas for receivers that burn all of theirs", async () => {
    const it = await ccipRig();
    await it.beta.receiver.script(Act.BurnGas, it.beta.router, "0x");
    for (let i = 0; i < 7; i++) await it.send({ extraArgs: argsV2(3_000_000, true) });
    await it.relay.drain();
    expect(it.totals).to.include({ failed: 7, transactions: 2 });
  });

  it("delivers the largest message with the most gas within its own bound", async () => {
    const it = await ccipRig();
    await it.beta.receiver.script(Act.BurnGas, it.beta.router, "0x");
    await it.send({ data: `0x${"ff".repeat(30_000)}`, amount: 1n, extraArgs: argsV2(3_000_000, false) });
    const [item] = await it.lane.read({ from: 0, to: await it.alpha.local.provider.getBlockNumber(), isTip: false });
    const block = await it.beta.local.provider.getBlockNumber();
    const [{ to, data, gasBound }] = (await it.lane.build([item], { block, maxBytes: 131_072 })).calls;
    await it.beta.local.signers[1].sendTransaction({ to, data, gasLimit: gasBound });
    expect(await it.beta.router.getExecutionState(item.id)).to.equal(State.Failure);
    expect(gasBound).to.be.below(5_000_000);
  });

  it("simulates a batch only once if its receivers' limits earn it all of a transaction's gas", async () => {
    const it = await ccipRig({ settings: { maxTxGas: 8_000_000 } });
    let trials = 0;
    it.beta.faults.eth_call = ([{ gas }], real) => ((trials += gas ? 1 : 0), real());
    const deliverThree = async (gasLimit) => {
      for (let i = 0; i < 3; i++) await it.send({ extraArgs: argsV2(gasLimit, true) });
      await it.relay.drain();
      return Number(it.beta.broadcasts().at(-1).gasLimit);
    };
    expect([await deliverThree(3_000_000), trials]).to.deep.equal([8_000_000, 1]);
    expect(await deliverThree(200_000)).to.be.below(2_000_000);
    expect(it.totals).to.include({ delivered: 6, transactions: 2 });
  });

  it("leaves room for a receiver that uses more gas when mined than when tried", async () => {
    const it = await ccipRig();
    await it.send({ extraArgs: argsV2(600_000, true) });
    for (let i = 0; i < 10; i++) await it.transfer(1n);
    it.beta.fail(
      "eth_sendRawTransaction",
      1,
      async (_, real) => (await it.beta.receiver.script(Act.BurnGas, it.beta.router, "0x"), real()),
    );
    await it.relay.drain();
    expect(it.totals).to.include({ delivered: 10, failed: 1, transactions: 1 });
  });

  it("sends messages alone once their batch has reverted twice, so that one cannot keep the others back", async () => {
    const it = await ccipRig();
    for (const amount of [1n, 2n, 4n]) await it.transfer(amount);
    it.beta.faults.eth_sendRawTransaction = async ([raw], real) => {
      if (!Transaction.from(raw).data.startsWith(routerAbi.getFunction("relayMessages").selector)) return real();
      await it.beta.router.pause();
      return real().finally(() => it.beta.router.unpause());
    };
    await it.relay.drain();
    expect([await it.paid(), it.totals.transactions]).to.deep.equal([7n, 2 + 3]);
  });

  it("keeps a sender's order over several unmined batches, without a transaction that reverts", async () => {
    const it = await ccipRig({ settings: { maxTxBytes: 2000 } });
    for (const data of numbered(8)) await it.send({ data });
    await it.beta.automine(false);
    while (!(await it.relay.step()).isIdle) await it.beta.mine();
    expect(await it.received()).to.deep.equal(numbered(8));
    expect(it.totals).to.include({ delivered: 8, transactions: 3 });
    expect(it.warnings).to.deep.equal([]);
  });

  it("has several batches of unordered messages in flight, and promises no inventory twice", async () => {
    const it = await ccipRig({ settings: { maxTxBytes: 1024 } });
    for (let i = 0; i < 4; i++) await it.transfer(30n);
    await it.beta.automine(false);
    await it.steps(2);
    expect(await it.beta.pool()).to.have.length(3);
    await it.beta.mine();
    await expect(it.relay.drain()).to.be.rejectedWith("has 0.00000000000000001 WETH left for it");
    expect([await it.paid(), it.totals.transactions]).to.deep.equal([90n, 3]);
  });

  describe("in direct mode", () => {
    it("waits for its role, and then pays past a paused router", async () => {
      const it = await ccipRig({ mode: "direct" });
      const { id } = await it.transfer(5n);
      await it.beta.router.pause();
      await expect(it.relay.drain()).to.be.rejectedWith("Direct delivery needs ROUTER_ROLE");
      await it.beta.bridge.grantRole(ROUTER_ROLE, it.relayAddress);
      await it.relay.drain();
      expect([await it.paid(), await it.beta.router.getExecutionState(id)]).to.deep.equal([5n, State.Untouched]);
      expect(it.beta.broadcasts().map(({ to }) => to)).to.deep.equal([it.beta.at.bridge]);
    });

    it("holds what only the router can deliver, and neither mode repeats the other's work", async () => {
      const it = await ccipRig();
      await it.beta.bridge.grantRole(ROUTER_ROLE, it.relayAddress);
      await it.transfer(1n);
      await it.relay.drain();
      await it.transfer(2n);
      await it.send({ amount: 4n });

      await it.restart({ mode: "direct", store: await openStore() });
      await expect(it.relay.drain()).to.be.rejectedWith("needs DEST_DELIVERY_MODE=router");
      await it.restart({ store: await openStore() });
      await it.relay.drain();
      expect([await it.paid(), await it.beta.bridge.inventory(), it.beta.broadcasts().length]).to.deep.equal([
        3n,
        INVENTORY - 7n,
        3,
      ]);
    });
  });

  describe("whose source leaves a log out", () => {
    for (const [which, index] of [
      ["the first", 0],
      ["one in the middle", 1],
      ["the last", 2],
    ]) {
      it(`notices ${which}, and reads again`, async () => {
        const it = await ccipRig();
        for (const amount of [1n, 2n, 4n]) await it.transfer(amount);
        it.alpha.fail("eth_getLogs", 1, async (_, real) => (await real()).toSpliced(index, 1));
        await it.relay.drain();
        expect(await it.paid()).to.equal(7n);
        expect(it.warnings.join()).to.include(`left message number ${index + 1} out`);
      });
    }

    for (const nothing of [null, []]) {
      it(`notices the lane's first, when an earlier range was answered with ${JSON.stringify(nothing)}`, async () => {
        const it = await ccipRig({ settings: { maxLogBlocks: 10 } });
        const { block } = await it.transfer(1n);
        await it.alpha.mine(25);
        await it.transfer(2n);
        it.alpha.faults.eth_getLogs = ([{ fromBlock, toBlock }], real) =>
          +fromBlock <= block && block <= +toBlock ? nothing : real();
        await it.relay.drain();
        expect(await it.paid()).to.equal(3n);
      });
    }

    it("notices one that a node without old state has dropped, at the next message", async () => {
      const it = await ccipRig();
      await it.transfer(1n);
      await it.relay.drain();
      await it.transfer(2n);
      it.alpha.fail("eth_getLogs", 1, () => []);
      it.alpha.faults.eth_call = () => Promise.reject(refusal("missing trie node"));
      await it.relay.drain();
      expect(await it.paid()).to.equal(1n);
      await it.transfer(4n);
      await it.relay.drain();
      expect(await it.paid()).to.equal(7n);
    });
  });

  it("refuses a log whose content is not that of its id", async () => {
    const it = await ccipRig();
    await it.transfer(1n);
    it.alpha.faults.eth_getLogs = async (_, real) =>
      (await real()).map((log) => ({ ...log, data: log.data.replace(/.$/, (digit) => (digit === "f" ? "e" : "f")) }));
    await expect(it.relay.drain()).to.be.rejectedWith("whose id is not its hash");
    expect(it.beta.broadcasts()).to.deep.equal([]);
  });

  it("drops a queued message that a reorg of the source takes back", async () => {
    const it = await ccipRig();
    const undo = await it.alpha.snapshot();
    await it.transfer(INVENTORY + 1n);
    await expect(it.relay.drain()).to.be.rejectedWith("must wait");
    await undo();
    await it.transfer(2n);
    await it.beta.weth.transfer(it.beta.bridge, 500n);
    await it.relay.drain();
    expect(await it.paid()).to.equal(2n);
  });

  it("delivers again what a reorg of the destination undoes", async () => {
    const it = await ccipRig();
    await it.transfer(2n);
    const undo = await it.beta.snapshot();
    await it.relay.drain();
    await undo();
    await it.beta.mine(2);
    await it.relay.drain();
    expect([await it.paid(), it.totals.delivered]).to.deep.equal([2n, 2]);
  });
});
