import { expect } from "chai";
import { id, toQuantity } from "ethers";
import { appointValidators } from "../../../plugin/anchoring/renewal";
import { openStore } from "../../../plugin/relay";
import { decode, encodeJson } from "../../../plugin/codecs/besu/header";
import { sealBlock } from "../../../plugin/testing/besu/sealer";
import { anchorRig } from "../../support/anchor-rig";
import { refusal } from "../../support/node";
import { argumentsOf, FOUR, range } from "../../support/tether";

const blockAt = ({ besu }, number) =>
  besu.request({ method: "eth_getBlockByNumber", params: [toQuantity(number), false] });
const anchorByHand = async (it, number) =>
  it.tether.anchorStateProof(...argumentsOf(decode(encodeJson(await blockAt(it, number)))));

describe("An anchoring lane", () => {
  for (const consensus of ["qbft", "ibft2"]) {
    it(`anchors every ${consensus} block once and in order, through rounds and votes`, async () => {
      const it = await anchorRig({ spec: { consensus } });
      await it.besu.changeRound(3);
      await it.besu.addValidator();
      const last = await it.besu.removeValidator();
      await it.relay.drain();
      expect(await it.anchored()).to.deep.equal(range(1, last + 1));
      expect([it.totals.delivered, it.totals.transactions, it.warnings]).to.deep.equal([last, last, []]);
      expect(
        [...(await it.tether.getEpoch(last + 1)).validators].map((address) => address.toLowerCase()),
      ).to.deep.equal(await it.besu.validators());
    });
  }

  it("anchors every Nth block, and the first of each new set, though the whole set turns over between two", async () => {
    const it = await anchorRig({ schedule: { every: 50 } });
    const changes = [];
    for (let i = 0; i < 4; i++) changes.push(await it.besu.addValidator(), await it.besu.removeValidator());
    await it.besu.mine(105 - changes.at(-1));
    await it.relay.drain();
    expect(await it.anchored()).to.deep.equal([...changes, 50, 100].sort((a, b) => a - b));
  });

  it("anchors the first block of each interval, the same ones however the blocks are read", async () => {
    const it = await anchorRig({ schedule: { intervalSeconds: 100 } });
    const start = 100 * Math.ceil(Number((await blockAt(it, 1)).timestamp) / 100 + 1);
    for (const [i, offset] of [0, 99, 100, 150, 420, 499, 500].entries()) {
      await it.evm.rpc("evm_mine", start + offset);
      if (i === 1 || i === 4) await it.relay.drain();
    }
    await it.relay.drain();
    expect(await it.anchored()).to.deep.equal([2, 4, 6, 8]);
  });

  it("keeps the tether's trust up where the schedule alone would not", async () => {
    const it = await anchorRig({ schedule: { every: 1_000_000 }, trustingPeriod: 4000 });
    for (let i = 0; i < 10; i++) {
      for (const node of [it.evm, it.mainnet]) await node.rpc("evm_increaseTime", 1000).then(() => node.mine());
      await it.relay.drain();
    }
    expect([(await it.anchored()).length, (await it.tether.getEpoch(99)).isExpired]).to.deep.equal([10, false]);
  });

  it("has several anchors in flight, but waits for a new set before it goes on", async () => {
    const it = await anchorRig();
    const change = await it.besu.addValidator();
    await it.besu.mine(3);
    await it.mainnet.automine(false);
    const pools = [];
    while (!(await it.relay.step()).isIdle) {
      pools.push((await it.mainnet.pool()).length);
      await it.mainnet.mine();
    }
    expect([pools, it.warnings]).to.deep.equal([[change - 1, 1, 3], []]);
    expect((await it.store.items(it.lane.id, ["1", "2"])).map(({ state }) => state.outcome)).to.deep.equal([
      "delivered",
      "delivered",
    ]);
  });

  it("skips what is anchored, and with its store lost goes on from the latest anchor", async () => {
    const it = await anchorRig();
    await it.relay.drain();
    await it.besu.mine(3);
    await anchorByHand(it, 3);
    await it.relay.drain();
    await it.besu.mine(2);
    await it.restart({ store: await openStore() });
    await it.relay.drain();
    expect([await it.anchored(), it.mainnet.broadcasts().length]).to.deep.equal([[1, 3, 2, 4, 5, 6], 5]);
  });

  it("fills in older blocks when it is told where to begin", async () => {
    const it = await anchorRig({ schedule: { every: 4 } });
    await it.besu.mine(3);
    await it.relay.drain();
    await it.restart({ schedule: { every: 1 }, fromBlock: 2 });
    await it.relay.drain();
    expect(await it.anchored()).to.deep.equal([4, 2, 3]);
  });

  it("refuses to begin before the tether's first validators, which its admin can name without losing the last", async () => {
    const it = await anchorRig({ schedule: { every: 1000 } });
    for (let i = 0; i < 3; i++) await it.besu.addValidator().then(() => it.besu.removeValidator());
    await it.tether.freeze();
    await appointValidators(it.deployed, "recover", it.admin);
    await expect(it.restart({ fromBlock: 2 })).to.be.rejectedWith(
      /only from block \d+ on, so anchoring cannot begin at 2/,
    );
    await appointValidators(it.deployed, "setValidators", { ...it.admin, trust: { block: 2 } });
    const last = await it.besu.mine();
    await anchorByHand(it, last);
    await it.restart({ fromBlock: 2, schedule: { every: 1 } });
    await it.relay.drain();
    expect(await it.tether.anchorCount()).to.equal(last - 1);
  });

  it("does not pay for the backlog of an earlier schedule, but keeps its changes of validators", async () => {
    const it = await anchorRig();
    await it.tether.pause();
    const change = await it.besu.addValidator();
    await it.besu.mine(21 - change);
    await expect(it.relay.drain()).to.be.rejectedWith("paused");
    await it.tether.unpause();
    await it.restart({ schedule: { every: 10 } });
    await it.relay.drain();
    expect([await it.anchored(), it.warnings]).to.deep.equal([
      [change, 10, 20],
      ["besu -> mainnet  Skipping 18 queued blocks (1 to 21), because the schedule is now every 10 blocks."],
    ]);
    await it.restart({ fromBlock: 1 });
    await it.relay.drain();
    expect(await it.tether.anchorCount()).to.equal(21);
  });

  it("leaves out old blocks once their validators have expired and the admin has named later ones", async () => {
    const it = await anchorRig({ trustingPeriod: 1000 });
    await it.relay.drain();
    await it.besu.mine(3);
    await it.mainnet.rpc("evm_increaseTime", 2000);
    await appointValidators(it.deployed, "setValidators", { ...it.admin, trust: { block: 4 } });
    await it.relay.drain();
    expect([await it.anchored(), it.warnings.length]).to.deep.equal([[1, 4], 1]);
    expect(it.warnings[0]).to.include("Skipping 2 queued blocks (2 to 3), because the tether's trust");
  });

  it("sends nothing to a paused tether, and catches up afterwards", async () => {
    const it = await anchorRig();
    await it.tether.pause();
    await it.besu.mine(2);
    await expect(it.relay.drain()).to.be.rejectedWith("The tether on mainnet is paused");
    expect([it.mainnet.broadcasts(), (await it.health()).state, it.alerts]).to.deep.equal([[], "paused", []]);
    await it.tether.unpause();
    await it.clock.sleep(2000);
    await it.relay.drain();
    expect(await it.anchored()).to.deep.equal([1, 2, 3]);
  });

  it("tries again after pauses that double", async () => {
    const it = await anchorRig();
    const tries = new Set();
    it.mainnet.faults.eth_call = (params, real) =>
      params[0].from ? (tries.add(it.clock.now()), Promise.reject(refusal("execution reverted", 3))) : real();
    for (let i = 0; i < 160; i++) await it.relay.step().then(() => it.clock.sleep(100));
    expect([...tries].slice(1).map((at, i) => at - [...tries][i])).to.deep.equal([100, 1000, 2000, 4000, 8000]);
  });

  describe("pays nothing for a block", () => {
    const forged = (change) => (result, method) =>
      method === "eth_getBlockByNumber" && result?.number === "0x2" ? change(result) : result;

    for (const [title, change, complaint] of [
      [
        "whose fields do not match its hash",
        (block) => ({ ...block, stateRoot: id("other") }),
        "Its fields do not match its hash",
      ],
      [
        "with too few seals",
        (block) => sealBlock(block, { consensus: "qbft", validators: FOUR, signers: [0, 1] }).json,
        "It has 2 of the 3 seals",
      ],
      [
        "with a stranger's seal",
        (block) => sealBlock(block, { consensus: "qbft", validators: FOUR, signers: [0, 1, 9] }).json,
        "is not a validator",
      ],
      [
        "that outsiders have sealed as their own",
        (block) => sealBlock(block, { consensus: "qbft", validators: [7, 8] }).json,
        "only 0 of the 4 validators that it trusts",
      ],
    ]) {
      it(title, async () => {
        const it = await anchorRig();
        await it.relay.drain();
        await it.besu.mine();
        it.tamper = forged(change);
        await expect(it.relay.drain()).to.be.rejectedWith(complaint);
        expect(it.mainnet.broadcasts()).to.have.length(1);
        it.tamper = (result) => result;
        await it.relay.drain();
        expect(await it.anchored()).to.deep.equal([1, 2]);
      });
    }

    it("once trust has expired, until the admin renews it", async () => {
      const it = await anchorRig({ trustingPeriod: 1000 });
      await it.relay.drain();
      await it.mainnet.rpc("evm_increaseTime", 2000);
      await Promise.all([it.mainnet.mine(), it.besu.mine(2)]);
      await expect(it.relay.drain()).to.be.rejectedWith(
        /would refuse block 2: its trust in the validators expired.*today's validators.* with --renew\./,
      );
      await appointValidators(it.deployed, "setValidators", it.admin);
      await it.relay.drain();
      expect([await it.anchored(), it.totals.transactions]).to.deep.equal([[1, 2, 3], 3]);
    });

    it("of validators that a contract has brought in, until the admin names them", async () => {
      const it = await anchorRig({ spec: { validatorMode: "contract", validators: 1 } });
      const block = await it.besu.addValidator();
      await expect(it.relay.drain()).to.be.rejectedWith(`--renew --block ${block} --validators`);
      await appointValidators(it.deployed, "setValidators", {
        ...it.admin,
        trust: { block, validators: await it.besu.validators() },
      });
      await it.relay.drain();
      expect([await it.anchored(), it.totals.transactions]).to.deep.equal([range(1, block + 1), block]);
    });
  });

  it("freezes a tether that has a false anchor, by showing it the true header, and goes on after a recovery", async () => {
    const it = await anchorRig();
    await it.besu.mine();
    const { header } = sealBlock(
      { ...(await blockAt(it, 2)), stateRoot: id("stolen") },
      { consensus: "qbft", validators: FOUR },
    );
    await it.tether.anchorStateProof(...argumentsOf(header));
    await expect(it.relay.drain()).to.be.rejectedWith("The tether on mainnet is frozen");
    expect([await it.tether.frozen(), (await it.health()).status]).to.deep.equal([true, "unhealthy"]);

    await appointValidators(it.deployed, "recover", it.admin);
    await expect(it.relay.drain()).to.be.rejectedWith("has been recovered");
    await it.restart();
    await it.relay.drain();
    expect((await it.tether.latestAnchor()).blockHash).to.equal((await blockAt(it, 2)).hash);
  });

  it("freezes it also where the forger has brought in validators of its own, between two blocks that are due", async () => {
    const it = await anchorRig({ schedule: { every: 10 } });
    await it.relay.drain();
    await it.forge(3, { validators: [0, 1, 9], signers: [0, 1] });
    await it.forge(5, { validators: [0, 9] });
    for (const number of [7, 10]) await it.forge(number, { validators: [9] });
    await it.besu.mine(9);
    await expect(it.relay.drain()).to.be.rejectedWith("is frozen");
  });

  it("is blocked by a tether that is ahead of its source", async () => {
    const it = await anchorRig();
    const { header } = sealBlock(
      { ...(await blockAt(it, 1)), number: "0x100" },
      { consensus: "qbft", validators: FOUR },
    );
    await it.tether.anchorStateProof(...argumentsOf(header));
    await expect(it.relay.drain()).to.be.rejectedWith("is at block 256, but besu is only at 1");
  });

  it("tells its submissions, their success and frequency, and its lag, in the log and in health", async () => {
    const it = await anchorRig({ schedule: { every: 4 } });
    await it.besu.mine(9);
    it.mainnet.fail(
      "eth_sendRawTransaction",
      1,
      async (_, real) => (await it.tether.pause(), real().finally(() => it.tether.unpause())),
    );
    await it.relay.drain();
    await it.clock.sleep(1_800_000 - (it.clock.now() - 1_000_000));
    await it.relay.step();
    expect(it.logs.at(-1)).to.match(/block 4: anchored with 3 seals .*lag 6 blocks; 3 submissions, 67% successful/);
    expect(await it.health()).to.deep.include({
      deliveryLag: 2,
      submissions: { total: 3, successRate: 2 / 3, perHour: 6 },
    });
  });
});
