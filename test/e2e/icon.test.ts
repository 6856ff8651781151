import { expect } from "chai";
import { keccak256 } from "ethers";
import { serveIcon } from "../../plugin/testing/icon/icon-server";
import { developmentKey, startAnvil } from "../support/anvil";
import { deployed, expectRefusal } from "../support/consumer";
import { linkedProject, until } from "../support/project";
import { chain, expected, recorded, recordedHistory, replayNode } from "../support/recording";

describe("Tasks with ICON", () => {
  const history = recordedHistory();
  const running = [];
  let project, url;
  before(async () => {
    project = linkedProject();
    running.push(await serveIcon(replayNode(history), 0));
    url = running[0].url;
  });
  after(async () => {
    project.remove();
    await Promise.all(running.map((it) => it.stop?.() ?? it.close()));
  });

  it("btp:relay proves every recorded message to a BMC at the recorded address, under the gas cap, through kill -9", async () => {
    const anvil = await startAnvil(31337, "--gas-limit", "16777216");
    running.push(anvil);
    project.configure({ networks: { icon: { url }, eth: { url: anvil.url } } });
    const deploy = ["btp:deploy", "--chains", "icon,eth", "--verifier", "icon", "--icon-bmc", chain.bmc];
    await expectRefusal(project, deploy, "Give --icon-height");
    const { chains } = await project.json(...deploy, "--icon-height", "0", "--icon-hash", expected.blocks[0].hash);
    expect([chains.icon.btpAddress, chains.eth.btpAddress]).to.deep.equal([chain.src, chain.dst]);
    const { bmc, received } = deployed(anvil, chains.eth);

    const doomed = project.start("btp:relay");
    await until("some messages", async () => (await bmc.getStatus(chain.src)).rxSeq > 20n);
    doomed.child.kill("SIGKILL");
    await doomed.exit;
    expect(await project.json("btp:relay", "--once")).to.include({ failed: 0, pending: 0 });

    const handled = await bmc.queryFilter("MessageHandled", 0);
    expect(handled.map(({ args }) => [Number(args.seq), args.messageHash, args.outcome])).to.deep.equal(
      expected.messages.map(({ seq, msg }) => [seq, keccak256(msg), 0n]),
    );
    expect((await received()).map(({ payload }) => payload.length)).to.deep.equal(
      expected.messages.map(({ payloadLength }) => payloadLength),
    );
    for (let number = await anvil.provider.getBlockNumber(); number > 0; number--) {
      for (const hash of (await anvil.provider.getBlock(number)).transactions)
        expect((await anvil.provider.getTransactionReceipt(hash)).status).to.equal(1);
    }
  });

  describe("icon:verify", () => {
    it("lists the blocks and the link's messages", async () => {
      const { blocks, messages, validatorChanges } = await project.json(
        "icon:verify",
        "--url",
        url,
        "--from",
        "1",
        "--bmc",
        chain.bmc,
        "--next",
        chain.dst,
      );
      expect(blocks).to.deep.equal(expected.blocks.slice(1).map(({ height, hash }) => ({ height, hash })));
      expect(messages).to.deep.equal(
        expected.messages.map(({ seq, height, next, msg }) => ({ seq: `${seq}`, height, next, msg })),
      );
      expect(validatorChanges).to.deep.equal(expected.validatorChanges.map(({ height }) => height));
    });

    it("names the height and the cause of a failure", async () => {
      const { votes } = history.blocks[30];
      history.blocks[30].votes = history.blocks[29].votes;
      const { stdout } = await expectRefusal(
        project,
        ["icon:verify", "--url", url, "--from", "28", "--to", "32", "--json"],
        "Height 30: vote 0 is not a validator's signature",
      );
      history.blocks[30].votes = votes;
      expect(JSON.parse(stdout)).to.include({ height: 30 }).and.to.have.property("blocks").with.length(2);
    });

    it("refuses a wallet's address as the BMC", async () => {
      await expectRefusal(
        project,
        ["icon:verify", "--url", url, "--from", "1", "--bmc", chain.bmc.replace("cx", "hx")],
        "--bmc must be cx",
      );
    });
  });

  it("btp:decode knows a header as the node gives it", async () => {
    const { hash, height, logsBloom } = expected.blocks[27];
    expect(await project.json("btp:decode", "--type", "header", recorded("blocks")[27].header)).to.include({
      hash,
      height,
      logsBloom,
    });
  });

  it("crosschain:node serves an ICON chain, which btp:deploy can link to another chain for both directions", async () => {
    project.configure({ crosschain: { deployments: "second" } });
    const node = project.start("crosschain:node", "--port", "0", "--chains", "icon,beta", "--json");
    const anvil = await startAnvil(4003);
    running.push(anvil);
    await until("the node", () => node.output.stdout.endsWith("}\n"));
    const [icon] = JSON.parse(node.output.stdout).chains;

    project.configure({
      networks: { icon: { url: icon.url, accounts: [developmentKey(0)] }, eth: { url: anvil.url } },
      crosschain: { deployments: "second" },
    });
    await project.hardhat("btp:deploy", "--chains", "icon,eth", "--icon-bmc", icon.bmc);
    await project.hardhat("btp:send", "--from", "icon", "--to", "eth", "--text", "from ICON", "--reply");
    await project.hardhat("btp:send", "--from", "eth", "--to", "icon", "--text", "to ICON", "--reply");
    expect(await project.json("btp:relay", "--once")).to.include({ delivered: 2 + 2 + 2, failed: 0, pending: 0 });
  });
});
