import { expect } from "chai";
import { id } from "ethers";
import fc from "fast-check";
import { ethers } from "hardhat";
import { seeded } from "../../support/arbitraries";
import { Act, ccipLane, errorData, eventsIn } from "../../support/ccip-contracts";

async function wrapped() {
  const lane = await ccipLane();
  return { ...lane, weth: (await ethers.deployContract("WETH9")).connect(lane.alice) };
}

describe("WETH9", () => {
  it("has the name, functions and events of the well-known one", async () => {
    const { weth } = await wrapped();
    expect([await weth.name(), await weth.symbol(), await weth.decimals()]).to.deep.equal([
      "Wrapped Ether",
      "WETH",
      18,
    ]);
    expect(weth.interface.getFunction("0xd0e30db0").name).to.equal("deposit");
    expect(weth.interface.getFunction("0x2e1a7d4d").name).to.equal("withdraw");
    for (const name of ["Deposit", "Withdrawal"]) {
      const event = weth.interface.getEvent(id(`${name}(address,uint256)`));
      expect(event.inputs.map(({ indexed }) => Boolean(indexed))).to.deep.equal([true, false]);
    }
  });

  it("wraps a deposit, and a plain payment", async () => {
    const { alice, weth } = await wrapped();
    for (const pay of [() => weth.deposit({ value: 70 }), () => alice.sendTransaction({ to: weth, value: 70 })])
      await expect(pay()).to.emit(weth, "Deposit").withArgs(alice, 70);
    expect(await weth.balanceOf(alice)).to.equal(140);
  });

  it("unwraps up to the caller's own balance", async () => {
    const { alice, bob, weth } = await wrapped();
    for (const holder of [alice, bob]) await weth.connect(holder).deposit({ value: 70 });
    await expect(weth.withdraw(71))
      .to.be.revertedWithCustomError(weth, "ERC20InsufficientBalance")
      .withArgs(alice, 70, 71);
    const transaction = await weth.withdraw(70);
    await expect(transaction).to.changeEtherBalances([weth, alice], [-70, 70]);
    await expect(transaction).to.emit(weth, "Withdrawal").withArgs(alice, 70);
    expect(await weth.balanceOf(alice)).to.equal(0);
  });

  it("burns nothing for a holder that refuses the coin, and pays one that re-enters once", async () => {
    const { receiver: holder, script, weth } = await wrapped();
    await weth.deposit({ value: 140 });
    await weth.transfer(holder, 70);
    const withdrawal = weth.interface.encodeFunctionData("withdraw", [70]);
    await script(Act.RevertWith);
    await expect(holder.forward(weth, withdrawal)).to.be.revertedWithCustomError(weth, "FailedCall");

    await script(Act.Call, withdrawal, weth);
    expect(await eventsIn(holder, holder.forward(weth, withdrawal), "Called")).to.deep.equal([
      [false, errorData("ERC20InsufficientBalance(address,uint256,uint256)", holder.target, 0, 70)],
    ]);
    expect(await ethers.provider.getBalance(holder)).to.equal(70);
  });

  it("always holds as much coin as it has issued", async () => {
    const { alice, bob, weth } = await wrapped();
    const holders = [alice, bob];
    const balances = [0n, 0n];
    const step = fc.tuple(fc.constantFrom("deposit", "withdraw", "transfer"), fc.nat(1), fc.bigInt(0n, 10n ** 18n));
    for (const [name, who, wish] of fc.sample(step, seeded(30))) {
      const theirs = weth.connect(holders[who]);
      const amount = name === "deposit" ? wish : wish % (balances[who] + 1n);
      if (name === "deposit") await theirs.deposit({ value: amount });
      else if (name === "withdraw") await theirs.withdraw(amount);
      else await theirs.transfer(holders[1 - who], amount);
      balances[who] += name === "deposit" ? amount : -amount;
      if (name === "transfer") balances[1 - who] += amount;
      const total = balances[0] + balances[1];
      expect([await weth.totalSupply(), await ethers.provider.getBalance(weth)]).to.deep.equal([total, total]);
    }
  });
});
