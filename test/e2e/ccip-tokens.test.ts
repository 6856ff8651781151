import { expect } from "chai";
import { parseEther, ZeroAddress } from "ethers";
import { DevnetToken__factory } from "../../typechain-types";
import { startAnvil } from "../support/anvil";
import { word } from "../support/ccip-contracts";
import { KEY, laneOf, mined } from "../support/ccip-project";
import { expectRefusal } from "../support/consumer";
import { linkedProject } from "../support/project";

const DEPLOY = ["ccip:deploy", "--source", "fuji", "--dest", "amoy"];

describe("ccip:deploy with further tokens", () => {
  let project, nodes, sent, paid, link, dearer;
  const heights = () => Promise.all(nodes.map(({ provider }) => provider.getBlockNumber()));
  const pair = (source, dest) => ["--source-token", source.target, "--dest-token", dest.target];

  before(async () => {
    nodes = await Promise.all([startAnvil(43113), startAnvil(80002)]);
    const tokenOn = async ({ provider }, symbol, decimals) =>
      (
        await new DevnetToken__factory(await provider.getSigner(2)).deploy(symbol, symbol, decimals)
      ).waitForDeployment();
    [sent, link] = [await tokenOn(nodes[0], "USD", 6), await tokenOn(nodes[0], "LINK", 18)];
    [paid, dearer] = [await tokenOn(nodes[1], "USD", 6), await tokenOn(nodes[1], "DAI", 18)];
    project = linkedProject();
    project.configure({ networks: { fuji: { url: nodes[0].url }, amoy: { url: nodes[1].url } } });
    project.env.PRIVATE_KEY = KEY;
  });
  after(async () => {
    project.remove();
    await Promise.all(nodes.map((node) => node.stop()));
  });

  it("refuses unequal decimals and half a pair before it sends anything", async () => {
    const before = await heights();
    await expectRefusal(project, [...DEPLOY, ...pair(sent, dearer)], /USD .* has 6 decimals and DAI .* has 18/);
    await expectRefusal(project, [...DEPLOY, "--source-token", sent.target], "Give both");
    expect(await heights()).to.deep.equal(before);
  });

  it("adds a token and a fee token to a deployed lane, once, and the relay carries the one for the other", async () => {
    await project.hardhat(...DEPLOY);
    const adding = [...DEPLOY, ...pair(sent, paid), "--add-fee-token", link.target, "--fee-rate", "200"];
    const deployment = await project.json(...adding);
    expect([deployment.source.selector, deployment.dest.selector]).to.deep.equal([
      "14767482510784806043",
      "16281711391670634445",
    ]);
    const before = await heights();
    await project.hardhat(...adding);
    expect(await heights()).to.deep.equal(before);

    const { user, source, selector } = await laneOf(deployment, ...nodes);
    expect(await source.router.getWrappedNative()).to.equal(deployment.source.weth);
    await mined(paid.drip(deployment.token.dest.pool));
    for (const token of [sent, link]) {
      await mined(token.drip(user));
      await mined(token.connect(user).approve(source.router, parseEther("1")));
    }
    const message = [word(user), "0x", [[sent.target, 250_000]], link.target, "0x"];
    await mined(source.router.ccipSend(selector, message));
    expect(await project.json("ccip:relay", "--once")).to.include({ delivered: 1 });
    expect([await paid.balanceOf(user), await sent.balanceOf(deployment.token.source.pool)]).to.deep.equal([
      250_000, 250_000,
    ]);
    const inCoins = await source.router.getFee(selector, message.with(3, ZeroAddress));
    expect(await link.balanceOf(source.router)).to.equal(200n * inCoins);
  });

  it("gives a token no second pool, a pool no second token, and direct mode none", async () => {
    const other = await new DevnetToken__factory(await nodes[1].provider.getSigner(2)).deploy("EUR", "EUR", 6);
    await other.waitForDeployment();
    await expectRefusal(project, [...DEPLOY, ...pair(sent, other)], "already has the pool");
    const second = await new DevnetToken__factory(await nodes[0].provider.getSigner(2)).deploy("EUR", "EUR", 6);
    await second.waitForDeployment();
    await expectRefusal(project, [...DEPLOY, ...pair(second, paid)], "would draw on the same inventory");
    await expectRefusal(project, [...DEPLOY, ...pair(second, other), "--mode", "direct"], "use --mode router");
  });
});
