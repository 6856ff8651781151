import { expect } from "chai";
import { Wallet } from "ethers";
import hre from "hardhat";
import { startChain } from "../../tasks/hosts/hardhat2/local-chain";
import { TestProvider } from "../support/provider";
import { startServer } from "../support/server";

describe("The tests' provider, on a node that shows a receipt late and mines no further block,", () => {
  let server, provider, send;
  let misses = 0;

  before(async () => {
    const chain = await startChain(hre, "late", 1001);
    server = await startServer(async ({ method, params }) => ({
      result: method === "eth_getTransactionReceipt" && misses-- > 0 ? null : await chain.request({ method, params }),
    }));
    provider = new TestProvider(server.url, 1001);
    const wallet = new Wallet(chain.keys[0], provider);
    send = () => ((misses = 3), wallet.sendTransaction({ to: wallet }));
  });
  after(() => (provider.destroy(), server.stop()));

  it("ends wait()", async () => {
    const sent = await send();
    expect((await sent.wait()).hash).to.equal(sent.hash);
  });

  it("ends waitForTransaction()", async () => {
    const { hash } = await send();
    expect((await provider.waitForTransaction(hash)).hash).to.equal(hash);
  });

  it("still waits for confirmations", async () => {
    const { hash } = await send();
    await expect(provider.waitForTransaction(hash, 2, 300)).to.be.rejectedWith("timeout");
  });
});
