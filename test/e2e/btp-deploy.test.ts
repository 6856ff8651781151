import { expect } from "chai";
import { parseEther, Wallet } from "ethers";
import { BMC__factory, BTS__factory, BTSGuard__factory } from "../../typechain-types";
import { developmentKey, startAnvil } from "../support/anvil";
import { mined } from "../support/ccip-project";
import { expectRefusal } from "../support/consumer";
import { linkedProject } from "../support/project";
import { released } from "../support/released";

const [PAYEE, PAUSER] = [`0x${"56".repeat(20)}`, `0x${"78".repeat(20)}`];
const DEPLOY = ["btp:deploy", "--chains", "old,new"];
const COIN = "btp-0x3e9.eth-ETH";

describe("btp:deploy, between contracts of the first release and today's", () => {
  let project, nodes, owners, chains;
  const btsOn = (i) => BTS__factory.connect(Object.values(chains)[i].bts, owners[i]);
  const heights = () => Promise.all(nodes.map(({ provider }) => provider.getBlockNumber()));

  before(async () => {
    nodes = await Promise.all([1001, 1002].map((id) => startAnvil(id)));
    owners = nodes.map(({ provider }) => new Wallet(developmentKey(0), provider));
    project = linkedProject();
    project.configure({ networks: { old: { url: nodes[0].url }, new: { url: nodes[1].url } } });
    const deploy = async (Factory, name, ...args) =>
      (await new Factory(Factory.abi, released(name), owners[0]).deploy(...args)).waitForDeployment();
    const bmc = await deploy(BMC__factory, "BMC", "0x3e9.eth", owners[0]);
    const bts = await deploy(BTS__factory, "BTS", bmc, owners[0], COIN, 0, 0);
    const old = { chainId: 1001, block: 1, bmc: bmc.target, btpAddress: await bmc.getBmcBtpAddress(), bts: bts.target };
    project.write("deployments/btp.json", JSON.stringify({ format: 1, chains: { old } }));
    ({ chains } = await project.json(...DEPLOY, "--limits", `new:${COIN}:1.5`, "--limit-period", "2h"));
  });
  after(async () => {
    project.remove();
    await Promise.all(nodes.map((node) => node.stop()));
  });

  it("sets a flow limit, above which a transfer is refunded", async () => {
    const guard = BTSGuard__factory.connect(await btsOn(1).guard(), owners[1]);
    expect(await guard.flowLimit(COIN)).to.deep.equal([parseEther("1.5"), 7200, 0]);
    for (let i = 0; i < 2; i++)
      await project.hardhat("btp:transfer", "--from", "old", "--to", "new", "--amount", "1", "--recipient", PAYEE);
    await project.hardhat("btp:relay", "--once");
    const ends = await btsOn(0).queryFilter("TransferEnd", 0);
    expect(ends.map(({ args }) => args._response)).to.deep.equal(["", "above the flow limit"]);
    expect((await btsOn(1).balanceOf(PAYEE, COIN)).userBalance).to.equal(parseEther("1"));
    expect(await nodes[0].provider.getBalance(chains.old.bts)).to.equal(parseEther("1"));
  });

  it("sends nothing a second time, and brings no removed service back", async () => {
    const bmc = BMC__factory.connect(chains.new.bmc, owners[1]);
    for (const name of ["echo", "bts"]) await mined(bmc.removeService(name));
    const before = await heights();
    const { stdout } = await project.hardhat(...DEPLOY, "--limits", `new:${COIN}:1.5`);
    expect(stdout)
      .to.include("new: the echo service has been removed")
      .and.include("the token service has been removed");
    expect(await heights()).to.deep.equal(before);
  });

  it("brings no removed link or last relay back, except with --repair", async () => {
    const [old, today] = [chains.old, chains.new].map(({ bmc }, i) => BMC__factory.connect(bmc, owners[i]));
    await mined(today.removeLink(chains.old.btpAddress));
    await mined(old.addRelay(chains.new.btpAddress, []));
    const before = await heights();
    const { stdout } = await project.hardhat(...DEPLOY);
    expect(stdout).to.include("Only --repair would link old again").and.include("a relay again");
    expect(await heights()).to.deep.equal(before);
    await project.hardhat(...DEPLOY, "--repair");
    expect([await today.getRelays(chains.old.btpAddress), await old.getRelays(chains.new.btpAddress)]).to.deep.equal([
      [owners[0].address],
      [owners[0].address],
    ]);
  });

  it("says that a service of the first release can have no pauser, and sets the other's", async () => {
    await expectRefusal(project, [...DEPLOY, "--pauser", PAUSER], "on old is of the first release");
    expect(await BTSGuard__factory.connect(await btsOn(1).guard(), owners[1]).pauser()).to.equal(PAUSER);
  });

  for (const [flags, complaint] of [
    [["--limits", "new:100"], "a coin and an amount, as in old:native:100"],
    [["--limits", "new:USDC:100"], "The coin USDC in --limits is none of the coins on new"],
    [["--limit-period", "1d"], "without --limits"],
  ])
    it(`refuses ${flags.join(" ")}`, () => expectRefusal(project, [...DEPLOY, ...flags], complaint));
});
