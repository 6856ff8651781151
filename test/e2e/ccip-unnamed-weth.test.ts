import { expect } from "chai";
import { startAnvil } from "../support/anvil";
import { KEY } from "../support/ccip-project";
import { linkedProject } from "../support/project";
import { startProxy } from "../support/server";

const DEPLOY = ["ccip:deploy", "--source", "home", "--dest", "bsc"];
const FUND = ["ccip:fund", "--amount", "1", "--wrap", "--dry-run"];

describe("A CCIP lane between real chains whose tokens were not named", () => {
  let project, nodes, fronts, made;
  const warningIn = async (...args) =>
    /On (.*), the bridge's "WETH" only wraps/.exec((await project.hardhat(...args)).stderr)?.[1];
  const doctor = async () =>
    JSON.parse((await project.start("ccip:doctor", "--json").exit).stdout).checks.find(
      ({ name }) => name === "tokens were named",
    );

  before(async () => {
    nodes = await Promise.all([138, 56].map((id) => startAnvil(id)));
    const asGeth = ({ method }, forward) => (method === "web3_clientVersion" ? { result: "Geth/v1.16.0" } : forward());
    fronts = await Promise.all(nodes.map(({ url }) => startProxy(url, asGeth)));
    project = linkedProject();
    const [home, bsc] = fronts.map(({ url }) => ({ url, accounts: [KEY] }));
    const quick = { confirmations: 0, pollIntervalMs: 50 };
    project.configure({ networks: { home, bsc }, crosschain: { networks: { home: quick, bsc: quick } } });
    project.env.PRIVATE_KEY = KEY;
  });
  after(async () => {
    project.remove();
    await Promise.all([...fronts, ...nodes].map((it) => it.stop()));
  });

  it("gets a warning from deploy, fund and the doctor", async () => {
    expect([await warningIn(...DEPLOY), await warningIn(...FUND)]).to.deep.equal(["home and bsc", "home and bsc"]);
    expect(await doctor()).to.include({ ok: true, warning: true });
  });

  it("also with a record of the first release, which does not say", async () => {
    made = JSON.parse(project.read("deployments/ccip.json"));
    project.write(
      "deployments/ccip.json",
      JSON.stringify(made, (key, value) => (key === "isWethNamed" ? undefined : value)),
    );
    expect((await doctor()).detail).to.match(/^On home and bsc, /);
  });

  it("and none once both are", async () => {
    const [source, dest] = [
      ["--source-weth", made.chains.home.weth],
      ["--dest-weth", made.chains.bsc.weth],
    ];
    expect([
      await warningIn(...DEPLOY, ...source),
      await warningIn(...DEPLOY, ...dest),
      await warningIn(...FUND),
    ]).to.deep.equal(["bsc", undefined, undefined]);
    expect(await doctor())
      .to.include({ ok: true })
      .and.not.have.property("warning");
  });
});
