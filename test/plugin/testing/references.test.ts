import { AssertionError } from "node:assert";
import { expect } from "chai";
import { toBeHex, Wallet } from "ethers";
import hre from "hardhat";
import { Act, errorData } from "../../support/ccip-contracts";
import { ccipSend } from "../../support/ccip-devnet";

/** As viem makes one: every property of `read` is a function that calls the chain. */
const likeViem = ({ address, abi }) => ({
  address,
  abi,
  read: new Proxy({}, { get: () => () => expect.fail("called") }),
});

async function plain() {
  const net = await hre.crosschain.devnet();
  return { ...net, receiver: await net.beta.deploy("ScriptedReceiver") };
}

const setUp = () => hre.crosschain.loadFixture(plain);

describe("A devnet takes", () => {
  for (const [form, of] of Object.entries({
    "a hash": (tx) => tx.hash,
    "a receipt of ethers": (tx) => tx.wait(),
    "a receipt of viem": (tx) => ({ transactionHash: tx.hash, from: tx.from, to: tx.to }),
    "a transaction of viem": (tx) => ({ hash: tx.hash, from: tx.from, to: tx.to }),
  })) {
    it(`${form} in its faults, traces, matchers and assertions`, async () => {
      const { alpha, beta, assertions, faults, trace } = await setUp();
      const tx = await of(await alpha.echo.send(beta.btpNetwork, "0x01"));
      await faults.hold(tx);
      await expect(assertions.delivered(tx)).to.be.rejectedWith(AssertionError, "holds it back");
      faults.release();
      await expect(tx).to.emitOnDestination(likeViem(beta.echo), "Received").withArgs(alpha.btpNetwork, 1, "0x01");
      expect(await trace(tx)).to.have.nested.property("[0].state", "delivered");
    });
  }

  it("viem's contracts and clients as arguments of its own contracts", async () => {
    const { alpha, beta, receiver } = await setUp();
    const [{ link, router }, app] = [beta.ccip, likeViem(receiver)];
    await link.mint(app, 5);
    await link.connect(beta.signers[1]).mint.send({ account: { address: app.address }, transport: {} }, 2);
    expect(await link.balanceOf.staticCall(app)).to.equal(7);
    const message = { receiver: toBeHex(app.address, 32), data: "0x", tokenAmounts: [], extraArgs: "0x" };
    expect(await router.getFee(alpha.ccip.selector, { ...message, feeToken: likeViem(link) })).to.equal(
      3n * 10n ** 14n,
    );
  });

  it("a hash for the devnet that has sent it last, and none that it does not have", async () => {
    const older = await setUp();
    const newer = await hre.crosschain.devnet();
    await newer.beta.deploy("ScriptedReceiver");
    const send = ({ alpha, beta }) => alpha.echo.send(beta.btpNetwork, "0x01");
    await newer.faults.hold(await send(newer));
    const { hash } = await send(older);
    expect(await newer.alpha.provider.getTransaction(hash)).not.to.be.null;
    await expect(hash).to.be.delivered;
    await expect(older.faults.hold(toBeHex(1, 32))).to.be.rejectedWith("No chain of this devnet has");
    await expect(older.trace(toBeHex(1, 32))).to.be.rejectedWith("has not been mined on a chain of this devnet");
  });
});

describe("A devnet's assertions", () => {
  it("hold and fail as the matchers do", async () => {
    const { alpha, beta, assertions, receiver } = await setUp();
    await alpha.ccip.bnm.drip(alpha.signers[0]);
    const tx = await ccipSend(alpha, beta, receiver, { token: alpha.ccip.bnm, amount: 5 });
    const [app, bnm] = [likeViem(receiver), likeViem(beta.ccip.bnm)];
    const message = {
      ...{ messageId: () => true, sourceChainSelector: alpha.ccip.selector, sender: () => true, data: "0x" },
      destTokenAmounts: [{ token: bnm, amount: 5n }],
    };
    await assertions.emitted(tx, app, "Received", [likeViem(beta.ccip.router), message, 5n]);
    await assertions.balanceChanged(tx, { account: app }, 5, bnm);
    for (const claim of [
      () => assertions.failed(tx),
      () => assertions.emitted(tx, app, "Called"),
      () => assertions.emitted(tx, app, "Received", [beta.ccip.router, { ...message, data: "0x01" }, 5n]),
      () => assertions.balanceChanged(tx, app, 6, bnm),
    ])
      await expect(claim()).to.be.rejectedWith(AssertionError, "Expected the message to");

    await receiver.script(Act.RevertWith, receiver, errorData("NoRoute(string)", "x"));
    const failing = await ccipSend(alpha, beta, receiver);
    await assertions.failed(failing, /NoRoute/);
    await assertions.failed(failing, likeViem(beta.bmc), "NoRoute", ["x"]);
    await expect(assertions.failed(failing, beta.bmc, "NoRoute", ["y"])).to.be.rejectedWith("It has had [ 'x' ]");
  });

  it("claim nothing of a message that has not arrived", async () => {
    const { alpha, beta, assertions, faults, receiver } = await setUp();
    await faults.hold({ from: alpha, to: beta });
    await expect(assertions.balanceChanged(ccipSend(alpha, beta, receiver), receiver, 0)).to.be.rejectedWith(
      "too early",
    );
  });
});

describe("chain.deploy", () => {
  const peers = (first, ...others) => ({ first, others });

  it("takes a value, libraries, a signer, and contracts of either library at any depth", async () => {
    const { alpha, beta } = await setUp();
    const Doubler = await alpha.deploy("Doubler");
    const args = [21, peers(likeViem(alpha.echo), alpha.bmc, { account: alpha.signers[2] })];
    const linked = await alpha.deploy("Linked", args, { value: 9, libraries: { Doubler }, signer: beta.signers[1] });
    expect(await Promise.all([linked.DOUBLED(), linked.DEPLOYER(), alpha.provider.getBalance(linked)])).to.deep.equal([
      ...[42n, alpha.signers[1].address, 9n],
    ]);
    expect(await Promise.all([0, 1, 2].map((i) => linked.peers(i)))).to.deep.equal(
      [alpha.bmc, alpha.signers[2], alpha.echo].map(({ address }) => address),
    );
    expect(linked.connect(alpha.signers[3]).abi).to.deep.equal((await hre.artifacts.readArtifact("Linked")).abi);

    expect((await alpha.deploy("Doubler", [], alpha.impersonate(linked))).deploymentTransaction().from).to.equal(
      linked.address,
    );
    const wallet = Wallet.createRandom();
    await alpha.signers[0].sendTransaction({ to: wallet, value: 10n ** 18n });
    expect((await alpha.deploy("Doubler", [], wallet)).deploymentTransaction().from).to.equal(wallet.address);
  });

  it("gives each chain other addresses", async () => {
    const { chains } = await setUp();
    const addresses = [];
    for (const { ccip, bmc, echo, deploy } of chains)
      addresses.push(
        ...[bmc, echo, ccip.router, ccip.weth, ccip.link, await deploy("Doubler")].map((it) => it.address),
      );
    expect(new Set(addresses).size).to.equal(12);
  });

  it("says what is wrong with its arguments", async () => {
    const { alpha } = await setUp();
    const [{ deploy, echo }, libraries] = [alpha, { Doubler: alpha.echo }];
    for (const [args, complaint] of [
      [["Linked", [1, peers(echo)]], "needs the library Doubler"],
      [["Doubler", [], { libraries }], 'links no library "Doubler"'],
      [["Linked", [1], { libraries }], "takes a list of 2 arguments: [uint256 value"],
      [["Linked", [likeViem(echo), peers(echo)], { libraries }], "is a contract, where a uint256 is expected"],
      [["Linked", [1, peers("0x12")], { libraries }], "Argument 2 of Linked must be an address"],
      [["Doubler", [{ vaule: 1 }]], 'no option "vaule"'],
      [["IBMC"], "cannot be deployed"],
    ])
      await expect(deploy(...args)).to.be.rejectedWith(complaint);
  });
});

describe("A devnet's options", () => {
  it("give a chain a selector and a router's address", async () => {
    const routerAt = Wallet.createRandom().address;
    const { alpha, beta } = await hre.crosschain.devnet({
      chains: [
        { name: "alpha", selector: "18446744073709551615", routerAt },
        { name: "beta", chainId: 43113 },
      ],
    });
    expect([alpha.ccip.selector, beta.ccip.selector]).to.deep.equal([2n ** 64n - 1n, 14767482510784806043n]);
    expect(alpha.ccip.router.address).to.equal(routerAt);
    await expect(ccipSend(beta, alpha, await alpha.deploy("ScriptedReceiver"), { data: "0x01" })).to.be.delivered;
  });

  for (const [chain, complaint] of [
    [{ chainID: 5 }, 'chain has no option "chainID"'],
    [{ fork: { url: "http://127.0.0.1:1", blockNumber: 1 } }, 'fork has no option "blockNumber"'],
    [{ selector: 2 ** 60 }, "selector is a bigint or a decimal string"],
    [{ selector: "18446744073709551616" }, "from 1 to 2^64 - 1"],
    [{ kind: "icon", selector: 1 }, "selector is for CCIP"],
    [{ routerAt: "router" }, "routerAt is the address"],
  ]) {
    it(`refuse a chain with ${JSON.stringify(chain)}`, () =>
      expect(hre.crosschain.devnet({ chains: ["a", { name: "b", ...chain }] })).to.be.rejectedWith(complaint));
  }

  it("refuse an unknown key, wherever it is", async () => {
    const { alpha, beta, faults, relay } = await setUp();
    for (const call of [
      () => hre.crosschain.devnet({ anchor: { evry: 1 } }),
      () => hre.crosschain.chaos({}, { evry: 1 }),
      () => alpha.deploy("Doubler", [], { evry: 1 }),
      () => relay.drain({ evry: 1 }),
      () => relay.pending({ evry: 1 }),
      () => relay.retry(toBeHex(1, 32), { evry: 1 }),
      () => faults.hold({ from: alpha, to: beta, evry: 1 }),
      () => faults.reorg(alpha, () => {}, { evry: 1 }),
      async () => faults.crashRelay({ evry: 1 }),
    ])
      await expect(call()).to.be.rejectedWith('no option "evry"');
  });
});
