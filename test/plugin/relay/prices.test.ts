import { expect } from "chai";
import { parseEther, parseUnits, toQuantity, Transaction } from "ethers";
import { EvmAccount, EvmChain } from "../../../plugin/relay";
import { Transactor } from "../../../plugin/relay/sending/transactor";
import { numbered, refusal, rig } from "../../support/rig";

const SEND = "eth_sendRawTransaction";
const gwei = (amount) => parseUnits(`${amount}`, "gwei");

describe("A network's rules for prices", () => {
  /** Has beta refuse the transactions for which `objection` gives words. */
  const refusing = ({ beta }, objection) => {
    beta.faults[SEND] = ([raw], real) => {
      const words = objection(Transaction.from(raw));
      return words ? Promise.reject(refusal(words)) : real();
    };
  };
  const senders = {
    "a relay": async (it) => {
      await it.send("a");
      await it.relay.drain();
    },
    "a task": async (it) => {
      const chain = await EvmChain.connect({ name: "beta", endpoints: [it.beta], clock: it.clock });
      it.transactor ??= await Transactor.open(new EvmAccount(chain, it.beta.local.keys[0]), { clock: it.clock });
      await it.transactor.send({ to: it.relayAddress, data: "0x" });
    },
  };

  for (const [who, send] of Object.entries(senders)) {
    describe(`are learned by ${who}`, () => {
      for (const [words, mostSends] of [
        ["transaction underpriced", 7],
        ["transaction underpriced: gas tip cap 1000000000, minimum needed 25000000000", 2],
        ["transaction gas price below minimum: gas tip cap 1000000000, minimum needed 25000000000", 2],
        ["transaction underpriced: tip needed 25000000000, tip permitted 1000000000", 2],
        ["Gas price below configured minimum gas price", 7],
      ]) {
        it(`from "${words}", once`, async () => {
          const it = await rig();
          refusing(it, ({ maxPriorityFeePerGas: tip }) => tip < gwei(25) && words);
          await send(it);
          expect(it.beta.broadcasts().length).to.be.at.most(mostSends);
          expect(it.beta.broadcasts().at(-1).maxPriorityFeePerGas).to.be.within(gwei(25), gwei(50));
          it.beta.requests = [];
          await send(it);
          expect(it.beta.broadcasts()).to.have.length(1);
        });
      }

      it("where only eth_gasPrice shows the minimum", async () => {
        const it = await rig();
        it.beta.faults.eth_maxPriorityFeePerGas = () => "0x0";
        it.beta.faults.eth_gasPrice = () => toQuantity(gwei(30));
        const { baseFeePerGas } = await it.beta.rpc("eth_getBlockByNumber", "latest", false);
        await send(it);
        expect(it.beta.broadcasts().map(({ maxPriorityFeePerGas: tip }) => tip)).to.deep.equal([
          gwei(30) - BigInt(baseFeePerGas),
        ]);
      });

      it("where blocks have a base fee and nodes take legacy transactions only", async () => {
        const it = await rig();
        refusing(it, ({ type }) => type === 2 && "transaction type not supported");
        await send(it);
        await send(it);
        expect(it.beta.broadcasts().map(({ type }) => type)).to.deep.equal([2, 0, 0]);
      });
    });
  }

  it("give up a batch that the fee cap keeps from following a rising base fee, for smaller ones", async () => {
    const it = await rig();
    const mineAt = async (base) => {
      await it.beta.rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(gwei(base)));
      await it.beta.mine();
      await it.beta.rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(gwei(base)));
    };
    refusing(
      it,
      ({ gasLimit, maxFeePerGas }) =>
        gasLimit * maxFeePerGas > parseEther("0.2") && "tx fee (0.50 ether) exceeds the configured cap (0.20 ether)",
    );
    await it.send(...numbered(40));
    await it.beta.automine(false);
    await mineAt(80);
    for (let i = 0; i < 3; i++) await it.relay.step();
    expect(await it.beta.pool()).not.to.be.empty;

    for (let rounds = 0; rounds < 60 && (await it.received()).length < 40; rounds++) {
      await mineAt(130);
      await it.relay.step();
      await it.clock.sleep(2000);
    }
    expect(await it.received()).to.deep.equal(numbered(40));
    expect(it.totals.transactions).to.be.below(20);
  });

  it("hold a message that the fee cap leaves too little gas, say so, and let it go once the cap is raised", async () => {
    const it = await rig();
    let cap = parseEther("0.01");
    it.beta.faults.eth_gasPrice = () => toQuantity(gwei(100));
    refusing(
      it,
      ({ gasLimit, maxFeePerGas }) =>
        gasLimit * maxFeePerGas > cap && "tx fee (0.13 ether) exceeds the configured cap (0.01 ether)",
    );
    await it.send("a");
    await expect(it.relay.drain()).to.be.rejectedWith(/caps one transaction's fee at 0.01 coins.*--rpc.txfeecap/);

    cap = parseEther("1");
    await it.clock.sleep(300_000);
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(["a"]);
  });
});
