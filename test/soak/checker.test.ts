import { expect } from "chai";
import { getBytes, parseEther, toQuantity, Wallet } from "ethers";
import hre from "hardhat";
import { relayMessage } from "../../plugin/codecs";
import { check } from "../../scripts/soak/checker";
import { compare } from "../../scripts/soak/checker/sequences";

const RECIPIENT = new Wallet(`0x${"11".repeat(32)}`).address;
const COIN = parseEther("1");

describe("The soak's checker", () => {
  describe("reading a devnet", () => {
    let net, alpha, beta, deployment, snapshot;
    const findings = async () => (await check(deployment)).findings.map(({ kind, text }) => `${kind}: ${text}`);

    const contractsOf = ({ name, provider, btpNetwork: network, bmc, echo, bts, ccip: { selector, ...ccip } }) => ({
      ...{ name, provider, network, selector },
      ...Object.fromEntries(Object.entries({ bmc, echo, bts, ...ccip }).map(([key, { target }]) => [key, target])),
    });

    async function sendWeth({ ccip }, to) {
      await ccip.weth.deposit({ value: COIN });
      await ccip.weth.approve(ccip.bridge, COIN);
      await ccip.bridge.sendCrossChain(to.ccip.selector, RECIPIENT, COIN, { value: COIN });
    }

    /** Sends two messages, and as a faulty relay brings those at `picks` under their numbers. Gives the numbers. */
    async function misdeliver(picks) {
      for (const payload of ["0x01", "0x02"]) await alpha.echo.send(beta.btpNetwork, payload);
      const sent = (await alpha.bmc.queryFilter("Message")).slice(-2);
      const events = picks.map((pick, i) => ({
        next: beta.btpAddress,
        seq: sent[i].args._seq,
        message: getBytes(sent[pick].args._msg),
      }));
      const receipts = [{ index: 0n, height: BigInt(sent[1].blockNumber), events }];
      await beta.bmc.handleRelayMessage(alpha.btpAddress, relayMessage.encode({ receipts }));
      return sent.map(({ args }) => args._seq);
    }

    before(async () => {
      net = await hre.crosschain.devnet({ chains: ["alpha", "beta", "besu"], hub: "alpha", bts: true });
      ({ alpha, beta } = net);
      for (const [from, to] of [
        [alpha, beta],
        [beta, alpha],
      ]) {
        await from.bts.transferNativeCoin(to.btpAddressOf(RECIPIENT), { value: COIN });
        await sendWeth(from, to);
      }
      await net.relay.drain();
      const source = new hre.ethers.BrowserProvider(net.besu.besu, undefined, { cacheTimeout: -1 });
      const anchoring = { source, destination: alpha.provider, tether: alpha.tether.target };
      deployment = { alpha: contractsOf(alpha), beta: contractsOf(beta), anchoring };
      snapshot = await net.snapshot();
    });
    afterEach(() => snapshot.restore());

    it("finds nothing wrong once the relay is done, and has looked at every lane", async () => {
      const { findings, sent, balances } = await check(deployment);
      expect(findings).to.be.empty;
      expect([sent.get("CCIP alpha -> beta"), sent.get("CCIP beta -> alpha")]).to.deep.equal([1, 1]);
      expect(sent.get("BTP beta -> alpha")).to.equal((await beta.bmc.getStatus(alpha.btpAddress)).txSeq);
      expect(sent.get("anchors")).to.equal((await alpha.tether.queryFilter("StateProofAnchored")).length);
      // Each way: the BTS's coins, fees, supply, sender and recipient; the two bridges and their recipient.
      expect(balances).to.equal(2 * (5 + 3));
    });

    it("finds a BTP message that is lost", async () => {
      const [, second] = await misdeliver([0]);
      expect(await findings()).to.deep.equal([`lost: BTP alpha -> beta: message ${second}`]);
    });

    it("finds a BTP message that is repeated in another's place", async () => {
      const [first, second] = await misdeliver([0, 0]);
      expect(await findings()).to.deep.equal([
        `repeated: BTP alpha -> beta: message ${first}`,
        `lost: BTP alpha -> beta: message ${second}`,
      ]);
    });

    it("finds BTP messages that have changed places", async () => {
      const [first] = await misdeliver([1, 0]);
      expect(await findings()).to.deep.equal([`out of order: BTP alpha -> beta: message ${first}`]);
    });

    it("finds a CCIP transfer that is lost, and the WETH that is missing", async () => {
      await sendWeth(beta, alpha);
      expect(await findings()).to.deep.equal([
        "lost: CCIP beta -> alpha: message 2",
        `wrong balance: the inventory on alpha: ${999n * COIN}, not ${998n * COIN}`,
        `wrong balance: the WETH on alpha of ${RECIPIENT}: ${COIN}, not ${2n * COIN}`,
      ]);
    });

    it("finds a block that is not anchored", async () => {
      const number = await net.besu.besu.mine();
      expect(await findings()).to.deep.equal([`lost: anchors: block ${number}`]);
    });

    it("finds a balance that is off by one wei", async () => {
      await beta.provider.send("hardhat_setBalance", [beta.bts.target, toQuantity(COIN - 1n)]);
      expect(await findings()).to.deep.equal([
        `wrong balance: the coins in the BTS of beta: ${COIN - 1n}, not ${COIN}`,
      ]);
    });
  });

  describe("comparing a lane's two ends", () => {
    const sent = [
      { id: "a1", label: "a1", queue: "a" },
      { id: "b1", label: "b1", queue: "b" },
      { id: "a2", label: "a2", queue: "a" },
      { id: "x", label: "x" },
    ];
    const kindsFor = (ids, failing) =>
      compare(
        "lane",
        sent,
        ids.map((id) => ({ id, isSuccess: id !== failing })),
      ).map(({ kind, text }) => `${kind} ${text}`);

    it("asks for order only within a queue", () => {
      expect(kindsFor(["x", "a1", "a2", "b1"])).to.be.empty;
      expect(kindsFor(["a2", "b1", "a1", "x"])).to.deep.equal(["out of order lane: a1"]);
    });

    it("finds a message that the source does not have, and one that its receiver refused", () => {
      expect(kindsFor(["a1", "orphan", "b1", "a2", "x"], "b1")).to.deep.equal([
        "never sent lane: orphan",
        "failed lane: b1",
      ]);
    });
  });
});
