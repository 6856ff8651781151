import { expect } from "chai";
import { hexlify } from "ethers";
import hre from "hardhat";
import { Litterer__factory } from "../../typechain-types";
import { noise } from "../support/arbitraries";
import { argumentsOf, headerAt } from "../support/tether";

describe("BTP from a simulated Besu chain", () => {
  const start = async (options = {}) => {
    const warnings = [];
    const onEvent = (event) => event.type === "warning" && warnings.push(event.message);
    return {
      warnings,
      ...(await hre.crosschain.devnet({ chains: ["besu", "main"], ccip: false, anchor: {}, onEvent, ...options })),
    };
  };
  const received = async ({ echo }) => (await echo.queryFilter("Received")).map(({ args }) => args.payload);
  const inOneBlock = async ({ provider }, send) => {
    await provider.send("evm_setAutomine", [false]);
    await send();
    await provider.send("evm_mine", []);
    await provider.send("evm_setAutomine", [true]);
  };

  it("is proven against the tether, which anchors only the blocks with messages, and is answered", async () => {
    const { besu, main, relay, warnings } = await start();
    const before = await main.tether.anchorCount();
    await besu.besu.mine(5);
    const { blockNumber } = await (await besu.echo.ping(main.btpNetwork, "0xc0ffee")).wait();
    await relay.drain();
    expect([await received(main), (await besu.echo.queryFilter("Replied")).length, warnings]).to.deep.equal([
      ["0xc0ffee"],
      1,
      [],
    ]);
    expect([await main.tether.anchorCount(), await main.tether.isAnchored(blockNumber)]).to.deep.equal([
      before + 1n,
      true,
    ]);
    expect([besu.chainId, besu.tether]).to.deep.equal([138, undefined]);
  });

  it("carries many messages of one block and of several, through a turnover of all validators", async () => {
    const { besu, main, relay, warnings } = await start({ chains: [{ name: "besu", consensus: "ibft2" }, "main"] });
    const payloads = [];
    const send = () =>
      besu.echo.send(main.btpNetwork, payloads[payloads.push(hexlify(noise(8, `${payloads.length}`))) - 1], {
        gasLimit: 200_000,
      });
    await inOneBlock(besu, async () => {
      for (let i = 0; i < 20; i++) await send();
    });
    for (let i = 0; i < 4; i++) {
      await besu.besu.addValidator();
      await besu.besu.removeValidator();
      await send();
    }
    await relay.drain();
    expect([await received(main), warnings]).to.deep.equal([payloads, []]);
  });

  it("goes on when a message's block is anchored before the changes of validators below it", async () => {
    const { besu, main, relay } = await start();
    await besu.besu.mine(2);
    for (const payload of ["0x01", "0x02"]) {
      for (let i = 0; i < 2; i++) await besu.besu.addValidator().then(() => besu.besu.removeValidator());
      await besu.besu.mine();
      await besu.echo.send(main.btpNetwork, payload);
      await relay.drain();
    }
    expect(await received(main)).to.deep.equal(["0x01", "0x02"]);
  });

  it("freezes the tether for a forged anchor, and says so, instead of sending what would revert", async () => {
    const { besu, main, relay, warnings } = await start();
    const { blockNumber } = await (await besu.echo.send(main.btpNetwork, "0x01")).wait();
    await main.tether.anchorStateProof(...argumentsOf(headerAt(blockNumber)));
    await expect(relay.drain()).to.be.rejectedWith("The tether on main is frozen");
    expect(warnings.join()).to.include(`anchor at block ${blockNumber} that is not besu's`).and.not.include("reverted");
    expect(await received(main)).to.deep.equal([]);
  });

  it("carries the largest payload, in fragments", async () => {
    const { besu, main, relay, warnings } = await start();
    const payload = hexlify(noise(128 * 1024));
    await besu.echo.send(main.btpNetwork, payload);
    await relay.drain();
    expect([await received(main), warnings]).to.deep.equal([[payload], []]);
    expect(await main.bmc.queryFilter("FragmentReceived")).to.have.length.above(1);
  });

  it("carries the replies to a backlog, many of which share a receipt", async () => {
    const { besu, main, relay, warnings } = await start();
    for (let i = 0; i < 40; i++) await main.echo.ping(besu.btpNetwork, noise(4000));
    await relay.drain();
    expect([(await main.echo.queryFilter("Replied")).length, warnings]).to.deep.equal([40, []]);
  });

  it("carries a message among as many empty logs as a BMC can take the receipt of", async () => {
    const { besu, main, relay, warnings } = await start();
    const litterer = await new Litterer__factory(besu.signers[0]).deploy();
    const send = besu.echo.interface.encodeFunctionData("send", [main.btpNetwork, "0x01"]);
    await litterer.callAmongLogs(10_700, besu.echo, send, { gasLimit: 8_000_000 });
    await relay.drain();
    expect([await received(main), warnings]).to.deep.equal([["0x01"], []]);
  });

  it("holds at a receipt that is too large to be proven, and says so", async () => {
    const { besu, main, relay } = await start();
    await main.echo.ping(besu.btpNetwork, noise(128 * 1024));
    await expect(relay.drain()).to.be.rejectedWith(/Message 2 cannot be proven.*a BMC takes 256 KiB/);
  });

  it("waits while the tether is paused, and stops when it is frozen", async () => {
    const { besu, main, relay } = await start();
    await main.tether.pause();
    await besu.echo.send(main.btpNetwork, "0x01");
    await expect(relay.drain()).to.be.rejectedWith("is paused, so block");
    await main.tether.unpause();
    await relay.drain();
    await main.tether.freeze();
    await besu.echo.send(main.btpNetwork, "0x02");
    await expect(relay.drain()).to.be.rejectedWith("is frozen");
    expect(await received(main)).to.deep.equal(["0x01"]);
  });

  it("works on a chain that keeps its validators in a contract, with CCIP beside it", async () => {
    const { besu, main, relay } = await start({
      chains: [{ name: "besu", validatorMode: "contract" }, "main"],
      ccip: true,
      anchor: undefined,
    });
    await besu.echo.send(main.btpNetwork, "0x01");
    const last = await besu.besu.mine();
    await relay.drain();
    expect([await received(main), (await main.tether.latestAnchor()).blockNumber]).to.deep.equal([
      ["0x01"],
      BigInt(last),
    ]);
    expect(await besu.ccip.router.isChainSupported(main.ccip.selector)).to.be.true;
  });
});
