import { expect } from "chai";
import { toBeHex } from "ethers";
import hre from "hardhat";
import { serveForForking } from "../../../plugin/chains/evm/fork-source";
import { EvmChain } from "../../../plugin/relay";
import { startChain } from "../../../tasks/hosts/hardhat2/local-chain";
import { startNode } from "../../support/node";
import { deadUrl } from "../../support/server";

describe("A fork", () => {
  const NAMES = ["HTTP_PROXY", "http_proxy", "NO_PROXY", "no_proxy"];
  const saved = NAMES.map((name) => [name, process.env[name]]);
  afterEach(() => {
    for (const [name, value] of saved) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  });

  it("reads its chain on loopback although a proxy is set", async () => {
    const [origin, address] = [await startNode("origin", 1001), toBeHex(0xbeef, 20)];
    await origin.rpc("hardhat_setBalance", address, "0x7");
    await origin.mine();
    const proxy = await deadUrl();
    Object.assign(process.env, { HTTP_PROXY: proxy, http_proxy: proxy, NO_PROXY: "a.invalid", no_proxy: "" });

    const source = await serveForForking(await EvmChain.connect({ name: "origin", endpoints: [origin] }), 1);
    const fork = await startChain(hre, "fork", 1001, source);
    expect(await fork.provider.getBalance(address).finally(source.close)).to.equal(7n);
    expect(process.env.NO_PROXY).to.include("a.invalid");
  });
});
