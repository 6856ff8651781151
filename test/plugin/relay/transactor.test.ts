import { expect } from "chai";
import { parseUnits, Wallet } from "ethers";
import { Transactor } from "../../../plugin/relay/sending/transactor";
import { refusal, rig } from "../../support/rig";

const SEND = "eth_sendRawTransaction";

describe("A task sending its own transactions", () => {
  async function setUp() {
    const it = await rig();
    const call = {
      to: it.beta.record.echo,
      data: it.beta.echo.interface.encodeFunctionData("send", [it.alpha.network, "0x"]),
    };
    const sent = async () => Number((await it.beta.bmc.getStatus(it.alpha.record.btpAddress)).txSeq) - 1;
    const open = (random = 0.5) =>
      Transactor.open(it.lane.destination, { clock: { ...it.clock, random: () => random } });
    const stranger = async (maxFeePerGas) => {
      const nonce = await it.beta.rpc("eth_getTransactionCount", it.relayAddress, "latest");
      const fields = {
        to: it.relayAddress,
        chainId: 1002,
        nonce,
        gasLimit: 21_000,
        maxFeePerGas,
        maxPriorityFeePerGas: maxFeePerGas,
      };
      return it.beta.rpc(SEND, await new Wallet(it.relayKey).signTransaction(fields));
    };
    return { ...it, call, sent, open, stranger };
  }

  it("does not count the same call of another task with the same key as its own", async () => {
    const { call, sent, open } = await setUp();
    const receipts = await Promise.all([0.1, 0.9].map(async (random) => (await open(random)).send(call)));
    expect([new Set(receipts.map(({ transactionHash }) => transactionHash)).size, await sent()]).to.deep.equal([2, 2]);
  });

  it("sends nothing again while a receipt is merely late", async () => {
    const { beta, call, sent, open } = await setUp();
    beta.fail("eth_getTransactionReceipt", 40, () => null);
    await (await open()).send(call);
    expect(await sent()).to.equal(1);
  });

  it("sends again once another transaction has replaced its own", async () => {
    const { beta, call, sent, open, stranger } = await setUp();
    await beta.automine(false);
    beta.fail(SEND, 1, async (_, real) => {
      await real();
      await stranger(parseUnits("50", "gwei"));
      await beta.mine();
      await beta.automine(true);
    });
    await (await open()).send(call);
    expect(await sent()).to.equal(1);
  });

  it("leaves its user's pending transaction alone", async () => {
    const { beta, call, open, stranger } = await setUp();
    await beta.automine(false);
    const hash = await stranger(parseUnits("2", "gwei"));
    await expect((await open()).send(call)).to.be.rejectedWith("check them before you try again");
    expect((await beta.pool())[0].hash).to.equal(hash);
  });

  it("reports what was mined before a failure", async () => {
    const { beta, call, sent, open } = await setUp();
    let [offered, mined] = [0, 0];
    beta.faults[SEND] = (_, real) => (++offered > 3 ? Promise.reject(refusal("insufficient funds for gas")) : real());
    await expect((await open()).repeat(call, 8, () => mined++)).to.be.rejectedWith("insufficient funds");
    expect([mined, await sent()]).to.deep.equal([3, 3]);
  });
});
