import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { JsonRpcProvider } from "ethers";
import { expectRefusal, deployed } from "../support/consumer";
import { linkedProject, until } from "../support/project";

describe("crosschain:node", () => {
  let project, node, chains;
  before(async () => {
    project = linkedProject();
    node = project.start("crosschain:node", "--port", "0", "--json");
    await until("the node", () => node.output.stdout.endsWith("}\n"));
    ({ chains } = JSON.parse(node.output.stdout));
  });
  after(() => project.remove());

  it("relays what btp:send sends to it, with nothing configured", async () => {
    await project.hardhat("btp:send", "--from", "alpha", "--to", "beta", "--text", "hello");
    const provider = new JsonRpcProvider(chains[1].url, undefined, { cacheTimeout: -1 });
    const { payload } = await until("the message", async () => (await deployed({ provider }, chains[1]).received())[0]);
    expect(Buffer.from(payload).toString()).to.equal("hello");
    provider.destroy();
  });

  it("serves as a pair of Hardhat nodes for a deployment and a relay of one's own", async () => {
    project.configure({ networks: Object.fromEntries(chains.map(({ name, url }) => [name, { url }])) });
    const deployment = await project.json("btp:deploy", "--chains", "alpha,beta");
    expect(deployment.chains.alpha.bmc).not.to.equal(chains[0].bmc);
    await project.hardhat("btp:send", "--from", "beta", "--to", "alpha", "--data", "0x01", "--count", "3", "--reply");
    expect(await project.json("btp:relay", "--once")).to.include({ delivered: 2 + 3 + 3, failed: 0, pending: 0 });
  });

  it("refuses a port that is in use", () =>
    expectRefusal(project, ["crosschain:node", "--port", new URL(chains[0].url).port], "it is in use"));

  it("stops cleanly", async () => {
    node.child.kill("SIGINT");
    expect((await node.exit).code).to.equal(0);
    expect(existsSync(join(project.root, "cache/crosschain-node.json"))).to.be.false;
  });
});
