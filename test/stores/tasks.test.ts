import { expect } from "chai";
import { parseEther, Wallet } from "ethers";
import { startAnvil } from "../support/anvil";
import { KEY, laneOf, startRelay } from "../support/ccip-project";
import { expectRefusal } from "../support/consumer";
import { query, startPostgres } from "../support/postgres";
import { linkedProject, until } from "../support/project";

const { address: BOB } = Wallet.createRandom();

describe("The tasks with CROSSCHAIN_DATABASE_URL", () => {
  let project, nodes, server, lane, skipped, active, standby;
  const outputs = [];
  const start = async () => {
    const worker = await startRelay(project, "ccip:relay");
    outputs.push(worker.output);
    return worker;
  };
  const isIn = (worker, state) => worker.reaches(`a worker that is ${state}`, (health) => health.state === state);
  const deliverOne = async () => lane.paid(await lane.transfer(BOB, "1"));

  before(async () => {
    [server, ...nodes] = await Promise.all([startPostgres(), startAnvil(4001), startAnvil(4002)]);
    project = linkedProject();
    const [alpha, beta] = nodes.map(({ url }) => ({ url, accounts: [KEY] }));
    project.configure({ networks: { alpha, beta } });
    project.env.PRIVATE_KEY = KEY;
    lane = await laneOf(await project.json("ccip:deploy", "--source", "alpha", "--dest", "beta"), ...nodes);
    await project.hardhat("ccip:fund", "--amount", "10", "--wrap");
  });
  after(async () => {
    project.remove();
    await Promise.all([server, ...nodes].map((it) => it.stop()));
  });

  it("moves a lane from its file once that is not in use, and keeps its skips", async () => {
    const old = await start();
    skipped = await lane.transfer(BOB, "50");
    await isIn(old, "held");
    await project.hardhat("crosschain:skip", skipped);
    project.write(".env.beta", `${project.read(".env.beta")}\nCROSSCHAIN_DATABASE_URL=${server.url}\n`);
    await expectRefusal(project, ["ccip:relay", "--once"], "Another relay is already running");
    await old.stop();
    await lane.transfer(BOB, "1");
    const result = await project.json("ccip:relay", "--once");
    expect(result).to.include({ delivered: 1, skipped: 1, store: server.url.replace(/relay:.*@/, "") });
    await project.exec("rm", "-r", ".crosschain");
  });

  it("has one worker serve the lane, as the other tasks see", async () => {
    [active, standby] = [await start(), await start()];
    await deliverOne();
    expect(await isIn(standby, "standby")).to.include({ code: 200, status: "ok" });
    const { lanes } = await project.json("crosschain:status");
    expect(lanes.map(({ worker }) => worker)).to.match(new RegExp(`^[^,]+:${active.child.pid}$`));
    expect(await project.json("crosschain:status", skipped)).to.include({ state: "skipped" });
  });

  it("hands over from a worker that is frozen, which stands by when it wakes", async () => {
    active.child.kill("SIGSTOP");
    await deliverOne();
    active.child.kill("SIGCONT");
    await isIn(active, "standby");
    expect(active.output.stdout).to.include("This worker has lost the lane");
    [active, standby] = [standby, active];
  });

  it("outlives a crash of the database", async () => {
    const third = await start();
    await server.halt();
    for (const worker of [active, standby]) expect(await isIn(worker, "failing")).to.include({ code: 503 });
    await expectRefusal(project, ["crosschain:skip", skipped], "does not answer");
    outputs.push(await project.start("ccip:doctor").exit);
    expect(await third.stop()).to.include({ code: 0 });
    const id = await lane.transfer(BOB, "1");
    await server.resume();
    await lane.paid(id);
    const states = () => Promise.all([active, standby].map(async (it) => (await it.health()).state));
    await until("one of each", async () => `${(await states()).sort()}` === "idle,standby");
    if ((await states())[0] === "standby") [active, standby] = [standby, active];
  });

  it("hands over from a worker that is killed", async () => {
    await active.stop("SIGKILL");
    await deliverOne();
    expect(await lane.dest.weth.balanceOf(BOB)).to.equal(parseEther("5"));
  });

  it("prunes beside a worker, which goes on", async () => {
    await isIn(standby, "idle");
    await expectRefusal(project, ["crosschain:prune", "--older-than", "59m"], "must be at least 1h");
    await query(server.url, "UPDATE crosschain.items SET finished_at = finished_at - 2 * 86400000");
    expect(await project.json("crosschain:prune")).to.include({ pruned: 0 });
    const { stdout } = await project.hardhat("crosschain:prune", "--older-than", "1d");
    expect(stdout).to.include("alpha -> beta (ccip, profile beta): 4 messages pruned, 2 kept.");
    await deliverOne();
    expect(await lane.dest.weth.balanceOf(BOB)).to.equal(parseEther("6"));
  });

  it("gives its lease up when it is stopped, and has printed no password", async () => {
    expect(await standby.stop()).to.include({ code: 0 });
    expect(await query(server.url, "SELECT FROM crosschain.leases")).to.deep.equal([]);
    const { stderr } = await expectRefusal(
      project,
      ["crosschain:status", "--store", server.url],
      "--store names a SQLite file",
    );
    project.env.CROSSCHAIN_DATABASE_URL = decodeURIComponent(server.url);
    outputs.push(await expectRefusal(project, ["crosschain:skip", skipped], "must be a URL"));
    expect(JSON.stringify([outputs, stderr])).to.not.include("SECRET");
  });
});
