import { expect } from "chai";
import { Monitor } from "../../../plugin/status/monitor";
import { refusal, rig } from "../../support/rig";

const SEND = "eth_sendRawTransaction";

describe("A lane with work that does not move", () => {
  /** Steps once a second for this long, and gives the lane's health. */
  async function after(it, seconds) {
    for (const end = it.clock.now() + 1000 * seconds; it.clock.now() < end; await it.clock.sleep(1000))
      await it.relay.step();
    const monitor = await Monitor.open(it.store, { clock: it.clock });
    return (await monitor.health(it.relay)).lanes[0];
  }
  /** Fails two rounds in three, which no count of failures in a row notices. */
  const mostly = (it, fault, otherwise) => {
    const step = it.relay.step.bind(it.relay);
    let round = 0;
    it.relay.step = () => (round++, step());
    return (params, real) => (round % 3 === 0 ? otherwise(params, real) : fault());
  };

  const causes = {
    "the node takes its transactions and mines none": [
      ({ beta }) => (beta.faults[SEND] = () => null),
      /beta has not mined transaction 0x\w{64}, of nonce \d+/,
    ],
    "the node calls each nonce too high": [
      ({ beta }) => (beta.faults[SEND] = () => Promise.reject(refusal("nonce too high"))),
      /has not mined transaction .* The last error: .*nonce too high/,
    ],
    "the node calls each nonce used": [
      ({ beta }) => (beta.faults[SEND] = () => Promise.reject(refusal("nonce too low"))),
      /nonce too low/,
    ],
    "errors come and go": [
      (it) =>
        (it.beta.faults[SEND] = mostly(
          it,
          () => Promise.reject(refusal("txpool is full")),
          () => null,
        )),
      /txpool is full/,
    ],
    "its lane builds nothing": [({ lane }) => (lane.build = async () => undefined), /has built no transaction/],
  };
  for (const [when, [arrange, cause]] of Object.entries(causes)) {
    it(`is degraded, then unhealthy, and says why, when ${when}`, async () => {
      const it = await rig();
      await it.send("a");
      arrange(it);
      const early = await after(it, 9);
      expect(early.status).not.to.equal("ok");
      expect(early.reason).to.match(cause);
      expect((await after(it, 30)).status).to.equal("unhealthy");

      it.beta.faults = {};
      delete it.lane.build;
      expect(await after(it, 15)).to.include({ status: "ok", state: "idle" });
      expect(await it.received()).to.deep.equal(["a"]);
    });
  }

  it("is not one whose transactions take a while, and keep being mined", async () => {
    const it = await rig();
    await it.beta.automine(false);
    for (let i = 0; i < 10; i++) {
      await it.send(`${i}`);
      expect((await after(it, 2)).status).to.equal("ok");
      await it.beta.mine();
    }
  });

  it("is not one that has had nothing to do", async () => {
    const it = await rig();
    await after(it, 40);
    await it.beta.automine(false);
    await it.send("a");
    expect(await after(it, 1)).to.include({ status: "ok", state: "delivering" });
  });
});
