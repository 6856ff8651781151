import { createHash } from "node:crypto";
import { expect } from "chai";
import { ZeroHash } from "ethers";
import { noise } from "../../support/arbitraries";
import { absorb, hasher } from "../../support/icon-verifier";

const sha3Of = (data) => `0x${createHash("sha3-256").update(data).digest("hex")}`;

// Every length is tried in test/scripts/generate-keccak.test.ts, which a coverage run need not trace.
describe("Sha3", () => {
  it("gives FIPS 202's digest of nothing", async () => {
    expect(await (await hasher()).hash("0x")).to.equal(
      "0xa7ffc6f8bf1ed76651c14756a061d662f580ff4de43b49fa82d80a4b80f8434a",
    );
  });

  it("pads a whole block with another, and leaves its last byte as it is", async () => {
    expect(await (await hasher()).hash(new Uint8Array(136))).to.equal(sha3Of(new Uint8Array(136)));
  });

  it("hashes inputs of mixed lengths together, whichever ends last", async () => {
    const sha3 = await hasher();
    for (const sizes of [[], [135], [136, 0], [1, 2, 3, 4], [300, 0, 135, 136, 5, 271, 272], [0, 0, 0, 0, 0, 500]]) {
      const inputs = sizes.map((size, i) => noise(size, `${i}`));
      expect([...(await sha3.hashEach(inputs))]).to.deep.equal(inputs.map(sha3Of));
    }
  });

  it("goes on from what was absorbed in other transactions, and only for that very data", async () => {
    const sha3 = await hasher();
    const data = noise(16 * 136 + 50);
    const commitment = await absorb(sha3, data, 7, 9);
    expect(await sha3.isAbsorbed(commitment)).to.be.true;
    expect(await sha3.hash(data)).to.equal(sha3Of(data));
    // Sixteen more permutations would take over 600,000 gas.
    expect(await sha3.hash.staticCall(data, { gasLimit: 400_000 })).to.equal(sha3Of(data));

    const other = Uint8Array.of(data[0] ^ 1, ...data.subarray(1));
    expect(await sha3.hash(other)).to.equal(sha3Of(other));
  });

  it("vouches for the head of finished data, and for no other", async () => {
    const sha3 = await hasher();
    const data = noise(9 * 136 + 135);
    const [head, digest] = [data.subarray(0, 1088), sha3Of(data)];
    const commitment = await absorb(sha3, data, 5, 4);
    expect(await sha3.startsWith(digest, head)).to.be.false;
    await sha3.finish(commitment, data.subarray(9 * 136));
    expect(await sha3.startsWith(digest, head)).to.be.true;
    for (const wrong of [noise(1088, "other"), head.subarray(0, 952), "0x"])
      expect(await sha3.startsWith(digest, wrong)).to.be.false;
    expect(await sha3.startsWith(ZeroHash, "0x")).to.be.false;
  });

  it("finishes data that is no longer than a head", async () => {
    const sha3 = await hasher();
    const head = noise(8 * 136);
    expect(await sha3.finish.staticCall(await absorb(sha3, head, 8), "0x")).to.equal(sha3Of(head));
  });

  it("refuses partial blocks and unknown commitments", async () => {
    const sha3 = await hasher();
    const short = await absorb(sha3, noise(136), 1);
    for (const size of [0, 137])
      await expect(sha3.absorb(ZeroHash, noise(size))).to.be.revertedWithCustomError(sha3, "InvalidLength");
    await expect(sha3.finish(short, noise(136))).to.be.revertedWithCustomError(sha3, "InvalidLength");
    await expect(sha3.absorb(sha3Of("x"), noise(136))).to.be.revertedWithCustomError(sha3, "NotAbsorbed");
    await expect(sha3.finish(short, "0x")).to.be.revertedWithCustomError(sha3, "NotAbsorbed");
  });
});
