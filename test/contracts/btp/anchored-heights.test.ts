import { expect } from "chai";
import { AbiCoder, getAddress, id, toBeHex } from "ethers";
import { ethers } from "hardhat";
import { receiptTrie } from "../../../plugin/codecs/besu/receipts";
import { addressesOf, deployTether, headerAt } from "../../support/tether";

const EMITTER = getAddress(`0x${"ab".repeat(20)}`);
const [LINK, HERE] = [`btp://0x8a.eth/${EMITTER}`, "btp://0x1.eth/0xHere"];
const OFFSET = 3;
const SUCCESSORS = [7, 8, 9];
const abi = AbiCoder.defaultAbiCoder();

/** The proof of message `seq` in a block of its own. */
function messageAt(number, seq, sealing = {}) {
  const data = abi.encode(["string", "uint256", "bytes"], [HERE, seq, "0x01"]);
  const logs = [{ address: EMITTER, topics: [id("Message(string,uint256,bytes)")], data }];
  const { root, proofs } = receiptTrie([
    { type: "0x2", status: "0x1", cumulativeGasUsed: "0x1", logsBloom: toBeHex(0, 256), logs },
  ]);
  return [headerAt(number, { fields: { receiptsRoot: root }, ...sealing }).encoded, 0, proofs[0]];
}

async function deploy() {
  const { tether, admin: bmc } = await deployTether();
  const verifier = await ethers.deployContract("AnchoredVerifier", [bmc, tether, "0x8a.eth", EMITTER, OFFSET]);
  const handle = (seq, ...receipts) =>
    verifier.handleRelayMessage(HERE, LINK, seq, abi.encode(["(bytes,uint256,bytes[])[]", "uint256"], [receipts, 99]));
  return { tether, verifier, handle };
}

describe("AnchoredVerifier, about the heights of messages", () => {
  it("takes none from retired validators once it has one from their successors", async () => {
    const { tether, verifier, handle } = await deploy();
    await tether.setValidators(100, addressesOf(SUCCESSORS), false);
    const [real, forged] = [messageAt(100, 1, { validators: SUCCESSORS }), messageAt(90, 2)];
    await expect(handle(0, real, forged))
      .to.be.revertedWithCustomError(verifier, "BlockTooOld")
      .withArgs(90, 100);
    await handle(0, real);
    await expect(handle(1, forged)).to.be.revertedWithCustomError(verifier, "BlockTooOld").withArgs(90, 100);
  });

  it("takes one from the block that it starts at, and none from before", async () => {
    const { verifier, handle } = await deploy();
    await expect(handle(0, messageAt(OFFSET - 2, 1)))
      .to.be.revertedWithCustomError(verifier, "BlockTooOld")
      .withArgs(OFFSET - 2, OFFSET);
    await expect(handle(0, messageAt(OFFSET, 1))).not.to.be.reverted;
  });

  it("still passes over the older blocks of a relay that lags", async () => {
    const { verifier, handle } = await deploy();
    const [first, second, third] = [messageAt(10, 1), messageAt(20, 2), messageAt(30, 3)];
    await handle(0, first, second);
    await handle(2, first, second, third);
    expect((await verifier.getStatus()).lastHeight).to.equal(30);
  });
});
