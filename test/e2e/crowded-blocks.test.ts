import { expect } from "chai";
import { EvmChain, Relay } from "../../plugin/relay";
import { noise } from "../support/arbitraries";
import { refusal, rig } from "../support/rig";
import { startServer } from "../support/server";

describe("A relay whose source has more than it keeps in memory", () => {
  const payloads = Array.from({ length: 40 }, (_, i) => noise(60_000, `${i}`));

  it("reads and stores it in parts, counts it in parts, and delivers it all", async () => {
    const it = await rig();
    await it.send(...payloads);
    const server = await startServer(async (call) => ({ result: await it.alpha.request(call) }));
    const restart = async (confirmations) => {
      await it.restart({ endpoints: { alpha: [server.url] }, settings: { confirmations } });
      const found = [];
      const onEvent = ({ type, items }) => type === "found" && found.push(items.length);
      return { found, relay: await Relay.open({ lanes: [it.lane], store: it.store, clock: it.clock, onEvent }) };
    };
    try {
      expect(await (await restart(100)).relay.pending({ unconfirmed: true })).to.equal(40);
      const { found, relay } = await restart(0);
      await relay.drain();
      // At most 1 MiB, and the answer of 2 MiB in hex that passes it.
      expect(Math.max(...found) * 60_000).to.be.below(2 * 2 ** 20);
      expect(Buffer.concat(await it.receivedBytes()).equals(Buffer.concat(payloads))).to.be.true;
    } finally {
      await server.stop();
    }
  });

  it("narrows a window that another reading has widened meanwhile", async () => {
    const it = await rig();
    await it.alpha.mine(40);
    const chain = await EvmChain.connect({ name: "alpha", endpoints: [it.alpha], settings: { maxLogBlocks: 4 } });
    const filter = { address: it.alpha.record.bmc };
    it.alpha.fail("eth_getLogs", 1, async () => {
      await chain.logs(filter, 10, 40);
      it.alpha.fail("eth_getLogs", 20, ([{ fromBlock, toBlock }], next) =>
        toBlock - fromBlock > 1 ? Promise.reject(refusal("block range is too wide")) : next(),
      );
      it.alpha.requests = [];
      throw refusal("block range is too wide");
    });
    await chain.logs(filter, 0, 3);
    expect(it.alpha.requests.filter(({ method }) => method === "eth_getLogs")).to.have.length(2);
  });

  it("gives other callers the whole range", async () => {
    const it = await rig();
    const first = Number(await it.alpha.rpc("eth_blockNumber")) + 1;
    await it.send(...payloads);
    const chain = await EvmChain.connect({ name: "alpha", endpoints: [it.alpha], settings: { maxLogBlocks: 10 } });
    expect(await chain.logs({ address: it.alpha.record.bmc }, first, first + 39)).to.have.length(40);
  });
});
