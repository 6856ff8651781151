import { expect } from "chai";
import { concat, getBytes, MaxUint256, toBeHex } from "ethers";
import fc from "fast-check";
import { ethers } from "hardhat";
import { seeded } from "../../support/arbitraries";
import { eventsOf } from "../../support/bmc";
import {
  Act,
  addressOf,
  argsV2,
  BALANCE,
  BRIDGE_GAS,
  ccipLane,
  DEST,
  idOf,
  ROUTER_ROLE,
  sentIn,
  SOURCE,
  State,
  word,
} from "../../support/ccip-contracts";

const amount = fc.bigInt(1n, 100n);
const pick = fc.nat(20);
const step = (weight, name, ...args) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...args) });
const kind = fc.constantFrom("bridge", "bridgeForToken", "account", "application", "application", "imitation");
const sending = step(3, "send", kind, amount, fc.boolean());
const anyStep = fc.oneof(
  sending,
  step(4, "relay", pick),
  step(3, "batch", fc.array(pick, { minLength: 2, maxLength: 4 })),
  step(3, "direct", pick),
  step(4, "retry", pick),
  step(2, "pause", fc.constantFrom(false, false, true)),
  step(2, "refuse", fc.boolean()),
  step(2, "fund", amount),
);
const story = fc.record({
  inventory: fc.constantFrom(0n, 100n, 1000n),
  refuses: fc.boolean(),
  opening: fc.array(sending.arbitrary, { minLength: 3, maxLength: 3 }),
  steps: fc.array(anyStep, { minLength: 20, maxLength: 20 }),
});

/** What may stop a step. Anything else is a fault, in the contracts or in the test. */
const REFUSALS =
  /EnforcedPause|InsufficientInventory|AlreadyProcessed|SenderNotAllowed|NotFailed|ReceiverError|TokenHandlingError/;

/** Runs steps against the WETH bridge, and keeps its own books from what it sends and from the token's logs. */
async function operate(inventory) {
  const lane = await ccipLane();
  const { source, dest, admin, relayer, alice, bob, stranger, receiver, feeToken } = lane;
  const { token, destToken, sourceBridge, relayBridge, tokens } = lane.weth;
  await relayBridge.withdraw(destToken, admin, BALANCE - inventory);
  await relayBridge.grantRole(ROUTER_ROLE, relayer);
  await feeToken.mint(alice, 10n ** 9n);
  await feeToken.connect(alice).approve(sourceBridge, MaxUint256);

  const transfers = [];
  const paid = new Set();
  const succeeded = new Set();
  const books = { locked: 0n, paidOut: 0n, funded: inventory, coinFees: 0n, tokenFees: 0n, nonce: 0n, isPaused: false };
  const at = (index) => transfers[index % transfers.length];

  async function send(kind, amount, isOrdered) {
    const viaBridge = kind.startsWith("bridge");
    // An imitation of the bridge's message, sent straight to the relay bridge, is owed to nobody.
    const payee = viaBridge ? bob : { account: stranger, application: receiver }[kind];
    // Every message has one word of data and the same gas limit, so the same fee.
    const value = 1000n + 10n * 32n + 2n * BigInt(BRIDGE_GAS);
    const bridge = sourceBridge.connect(alice);
    let transaction;
    if (kind === "bridge") transaction = bridge.sendCrossChain(DEST, bob, amount, { value });
    else if (viaBridge) transaction = bridge.sendCrossChainWithFeeToken(DEST, bob, amount, feeToken, MaxUint256);
    else {
      const extraArgs = argsV2(BRIDGE_GAS, !isOrdered);
      transaction = lane.send(
        { receiver: word(payee ?? relayBridge), data: word(bob), extraArgs, ...tokens(amount) },
        value,
      );
    }
    if (kind === "bridgeForToken") books.tokenFees += 7000n + 30n * 32n + 5n * BigInt(BRIDGE_GAS);
    else books.coinFees += value;

    const [message] = await sentIn(source, transaction);
    const nonce = isOrdered && !viaBridge ? ++books.nonce : 0n;
    expect(message).to.include({ sequenceNumber: BigInt(transfers.length + 1), nonce, amount });
    transfers.push({ id: idOf(message), message, amount, payee });
    books.locked += amount;
    expect(await token.balanceOf(sourceBridge), "locked").to.equal(books.locked);
  }

  async function attempt(pending, viaRouter = true) {
    const transaction = await pending.catch((error) => void expect(error.message).to.match(REFUSALS));
    if (!transaction) return;
    const receipt = await transaction.wait();

    const ids = eventsOf(relayBridge, receipt, "TransferPaid").map(({ messageId }) => messageId);
    const owed = ids.map((id) => transfers.find((transfer) => transfer.id === id));
    expect(eventsOf(destToken, receipt, "Transfer"), "payouts").to.deep.equal(
      owed.map(({ payee, amount }) => [relayBridge.target, payee && addressOf(payee), amount]),
    );
    for (const { id, amount } of owed) {
      expect(paid.has(id), "paid before").to.equal(false);
      paid.add(id);
      books.paidOut += amount;
    }
    expect(books.paidOut).to.be.at.most(books.locked);
    if (!viaRouter) return;

    expect(books.isPaused, "delivered while paused").to.equal(false);
    const successes = eventsOf(dest, receipt, "ExecutionStateChanged").filter(({ state }) => state === State.Success);
    expect(
      successes.map(({ messageId }) => messageId),
      "tokens move exactly with a success",
    ).to.deep.equal(ids);
    for (const id of ids) succeeded.add(id);
  }

  const steps = {
    send,
    relay: (index) => attempt(lane.relay(at(index).message)),
    batch: (indexes) => attempt(lane.relayAll(indexes.map((index) => at(index).message))),
    async retry(index) {
      // Mostly of a message that has failed, if there is one.
      const states = await dest.getExecutionStates(transfers.map(({ id }) => id));
      const failed = transfers.filter((_, i) => getBytes(states)[i] === Number(State.Failure));
      await attempt(lane.retry((failed[index % (failed.length + 1)] ?? at(index)).message));
    },
    direct(index) {
      const { id, message } = at(index);
      const bridge = relayBridge.connect(relayer);
      const isForBridge = message.receiver === relayBridge.target;
      return attempt(
        isForBridge
          ? bridge.ccipReceive(lane.received(message))
          : bridge.release(id, SOURCE, message.receiver, message.amount),
        false,
      );
    },
    async pause(isPaused) {
      if (isPaused !== books.isPaused) await (isPaused ? dest.pause() : dest.unpause());
      books.isPaused = isPaused;
    },
    refuse: (refuses) => lane.script(refuses ? Act.RevertWith : Act.Record),
    async fund(amount) {
      await destToken.transfer(relayBridge, amount);
      books.funded += amount;
    },
  };

  /** With nothing left in the way, each transfer but an imitation ends up paid, once. */
  async function settle() {
    await steps.pause(false);
    await steps.refuse(false);
    await steps.fund(books.locked + 100n);
    await steps.batch([...transfers.keys()]);
    for (const { id, message, payee } of transfers) if (payee && !paid.has(id)) await attempt(lane.retry(message));

    const ids = transfers.map(({ id }) => id);
    expect(new Set(ids).size).to.equal(ids.length);
    expect(await relayBridge.getProcessedTransfers(ids)).to.equal(
      concat(transfers.map(({ payee }) => toBeHex(payee ? 1 : 0))),
    );
    expect(await dest.getExecutionStates(ids)).to.equal(
      concat(ids.map((id) => toBeHex(succeeded.has(id) ? State.Success : State.Failure))),
    );
    for (const account of [bob, stranger, receiver]) {
      const due = transfers.filter(({ payee }) => payee === account).reduce((sum, { amount }) => sum + amount, 0n);
      expect(await destToken.balanceOf(account)).to.equal(due);
    }
    expect(await relayBridge.inventory()).to.equal(books.funded - books.paidOut);

    const holdings = async (holder) => [
      await ethers.provider.getBalance(holder),
      await feeToken.balanceOf(holder),
      await token.balanceOf(holder),
    ];
    expect(await holdings(source), "the router holds fees alone").to.deep.equal([books.coinFees, books.tokenFees, 0]);
    expect(await holdings(sourceBridge), "the bridge holds what is locked").to.deep.equal([0, 0, books.locked]);
    expect(await feeToken.allowance(sourceBridge, source)).to.equal(0);
  }

  return { steps, settle };
}

describe("CCIP invariants", () => {
  it("paid out never exceeds locked and no id is paid twice, however the ways of delivery are mixed [heavy]", async () => {
    await fc.assert(
      fc.asyncProperty(story, async ({ inventory, refuses, opening, steps: rest }) => {
        const { steps, settle } = await operate(inventory);
        for (const [name, ...args] of [["refuse", refuses], ...opening, ...rest]) await steps[name](...args);
        await settle();
      }),
      seeded(25),
    );
  });
});
