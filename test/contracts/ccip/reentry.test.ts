import { expect } from "chai";
import { toBeHex, ZeroHash } from "ethers";
import { ethers } from "hardhat";
import {
  Act,
  AMPLE_FEE,
  argsV2,
  ccipLane,
  DEST,
  errorData,
  eventsIn,
  failedWith,
  idOf,
  outcomesIn,
  RELAYER_ROLE,
  RELEASE_GAS,
  sentIn,
  SOURCE,
  State,
  SUCCEEDED,
  word,
} from "../../support/ccip-contracts";

/** A message with tokens, and a way to have its receiver call the router. */
async function reentrantLane() {
  const lane = await ccipLane();
  const { dest, receiver, weth, message, script } = lane;
  return {
    ...lane,
    transfer: message({ gasLimit: 1_000_000n, ...weth.carrying(500n) }),
    callBack: (name, args, act = Act.Call) => script(act, dest.interface.encodeFunctionData(name, args)),
    answersIn: (transaction) => eventsIn(receiver, transaction, "Called"),
    paid: () => weth.destToken.balanceOf(receiver),
  };
}

describe("A CCIP receiver", () => {
  describe("that calls the router back", () => {
    it("sees its message in progress", async () => {
      const { transfer, relay, callBack, answersIn } = await reentrantLane();
      await callBack("getExecutionState", [idOf(transfer)]);
      expect(await answersIn(relay(transfer))).to.deep.equal([[true, toBeHex(State.InProgress, 32)]]);
    });

    it("sees it so in a retry too", async () => {
      const { transfer, relay, retry, script, callBack, answersIn } = await reentrantLane();
      await script(Act.RevertWith);
      await relay(transfer);
      await callBack("getExecutionState", [idOf(transfer)]);
      expect(await answersIn(retry(transfer))).to.deep.equal([[true, toBeHex(State.InProgress, 32)]]);
    });

    it("cannot have another message delivered in the middle of a batch", async () => {
      const { dest, receiver, bob, transfer, message, delivery, relayAll, callBack, answersIn } = await reentrantLane();
      await dest.grantRole(RELAYER_ROLE, receiver);
      await callBack("relayMessages", [[delivery(message({ receiver: bob }))]]);
      expect(await answersIn(relayAll([transfer]))).to.deep.equal([[false, errorData("DeliveryInProgress()")]]);
    });

    it("has none of the router's or the relayer's rights", async () => {
      const { receiver, message, delivery, relay, callBack, answersIn } = await reentrantLane();
      await callBack("executeMessage", [ZeroHash, delivery(message())]);
      expect(await answersIn(relay(message()))).to.deep.equal([[false, errorData("CanOnlySelfCall()")]]);
      await callBack("relayMessage", [delivery(message())]);
      expect(await answersIn(relay(message({ sequenceNumber: 2n })))).to.deep.equal([
        [false, errorData("AccessControlUnauthorizedAccount(address,bytes32)", receiver.target, RELAYER_ROLE)],
      ]);
    });

    it("cannot get its message again, even as a relayer", async () => {
      const { dest, receiver, transfer, delivery, relay, callBack, answersIn, paid } = await reentrantLane();
      await dest.grantRole(RELAYER_ROLE, receiver);
      await callBack("relayMessage", [delivery(transfer)]);
      const transaction = await relay(transfer);
      expect(await answersIn(transaction)).to.deep.equal([[false, errorData("DeliveryInProgress()")]]);
      expect(await outcomesIn(dest, transaction)).to.deep.equal([SUCCEEDED]);
      expect(await paid()).to.equal(500);
    });

    for (const during of ["its delivery", "a retry"]) {
      it(`cannot retry its message during ${during}`, async () => {
        const { transfer, delivery, relay, retry, script, callBack, answersIn, paid } = await reentrantLane();
        if (during === "a retry") {
          await script(Act.RevertWith);
          await relay(transfer);
        }
        await callBack("retryMessage", [delivery(transfer), 0]);
        expect(await answersIn(during === "a retry" ? retry(transfer) : relay(transfer))).to.deep.equal([
          [false, errorData("DeliveryInProgress()")],
        ]);
        expect(await paid()).to.equal(500);
      });
    }

    it("cannot retry another message, which could take the inventory of the rest of its batch", async () => {
      const { weth, transfer, message, delivery, relay, retry, callBack, answersIn } = await reentrantLane();
      const neighbour = await ethers.deployContract("ScriptedReceiver");
      const starved = message({ receiver: neighbour, gasLimit: 1n, ...weth.carrying(7n) });
      await relay(starved);
      await callBack("retryMessage", [delivery(starved), 100_000]);
      expect(await answersIn(relay(transfer))).to.deep.equal([[false, errorData("DeliveryInProgress()")]]);
      await expect(retry(starved, 100_000)).to.changeTokenBalance(weth.destToken, neighbour, 7);
    });
  });

  describe("that imitates the router", () => {
    const address = `0x${"11".repeat(20)}`;
    const errors = [
      ["NotEnoughGasForCall()"],
      ["NoGasForCallExactCheck()"],
      ["EnforcedPause()"],
      ["InsufficientInventory(address,uint256,uint256)", address, 0, 1],
      ["ReceiverError(bytes)", "0x01"],
      ["TokenHandlingError(address,bytes)", address, "0x01"],
    ];
    for (const [signature, ...values] of errors) {
      it(`with ${signature.split("(")[0]} fails alone, as a receiver`, async () => {
        const { dest, bob, message, relayAll, script } = await ccipLane();
        const reason = errorData(signature, ...values);
        await script(Act.RevertWith, reason);
        expect(await outcomesIn(dest, relayAll([message(), message({ receiver: bob })]))).to.deep.equal([
          failedWith(reason),
          SUCCEEDED,
        ]);
      });
    }
  });

  it("can reply through the router that calls it, and send the tokens back", async () => {
    const { source, dest, admin, relayer, alice, weth, send, relay } = await ccipLane();
    const replier = await ethers.deployContract("ReplyingReceiver", { value: AMPLE_FEE });
    const returnPool = await ethers.deployContract("CCIPRelayBridge", [source, weth.token, admin]);
    await returnPool.setSourceChain(DEST, true);
    await dest.setLockPool(SOURCE, weth.destToken, weth.relayBridge);
    await source.setLockPool(DEST, weth.token, returnPool);
    await source.setTokenRoute(DEST, weth.destToken, [returnPool.target, RELEASE_GAS]);

    const fields = {
      receiver: word(replier),
      data: "0xc0ffee",
      extraArgs: argsV2(500_000, false),
      ...weth.tokens(500),
    };
    const [ping] = await sentIn(source, send(fields));
    const transaction = await relay(ping);
    expect(await outcomesIn(dest, transaction)).to.deep.equal([SUCCEEDED]);
    await expect(transaction).to.changeEtherBalance(dest, 1000 + 10 * 3 + 2 * 200_000);
    await expect(transaction).to.changeTokenBalances(weth.destToken, [weth.relayBridge, replier], [0, 0]);

    const [pong] = await sentIn(dest, transaction);
    expect(pong).to.include({
      sourceChainSelector: DEST,
      destChainSelector: SOURCE,
      destRouter: source.target,
      sender: replier.target,
      data: "0xc0ffee",
    });
    await expect(source.connect(relayer).relayMessage({ message: pong, destToken: weth.token })).to.changeTokenBalances(
      weth.token,
      [returnPool, alice],
      [-500, 500],
    );
  });
});
