import { expect } from "chai";
import { getBytes, hexlify } from "ethers";
import { EvmAccount, openStore, Relay } from "../../../plugin/relay";
import { rig } from "../../support/rig";

describe("A lane of a user's own", () => {
  /** Copies the names of the services added on alpha to beta, in no particular order. */
  function mirror({ alpha, beta, lane: btp }, prefix) {
    const abi = alpha.bmc.interface;
    return {
      id: `mirror:${prefix}`,
      name: prefix,
      ordered: false,
      source: btp.source,
      destination: new EvmAccount(btp.destination.chain, beta.local.keys[0]),
      start: async () => 0,
      async read({ from, to }) {
        const logs = await btp.source.logs(
          { address: alpha.record.bmc, topic: abi.getEvent("ServiceSet").topicHash },
          from,
          to,
        );
        return logs
          .map((log) => ({
            id: abi.parseLog(log).args.svc,
            block: log.blockNumber,
            blockHash: log.blockHash,
            position: log.logIndex,
            txHash: log.transactionHash,
            data: getBytes(abi.parseLog(log).args.handler),
          }))
          .filter(({ id }) => id.startsWith(prefix));
      },
      settled: (items, blockTag) =>
        Promise.all(items.map(async ({ id }) => (await beta.bmc.getServiceGasLimit(id, { blockTag })) > 0n)),
      build: async ([{ id, data }]) => ({
        count: 1,
        calls: [
          { to: beta.record.bmc, data: abi.encodeFunctionData("addService", [id, hexlify(data)]), gasBound: 300_000 },
        ],
      }),
    };
  }
  const namesOn = async ({ bmc }) => (await bmc.getServices()).map(({ name }) => name).slice(2);

  it("runs on the engine, where one undeliverable item holds up no other", async () => {
    const it = await rig();
    const onlyOnAlpha = `0x${"11".repeat(20)}`;
    await it.alpha.rpc("hardhat_setCode", onlyOnAlpha, "0x00");
    await it.alpha.bmc.addService("x-bad", onlyOnAlpha);
    await it.alpha.bmc.addService("x-good", it.alpha.echo);
    const relay = await Relay.open({ lanes: [mirror(it, "x-")], store: await openStore(), clock: it.clock });
    await expect(relay.drain()).to.be.rejectedWith("Message x-bad cannot be delivered");
    expect(await namesOn(it.beta)).to.deep.equal(["x-good"]);

    await it.beta.rpc("hardhat_setCode", onlyOnAlpha, "0x00");
    await it.clock.sleep(300_000);
    await relay.drain();
    expect(await namesOn(it.beta)).to.deep.equal(["x-good", "x-bad"]);
  });

  it("shares one run of nonces with another lane of the same key, while both run as a service", async () => {
    const it = await rig({ pollIntervalMs: 5 });
    const names = ["x-1", "y-1", "x-2", "y-2", "x-3", "y-3"];
    for (const name of names) await it.alpha.bmc.addService(name, it.alpha.echo);
    const stop = new AbortController();
    let settled = 0;
    const onEvent = (event) =>
      event.type === "settled" && (settled += event.results.length) === names.length && stop.abort();
    await (
      await Relay.open({ lanes: [mirror(it, "x-"), mirror(it, "y-")], store: await openStore(), onEvent })
    ).run(stop.signal);

    expect(await namesOn(it.beta)).to.have.members(names);
    const nonces = it.beta.broadcasts().map(({ nonce }) => nonce);
    expect(nonces).to.deep.equal(names.map((_, i) => nonces[0] + i));
  });

  it("needs an id of its own, and stops with its store", async () => {
    const it = await rig();
    const store = await openStore();
    await expect(Relay.open({ lanes: [mirror(it, "x"), mirror(it, "x")], store })).to.be.rejectedWith(
      "Two lanes have the id mirror:x",
    );
    const relay = await Relay.open({ lanes: [mirror(it, "x")], store });
    await store.close();
    await expect(relay.run(new AbortController().signal)).to.be.rejectedWith(/The relay store .* failed/);
  });
});
