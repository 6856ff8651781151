import { expect } from "chai";
import { Wallet, ZeroAddress } from "ethers";
import { ChainFaults } from "../../scripts/soak/chain-faults";
import { ProcessFaults } from "../../scripts/soak/process-faults";
import { Proxy } from "../../scripts/soak/proxy";
import { Run } from "../../scripts/soak/run";
import { Tally } from "../../scripts/soak/tally";
import { developmentKey } from "../support/anvil";

describe("A soak's fault that waits for a broadcast", function () {
  this.timeout(20_000);
  let run, proxy, tally, chain, processes, killed;

  beforeEach(async () => {
    [run, tally, killed] = [new Run(""), new Tally([]), []];
    run.log = () => undefined;
    const node = { name: "alpha", forward: async () => ({ result: "0x01" }) };
    proxy = await Proxy.start(run, node, 500);
    const worker = { name: "btp.1", process: {} };
    const fleet = {
      ...{ name: "btp", size: 1, workers: new Set([worker]) },
      ...{ named: () => worker, lanesOf: () => [], kill: ({ name }) => killed.push(name) },
    };
    chain = new ChainFaults(run, tally, proxy, { drop: async () => true });
    processes = new ProcessFaults(run, tally, { btp: fleet }, [proxy]);
  });
  afterEach(() => run.end());

  /** Resolves once the broadcast has passed the faults that are there now. Its reply may never come. */
  async function broadcast() {
    const raw = await new Wallet(developmentKey(1)).signTransaction({ to: ZeroAddress, gasPrice: 1, chainId: 1 });
    const body = JSON.stringify({ id: 1, method: "eth_sendRawTransaction", params: [raw] });
    await new Promise((done) => {
      const end = proxy.interfere(({ forward }) => (end(), forward().finally(done)));
      fetch(`${proxy.url}/btp.1`, { method: "POST", body }).catch(() => undefined);
    });
  }

  const lost = (as) => () => void chain.loseReply({ as }).catch(() => undefined);
  for (const [fate, loseReply] of Object.entries({
    "is lost as a reset": lost("reset"),
    "is lost as silence": lost("silence"),
    "is lost as a bad gateway": lost("bad-gateway"),
    "never comes back"() {
      const end = proxy.interfere(() => (end(), new Promise(() => undefined)));
    },
  })) {
    for (const moment of ["after-send", { requests: 0, ms: 0 }]) {
      it(`kills at ${JSON.stringify(moment)} although the reply ${fate}`, async () => {
        loseReply();
        await Promise.all([processes.kill({ fleet: "btp", moment }), broadcast()]);
        expect(killed).to.deep.equal(["btp.1"]);
      });
    }

    it(`drops the next transaction after one whose reply ${fate}`, async () => {
      loseReply();
      const dropping = chain.drop();
      await broadcast();
      await run.until(
        "a drop",
        async () => (await broadcast(), tally.effects.has("relay transactions dropped from the pool")),
      );
      await dropping;
      expect(tally.effects.get("relay transactions dropped from the pool")).to.equal(1);
    });
  }

  it("still has the connection reset", async () => {
    lost("reset")();
    const raw = await new Wallet(developmentKey(1)).signTransaction({ to: ZeroAddress, gasPrice: 1, chainId: 1 });
    const body = JSON.stringify({ id: 1, method: "eth_sendRawTransaction", params: [raw] });
    await expect(fetch(proxy.url, { method: "POST", body })).to.be.rejectedWith("fetch failed");
  });

  it("ends the soak with the error of a fault that throws", async () => {
    proxy.interfere(() => Promise.reject(new Error("a bug in a fault")));
    await broadcast();
    await expect(run.sleep(0)).to.be.rejectedWith("a bug in a fault");
  });
});
