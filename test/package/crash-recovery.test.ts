import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Transaction, Wallet } from "ethers";
import { version as hardhatVersion } from "hardhat/package.json";
import { developmentKey, startAnvil } from "../support/anvil";
import { noise } from "../support/arbitraries";
import { deployed } from "../support/consumer";
import { Project, until } from "../support/project";
import { startProxy } from "../support/server";

const KEY = developmentKey(0);
const RELAY = ["btp:relay", "--max-tx-bytes", "32768"];

describe("The packed plugin, installed in an empty project", function () {
  this.timeout(900_000);
  const project = new Project();
  let nodes = [];
  let proxy;
  after(async () => {
    project.remove();
    await Promise.all([proxy, ...nodes].map((it) => it?.stop()));
  });

  it("delivers 1,001 messages exactly once, in order and byte for byte, through kill -9 and a lost store", async () => {
    const install = [
      "install",
      "--prefer-offline",
      "--no-audit",
      "--no-fund",
      "--loglevel=error",
      `hardhat@${hardhatVersion}`,
      project.pack(),
    ];
    execFileSync("npm", install, { cwd: project.root, stdio: "inherit" });

    // The relay reaches beta through a proxy, so that it can be killed at an exact point of its work.
    nodes = await Promise.all([startAnvil(5001), startAnvil(5002)]);
    let onSend;
    proxy = await startProxy(nodes[1].url, async ({ method, params }, forward) =>
      method === "eth_sendRawTransaction" && onSend ? onSend(Transaction.from(params[0]), forward) : forward(),
    );
    project.configure({
      networks: { alpha: { url: nodes[0].url, accounts: [KEY] }, beta: { url: proxy.url, accounts: [KEY] } },
    });

    const { chains } = await project.json("btp:deploy", "--chains", "alpha,beta");
    const beta = deployed(nodes[1], chains.beta);
    const firstBlock = (await nodes[1].provider.getBlockNumber()) + 1;
    const expected = [];
    for (const [count, payload] of [
      [400, noise(32, "a")],
      [200, noise(32, "b")],
      [1, noise(100 * 1024)],
      [400, noise(32, "c")],
    ]) {
      await project.hardhat(
        "btp:send",
        "--from",
        "alpha",
        "--to",
        "beta",
        "--file",
        project.write("payload", payload),
        "--count",
        `${count}`,
      );
      expected.push(...Array(count).fill(payload));
    }

    /** Kills a new relay while it sends the first transaction that `picks` wants: before or after the node has it. */
    async function killAt(picks, moment) {
      const relay = project.start(...RELAY);
      onSend = async (transaction, forward) => {
        expect(transaction.serialized.length / 2 - 1).to.be.at.most(32_768);
        if (!picks(beta.bmc.interface.parseTransaction(transaction))) return forward();
        if (moment === "after") {
          await forward();
          await until("the transaction", () => nodes[1].provider.getTransactionReceipt(transaction.hash));
        }
        relay.child.kill("SIGKILL");
      };
      await relay.exit;
      expect(relay.child.signalCode, relay.output.stderr).to.equal("SIGKILL");
      onSend = undefined;
    }
    const nth = (n) => () => --n === 0;
    const fragment = (idx) => (call) => call?.name === "handleFragment" && call.args._idx === idx;
    const stored = async () =>
      (await beta.bmc.getFragmentStatus(chains.alpha.btpAddress, new Wallet(KEY).address)).received;

    await killAt(nth(1), "before");
    await killAt(nth(2), "after");
    await killAt(fragment(3n), "after");
    expect(await stored()).to.equal(0b11000n);
    rmSync(join(project.root, ".crosschain"), { recursive: true });
    await killAt(fragment(1n), "before");
    expect(await stored()).to.equal(0b11100n);
    await killAt(nth(4), "after");
    expect((await beta.received()).length).to.be.within(602, 1000);
    expect(await project.json(...RELAY, "--once")).to.include({ failed: 0, pending: 0 });

    const received = await beta.received();
    expect(received.map(({ sn }) => sn)).to.deep.equal(expected.map((_, i) => i + 1));
    expect(received.map(({ payload }) => payload)).to.deep.equal(expected);

    // Nor was anything paid for twice: every transaction stored a new fragment or brought new messages.
    const fragments = await beta.bmc.queryFilter("FragmentReceived", firstBlock);
    expect(fragments.map(({ args }) => Number(args.idx))).to.deep.equal([-4, 3, 2, 1, 0]);
    const useful = new Set(
      [...fragments, ...(await beta.bmc.queryFilter("MessageHandled", firstBlock))].map((log) => log.transactionHash),
    );
    const counts = await Promise.all(
      [firstBlock - 1, "latest"].map((tag) => nodes[1].provider.getTransactionCount(new Wallet(KEY).address, tag)),
    );
    expect(counts[1] - counts[0]).to.equal(useful.size);
  });
});
