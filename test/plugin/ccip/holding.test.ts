import { expect } from "chai";
import { toQuantity, ZeroAddress } from "ethers";
import { relayBridgeAbi, RELAYER_ROLE, ROUTER_ROLE, routerAbi } from "../../../plugin/ccip/contracts";
import { argsV2 } from "../../support/ccip-contracts";
import { BOB, ccipRig, INVENTORY } from "../../support/ccip-rig";
import { refusal } from "../../support/node";

const PAUSED = routerAbi.getFunction("paused").selector;

describe("A CCIP lane that cannot deliver", () => {
  it("holds a transfer above the inventory at no cost, lets others pass, and pays it once funded", async () => {
    const it = await ccipRig();
    const large = await it.transfer(INVENTORY + 1n);
    await expect(it.relay.drain()).to.be.rejectedWith(/must wait.*ccip:fund --profile beta.*RELAY_SKIP_MESSAGE_IDS/);
    expect(it.beta.broadcasts()).to.deep.equal([]);

    await it.transfer(2n);
    await expect(it.relay.drain()).to.be.rejectedWith(large.id);
    expect([await it.paid(), it.warnings.length]).to.deep.equal([2n, 1]);
    expect(await it.health()).to.nested.include({
      state: "held",
      status: "degraded",
      "held[0].id": large.id,
      "queue.depth": 1,
    });

    await it.beta.weth.transfer(it.beta.bridge, 3n);
    await it.relay.drain();
    expect([await it.paid(), await it.beta.bridge.inventory()]).to.deep.equal([INVENTORY + 3n, 0n]);
    expect(await it.health()).to.nested.include({ state: "idle", "queue.held": 0 });
  });

  it("holds a sender's later ordered messages with it, and nobody else's", async () => {
    const it = await ccipRig();
    await it.send({ data: "0x01", amount: INVENTORY + 1n });
    await it.send({ data: "0x02" });
    await it.send({ data: "0x03", extraArgs: argsV2(200_000, true) });
    await it.send({ data: "0x04", from: it.alpha.local.signers[2] });
    await expect(it.relay.drain()).to.be.rejectedWith("More messages are held");
    expect(await it.received()).to.deep.equal(["0x03", "0x04"]);
    expect(it.warnings[1]).to.include("requires ordered delivery, and nonce 1 has not been delivered");

    await it.beta.weth.transfer(it.beta.bridge, 1n);
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(["0x03", "0x04", "0x01", "0x02"]);
  });

  it("holds a message whose gas the relayer cannot pay, and delivers those that it can", async () => {
    const it = await ccipRig();
    await it.send({ data: "0x01", extraArgs: argsV2(3_000_000, true) });
    for (const data of ["0x02", "0x03"]) await it.send({ data, extraArgs: argsV2(100_000, true) });
    const { fees } = await it.lane.destination.chain.quote();
    const setBalance = (wei) => it.beta.rpc("hardhat_setBalance", it.relayAddress, toQuantity(wei));
    await setBalance(1_000_000n * fees.max);
    await expect(it.relay.drain()).to.be.rejectedWith(`The relayer ${it.relayAddress} has insufficient funds on beta`);
    expect(await it.received()).to.deep.equal(["0x02", "0x03"]);
    expect(await it.health()).to.include({ state: "held", status: "degraded" });

    await setBalance(0n);
    await it.relay.step();
    expect(await it.health()).to.include({ state: "blocked", status: "unhealthy" });

    await setBalance(10n ** 18n);
    await it.relay.drain();
    expect(await it.received()).to.have.length(3);
  });

  it("holds the messages of a token whose pool cannot be read, and no others", async () => {
    const it = await ccipRig();
    await it.transfer(1n);
    await it.send({ data: "0x01" });
    it.beta.faults.eth_call = (params, real) =>
      params[0].data === relayBridgeAbi.getFunction("inventory").selector
        ? Promise.reject(refusal("execution reverted", 3))
        : real();
    await expect(it.relay.drain()).to.be.rejectedWith("does not report its token and inventory");
    expect(await it.received()).to.deep.equal(["0x01"]);
  });

  it("holds a message that no transaction has the gas for", async () => {
    const it = await ccipRig({ settings: { maxTxGas: 2_000_000 } });
    await it.send({ extraArgs: argsV2(3_000_000, true) });
    await expect(it.relay.drain()).to.be.rejectedWith("a transaction on beta has at most 2,000,000");
  });

  for (const [title, breakIt, mendIt, complaint] of [
    [
      "the relayer's role",
      ({ beta, relayAddress }) => beta.router.revokeRole(RELAYER_ROLE, relayAddress),
      ({ beta, relayAddress }) => beta.router.grantRole(RELAYER_ROLE, relayAddress),
      "RELAYER_ROLE",
    ],
    [
      "the router's role",
      ({ beta }) => beta.bridge.revokeRole(ROUTER_ROLE, beta.router),
      ({ beta }) => beta.bridge.grantRole(ROUTER_ROLE, beta.router),
      "has not given the router ROUTER_ROLE",
    ],
    ...[
      [
        "the source router",
        ({ alpha, beta }, on) => beta.router.setSource(alpha.selector, alpha.router, on),
        "call setSource.",
      ],
      [
        "the source chain",
        ({ alpha, beta }, on) => beta.bridge.setSourceChain(alpha.selector, on),
        "call setSourceChain.",
      ],
      [
        "the source bridge",
        ({ alpha, beta }, on) => beta.bridge.setSender(alpha.selector, alpha.bridge, on),
        "call setSender.",
      ],
      [
        "the token's route",
        ({ alpha, beta }, on) =>
          beta.router.setTokenRoute(alpha.selector, alpha.weth, [on ? beta.bridge : ZeroAddress, 150_000]),
        "call setTokenRoute.",
      ],
    ].map(([what, set, advice]) => [what, (it) => set(it, false), (it) => set(it, true), advice]),
  ]) {
    it(`spends nothing while ${title} is withdrawn, and says so`, async () => {
      const it = await ccipRig();
      await it.transfer(1n);
      await breakIt(it);
      await expect(it.relay.drain()).to.be.rejectedWith(complaint);
      expect(it.beta.broadcasts()).to.deep.equal([]);
      await mendIt(it);
      await it.relay.drain();
      expect(await it.paid()).to.equal(1n);
    });
  }

  describe("to a paused router", () => {
    it("sends nothing, goes on reading, and asks again after 15 s", async () => {
      const it = await ccipRig();
      const asked = () =>
        it.beta.requests.filter(({ method, params }) => method === "eth_call" && params[0].data === PAUSED).length;
      await it.beta.router.pause();
      await it.transfer(1n);
      await it.relay.step();
      await it.beta.router.unpause();
      await it.transfer(2n);
      await it.clock.sleep(14_899);
      await it.steps(3);
      expect(await it.health()).to.nested.include({ state: "paused", status: "degraded", "queue.depth": 2 });
      await it.relay.step();
      expect([asked(), it.beta.broadcasts().length]).to.deep.equal([1, 0]);
      expect(it.warnings)
        .to.have.length(1)
        .and.to.match(/is paused.*ccip:unpause --profile beta/);

      await it.clock.sleep(1);
      await it.relay.drain();
      expect(await it.paid()).to.equal(3n);
    });

    it("does not broadcast what it had stored before the pause, and announces a held message only once", async () => {
      const it = await ccipRig();
      await it.transfer(1n);
      await it.transfer(INVENTORY);
      it.beta.fail("eth_sendRawTransaction", 1, () => Promise.reject(refusal("txpool is full")));
      await it.relay.step();
      await it.beta.router.pause();
      for (let i = 0; i < 4; i++) await it.relay.step().then(() => it.clock.sleep(10_000));
      expect([it.beta.broadcasts().length, (await it.health()).state]).to.deep.equal([1, "paused"]);

      await it.beta.router.unpause();
      await it.clock.sleep(15_000);
      await expect(it.relay.drain()).to.be.rejectedWith("must wait");
      expect(await it.paid()).to.equal(1n);
      expect(it.warnings.filter((line) => line.includes("must wait"))).to.have.length(1);
    });

    for (const [how, answer] of [
      ["reverts", () => Promise.reject(refusal("execution reverted", 3))],
      ["answers with nothing", () => "0x"],
      ["fails in the node's own words", () => Promise.reject(refusal("function selector not recognised"))],
    ]) {
      it(`delivers through a router whose paused() ${how}`, async () => {
        const it = await ccipRig();
        it.beta.faults.eth_call = (params, real) => (params[0].data === PAUSED ? answer() : real());
        await it.transfer(1n);
        await it.relay.drain();
        expect(await it.paid()).to.equal(1n);
      });
    }
  });

  describe("choosing the destination's token", () => {
    const mapTo = ({ alpha }, token) => ({ tokens: { WETH: { 138: alpha.at.weth, 56: token } }, origin: "The map" });
    const override = (address) => ({ address, origin: "DEST_WETH9_ADDRESS" });

    it("holds a transfer for which the token map names another token than the bridge pays", async () => {
      const it = await ccipRig();
      await it.transfer(1n);
      await it.restart({ map: mapTo(it, BOB) });
      await expect(it.relay.drain()).to.be.rejectedWith(
        `The map gives the token ${BOB}, but beta pays ${it.beta.at.weth}`,
      );
      await it.restart({ map: mapTo(it, it.beta.at.weth) });
      await it.relay.drain();
      expect(await it.paid()).to.equal(1n);
    });

    it("lets DEST_WETH9_ADDRESS win over the map, whichever of them is right", async () => {
      const it = await ccipRig();
      await it.transfer(1n);
      await it.restart({ map: mapTo(it, it.beta.at.weth), weth: override(BOB) });
      await expect(it.relay.drain()).to.be.rejectedWith(`DEST_WETH9_ADDRESS gives the token ${BOB}`);
      await it.restart({ map: mapTo(it, BOB), weth: override(it.beta.at.weth) });
      await it.relay.drain();
      expect(await it.paid()).to.equal(1n);
    });
  });
});
