import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect } from "chai";
import { generate, TARGET } from "../../scripts/generate-keccak";
import { noise } from "../support/arbitraries";
import { hasher } from "../support/icon-verifier";

describe("The generated permutation", () => {
  const inputs = Array.from({ length: 601 }, (_, size) => noise(size, `${size}`));
  const digests = inputs.map((input) => `0x${createHash("sha3-256").update(input).digest("hex")}`);

  it("is what its script writes", async () => expect(readFileSync(TARGET, "utf8")).to.equal(await generate()));

  it("gives Node's SHA3-256 for every length from 0 to 600 bytes", async () => {
    const sha3 = await hasher();
    for (const [size, input] of inputs.entries())
      expect(await sha3.hash(input), `${size} bytes`).to.equal(digests[size]);
  });

  it("does so four at a time too", async () => {
    const sha3 = await hasher();
    for (let first = 0; first < 7; first++) {
      const isPicked = (_, size) => size % 7 === first;
      expect([...(await sha3.hashEach(inputs.filter(isPicked)))]).to.deep.equal(digests.filter(isPicked));
    }
  });
});
