import { expect } from "chai";
import { Wallet } from "ethers";
import { bmcMessage, relayMessage } from "../../plugin/codecs";
import { developmentKey, startAnvil } from "../support/anvil";
import { noise } from "../support/arbitraries";
import { deployed, expectRefusal } from "../support/consumer";
import { linkedProject, until } from "../support/project";
import { deadUrl, startProxy } from "../support/server";

const KEY = developmentKey(0);
const SEND = ["btp:send", "--from", "alpha", "--to", "beta"];

describe("Tasks against two anvil nodes", () => {
  let project, nodes, alpha, beta;
  const configure = ({ alpha: a, beta: b, ...rest } = {}) =>
    project.configure({
      networks: {
        alpha: { url: nodes[0].url, accounts: [KEY], ...a },
        beta: { url: nodes[1].url, accounts: [KEY], ...b },
      },
      ...rest,
    });
  const rxSeq = async () => Number((await beta.bmc.getStatus(alpha.btpAddress)).rxSeq);

  before(async () => {
    nodes = await Promise.all([startAnvil(4001), startAnvil(4002)]);
    project = linkedProject();
    configure();
    const { chains } = await project.json("btp:deploy", "--chains", "alpha,beta");
    [alpha, beta] = [deployed(nodes[0], chains.alpha), deployed(nodes[1], chains.beta)];
    await project.hardhat("btp:relay", "--once");
  });
  afterEach(() => configure());
  after(async () => {
    project.remove();
    await Promise.all(nodes.map((node) => node.stop()));
  });

  it("deploys a second time without a transaction", async () => {
    const heights = () => Promise.all(nodes.map(({ provider }) => provider.getBlockNumber()));
    const [before, record] = [await heights(), project.read("deployments/btp.json")];
    const { chains } = await project.json("btp:deploy", "--chains", "beta, alpha");
    expect([await heights(), project.read("deployments/btp.json")]).to.deep.equal([before, record]);
    expect(chains.alpha.btpAddress).to.equal(`btp://0xfa1.eth/${alpha.bmc.target}`);
  });

  it("relays through endpoints that fail in every way, and lets out no secret", async () => {
    let count = 0;
    const flaky = await Promise.all(
      nodes.map(({ url }) =>
        startProxy(url, async ({ method, params }, forward) => {
          const [{ fromBlock, toBlock } = {}] = params;
          if (method === "eth_getLogs" && toBlock - fromBlock > 2)
            return { status: 400, body: "no can do, /v3/SECRETtoken" };
          if (++count % 7 === 0)
            return { status: 429, error: { code: -32005, message: "request rate exceeded for SECRETtoken" } };
          const reply = await forward();
          return method === "eth_sendRawTransaction" && count % 2 === 0 ? { status: 502, body: "SECRETtoken" } : reply;
        }),
      ),
    );
    const dead = `${await deadUrl()}/?key=SECRETtoken`;
    const fallbacks = flaky.map(({ url }) => ({ fallbackUrls: [`${url}/v3/SECRETtoken`] }));
    configure({
      alpha: { url: dead },
      beta: { url: dead },
      crosschain: { networks: { alpha: fallbacks[0], beta: fallbacks[1] } },
    });

    const before = (await beta.received()).length;
    const sent = await project.hardhat(...SEND, "--data", "0xc0ffee", "--count", "12", "--json");
    const relayed = await project.hardhat("btp:relay", "--once", "--max-tx-bytes", "1024", "--json");
    await Promise.all(flaky.map((proxy) => proxy.stop()));

    expect(JSON.parse(sent.stdout).messages).to.have.length(12);
    expect(JSON.parse(relayed.stdout)).to.include({ delivered: 12, pending: 0 });
    expect((await beta.received()).slice(before).map(({ sn }) => sn - before)).to.deep.equal(
      Array.from({ length: 12 }, (_, i) => i + 1),
    );
    const files = project.storedText();
    expect([JSON.stringify([sent, relayed]), ...files].join())
      .not.to.include("SECRET")
      .and.not.include(KEY.slice(2));
  });

  for (const signal of ["SIGINT", "SIGTERM"]) {
    it(`runs as a service beside btp:send on one key, refuses a second relay, and stops on ${signal}`, async () => {
      const before = await rxSeq();
      const service = project.start("btp:relay", "--json");
      await until("the relay", () => service.output.stderr.includes("The store is"));
      await Promise.all([
        project.hardhat(...SEND, "--text", "ping", "--count", "10", "--reply"),
        expectRefusal(project, ["btp:relay", "--once"], "Another relay is already running on the store"),
      ]);
      await until("the replies", async () => {
        const [there, back] = [await beta.bmc.getStatus(alpha.btpAddress), await alpha.bmc.getStatus(beta.btpAddress)];
        return Number(there.rxSeq) === before + 10 && back.rxSeq === there.txSeq;
      });
      const health = await fetch(/Health is at (\S+)/.exec(service.output.stderr)[1]);
      const lanes = (await health.json()).lanes.map(({ name }) => name);
      expect([health.status, lanes]).to.deep.equal([200, ["alpha -> beta", "beta -> alpha"]]);
      service.child.kill(signal);
      const { code, stdout } = await service.exit;
      expect([code, JSON.parse(stdout).failed]).to.deep.equal([0, 0]);
      expect(await project.json("btp:relay", "--once")).to.include({ pending: 0 });
      expect((await alpha.bmc.getStatus(beta.btpAddress)).txSeq).to.equal(before + 10);
    });
  }

  it("shows a BTP message's state, and refuses to skip one", async () => {
    const { messages } = await project.json(...SEND, "--text", "look");
    await project.hardhat("btp:relay", "--once");
    expect(await project.json("crosschain:status", messages[0].txHash)).to.nested.include({
      state: "delivered",
      "hops[0].id": messages[0].seq,
    });
    await expectRefusal(project, ["crosschain:skip", messages[0].txHash], "delivers in order");
  });

  it("delivers again after anvil_reorg has undone a delivery", async () => {
    await project.hardhat(...SEND, "--text", "twice");
    await project.hardhat("btp:relay", "--once");
    const delivered = await rxSeq();
    await nodes[1].provider.send("anvil_reorg", [1, []]);
    expect(await rxSeq()).to.equal(delivered - 1);
    expect(await project.json("btp:relay", "--once")).to.include({ delivered: 1 });
    expect(await rxSeq()).to.equal(delivered);
  });

  describe("refuses", () => {
    it("a URL of another chain", async () => {
      configure({ beta: { url: nodes[0].url } });
      await expectRefusal(project, ["btp:relay", "--once"], "answers with chain id 4001, but 4002 was expected");
    });

    it("a relay key that is not registered, and then one without funds", async () => {
      const { privateKey, address } = Wallet.createRandom();
      configure({ beta: { accounts: [KEY, privateKey] }, crosschain: { networks: { beta: { relayAccount: 1 } } } });
      await expectRefusal(project, ["btp:relay", "--once"], `${address} is not a registered relay on beta`);
      await project.hardhat("btp:deploy", "--chains", "alpha,beta");
      await expectRefusal(project, ["btp:relay"], `${address} has no funds on beta`);
    });

    it("a payload that is too large or not hex", async () => {
      await expectRefusal(project, [...SEND, "--file", project.write("large", noise(131_073))], "at most 131072");
      await expectRefusal(project, [...SEND, "--data", "hello"], "To send text, use --text");
    });

    it("a damaged record, and leaves it as it is", async () => {
      configure({ crosschain: { deployments: "damaged" } });
      project.write("damaged/btp.json", '{"format": 1, "chains": {"alpha": {"chainId": "x"}}}');
      await expectRefusal(
        project,
        ["btp:deploy", "--chains", "alpha,beta"],
        "chains.alpha.chainId must be a whole number",
      );
      expect(project.read("damaged/btp.json").toString()).to.include('"x"');
    });
  });

  it("submits a relay message in fragments", async () => {
    const message = bmcMessage.encode({
      src: alpha.btpAddress,
      dst: beta.btpAddress,
      svc: "echo",
      sn: 9n,
      payload: noise(1000),
    });
    const { rxSeq: seq, rxHeight: height } = await beta.bmc.getStatus(alpha.btpAddress);
    const file = project.write(
      "message.bin",
      relayMessage.encode({
        receipts: [{ index: 0n, height, events: [{ next: beta.btpAddress, seq: seq + 1n, message }] }],
      }),
    );
    const { fragments } = await project.json(
      "btp:fragment",
      "--file",
      file,
      "--max-bytes",
      "700",
      "--from",
      "alpha",
      "--to",
      "beta",
    );
    expect(fragments.map(({ idx }) => idx)).to.deep.equal([-2, 1, 0]);
    expect((await beta.received()).at(-1)).to.deep.equal({ sn: 9, payload: noise(1000) });
  });

  it("names a recorded address without code after a node is restarted, and deploys afresh", async () => {
    await nodes[1].stop();
    nodes[1] = await startAnvil(4002);
    configure();
    await expectRefusal(project, ["btp:relay", "--once"], `There is no code at ${beta.bmc.target} on beta`);
    await project.hardhat("btp:deploy", "--chains", "alpha,beta");
    await project.hardhat(...SEND, "--text", "anew");
    expect(await project.json("btp:relay", "--once")).to.include({ delivered: 3, pending: 0 });
  });
});
