import { expect } from "chai";
import hre from "hardhat";
import { errorInWords } from "../../plugin/btp/error-words";
import { errorPayload } from "../../plugin/codecs";

describe("The code of an error message", () => {
  for (const [codes, words] of [
    [[0n, 9n], "it could not be handled"],
    [[10n, 16n, 24n], "the BMC refused it"],
    [[25n, 39n], "the verifier refused it"],
    [[40n, 54n], "its service refused it"],
    [[55n], "it was refused"],
  ]) {
    it(`says that ${words} for ${codes.join(", ")}`, () => {
      for (const code of codes)
        expect(errorInWords(errorPayload.encode({ code, message: null }))).to.equal(`${words} with code ${code}`);
    });
  }

  it("is not guessed where the payload is none", () => {
    expect(errorInWords(Uint8Array.of(1))).to.equal("an error that cannot be read");
  });

  it("blames ICON's BMC for an unknown service, in a trace", async () => {
    const { icon, a, relay, trace } = await hre.crosschain.devnet({ chains: ["icon", "a"], ccip: false });
    await icon.bmc.removeService("echo");
    const tx = await a.echo.send(icon.btpNetwork, "0x01");
    await relay.drain();
    expect(JSON.stringify(await trace(tx), (_, it) => (typeof it === "bigint" ? `${it}` : it))).to.include(
      "the BMC refused it with code 16: NotExistsBSH",
    );
  });
});
