import { expect } from "chai";
import { artifacts } from "hardhat";
import * as bounds from "../../../plugin/btp/gas-bounds";
import { errorPayload, fragments, internalPayload } from "../../../plugin/codecs";
import { noise } from "../../support/arbitraries";
import { Act, FAR, handledIn, linkedBmc, PEER } from "../../support/bmc";

const CAP = 2 ** 24;

describe("The relay's gas bounds", () => {
  /** Sends with exactly the bound, which must suffice and fit a transaction. */
  async function deliverWithinBound({ bmc, relay, wrap, message }, fields, serviceGas) {
    const encoded = wrap((await bmc.getStatus(PEER)).rxSeq + 1n, fields);
    const gasLimit = bounds.wholeBound(
      fields.map((it) => ({ size: message(it).length, serviceGas })),
      encoded.length,
    );
    expect(gasLimit).to.be.at.most(CAP);
    expect(await handledIn(bmc, bmc.connect(relay).handleRelayMessage(PEER, encoded, { gasLimit }))).to.have.length(
      fields.length,
    );
  }

  for (const [size, count, serviceGas] of [
    [0, 1, 50_000],
    [100, 10, 1_000_000],
    [20_000, 3, 1_000_000],
    [131_072, 1, 5_000_000],
  ]) {
    it(`cover ${count} × ${size} bytes for a service that burns ${serviceGas} gas`, async () => {
      const fixture = await linkedBmc();
      await fixture.bmc.setServiceGasLimit("svc", serviceGas);
      await fixture.service.script(Act.BurnGas, "0x");
      await deliverWithinBound(fixture, Array(count).fill({ payload: noise(size) }), serviceGas);
    });
  }

  it("cover the longest error text for a service that burns the most gas", async () => {
    const fixture = await linkedBmc();
    await fixture.bmc.setServiceGasLimit("svc", 5_000_000);
    await fixture.service.script(Act.BurnGas, "0x");
    await deliverWithinBound(
      fixture,
      [{ sn: -1n, payload: errorPayload.encode({ code: 40n, message: "x".repeat(131_060) }) }],
      5_000_000,
    );
  });

  it("cover forwarding over the last of 32 links with the longest addresses", async () => {
    const fixture = await linkedBmc();
    const { bmc, verifier } = fixture;
    for (let i = 3; i <= 32; i++) {
      await bmc.addVerifier(`${i}.x`, verifier);
      await bmc.addLink(`btp://${i}.x/`.padEnd(128, "a"));
    }
    await deliverWithinBound(fixture, [{ src: FAR, dst: "btp://0x9.nowhere/".padEnd(128, "a") }], 0);
  });

  it("cover an Init that replaces 32 of the longest addresses with 32 others", async () => {
    const fixture = await linkedBmc();
    for (const system of ["x", "y"]) {
      const links = Array.from({ length: 32 }, (_, i) => `${`btp://${i}.`.padEnd(126, system)}/a`);
      await deliverWithinBound(
        fixture,
        [{ svc: "bmc", sn: 0n, payload: internalPayload.encode({ type: "Init", links }) }],
        bounds.INTERNAL_SERVICE_GAS,
      );
    }
  });

  it("cover the largest fragment that they allow, and the last one of the dearest message", async () => {
    const { bmc, relay, service, wrap } = await linkedBmc();
    await bmc.setServiceGasLimit("svc", 5_000_000);
    await service.script(Act.BurnGas, "0x");
    const encoded = wrap(1, [{ payload: noise(131_072) }]);
    const pieces = fragments.segment(encoded, Math.floor(bounds.largestFragment(CAP) / 3) * 4);
    for (const { idx, msg } of pieces) {
      const size = (msg.length / 4) * 3;
      const cost = { size: encoded.length, serviceGas: 5_000_000 };
      const gasLimit =
        idx === 0
          ? bounds.lastFragmentBound([cost], encoded.length, pieces.length, size)
          : bounds.storedFragmentBound(size);
      expect(gasLimit).to.be.at.most(CAP);
      await bmc.connect(relay).handleFragment(PEER, msg, idx, { gasLimit });
    }
    expect((await bmc.getStatus(PEER)).rxSeq).to.equal(1);
  });

  for (const [size, pieceSize] of [
    [3000, 1000],
    [120_000, 60_000],
  ]) {
    it(`cover what the last fragment of ${size} bytes takes beyond one call with them all`, async () => {
      const used = async (sent) => Number((await (await sent).wait()).gasUsed);
      const whole = await linkedBmc();
      const encoded = whole.wrap(1, [{ payload: noise(size) }]);
      // A service that burns its gas lifts both above the least that call data costs (EIP-7623).
      await whole.service.script(Act.BurnGas, "0x");
      const gasLimit = CAP;
      const ofWhole = await used(whole.bmc.connect(whole.relay).handleRelayMessage(PEER, encoded, { gasLimit }));

      const { bmc, relay, service } = await linkedBmc();
      await service.script(Act.BurnGas, "0x");
      const pieces = fragments.segment(encoded, pieceSize);
      let ofLast;
      for (const { idx, msg } of pieces)
        ofLast = await used(bmc.connect(relay).handleFragment(PEER, msg, idx, { gasLimit }));
      const extra = bounds.lastFragmentBeyondWhole(encoded, pieces.length, (pieces.at(-1).msg.length / 4) * 3);
      expect(ofLast - ofWhole).to.be.within(extra - 0.05 * CAP, extra);
    });
  }

  it("rest on a BMC that fits the limit on code size", async () => {
    expect((await artifacts.readArtifact("BMC")).deployedBytecode.length / 2 - 1).to.be.at.most(24_576);
  });
});
