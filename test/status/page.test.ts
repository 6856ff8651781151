import { expect } from "chai";
import { JsonRpcProvider, NonceManager, Wallet } from "ethers";
import { BTS__factory, MockToken__factory } from "../../typechain-types";
import { startAnvil } from "../support/anvil";
import { launchChromium } from "../support/browser";
import { KEY, laneOf, startRelay } from "../support/ccip-project";
import { startExplorer } from "../support/explorer";
import { linkedProject, until } from "../support/project";

describe("The status page, in Chromium", () => {
  let project, browser, page, troubles;
  before(async () => {
    project = linkedProject();
    browser = await launchChromium();
  });
  afterEach(async () => {
    await page?.close();
    expect(troubles).to.deep.equal([]);
  });
  after(async () => {
    project.remove();
    await browser?.close();
  });

  /** Script errors, broken policies and requests to other servers are noted. */
  async function open(url, options = {}) {
    page = await browser.newPage(options);
    page.setDefaultTimeout(60_000);
    troubles = [];
    page.on("pageerror", ({ message }) => troubles.push(message));
    page.on("console", (it) => /Content Security/i.test(it.text()) && troubles.push(it.text()));
    page.on("request", (it) => new URL(it.url()).origin === new URL(url).origin || troubles.push(it.url()));
    await page.goto(url);
  }
  const sees = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
  const answerTo = (question) => page.locator("#answers > div", { hasText: question }).locator(".answer");

  describe("of a relay on two anvil nodes", () => {
    let nodes, lane, relay, url;
    before(async () => {
      nodes = await Promise.all([138, 56].map((chainId) => startAnvil(chainId)));
      const [home, bsc] = nodes.map((it) => ({ url: it.url, accounts: [KEY] }));
      project.configure({ networks: { home, bsc } });
      project.write(".env", `PRIVATE_KEY=${KEY}\nSOURCE_POLL_INTERVAL_MS=50`);
      lane = await laneOf(await project.json("ccip:deploy", "--source", "home", "--dest", "bsc"), ...nodes);
      await project.hardhat("ccip:fund", "--amount", "10", "--wrap");
      relay = await startRelay(project, "ccip:relay");
      url = /The status page is at (\S+),/.exec(relay.output.stdout)[1];
    });
    after(() => Promise.all(nodes.map((it) => it.stop())));

    it("watches a lane pause, and a message go from queued to delivered", async () => {
      await open(url);
      await sees("#lanes .state", "idle");
      await project.hardhat("ccip:pause");
      const id = await lane.transfer(Wallet.createRandom().address, "1");
      await sees("#lanes .state", "paused");
      await sees("#picture .lane", "CCIP · paused · 1 queued");
      await sees("summary .state", "queued");
      await page.locator("summary").press("Enter");
      await sees(".trace li .state", "pending");

      await project.hardhat("ccip:unpause");
      await sees("summary .state", "delivered");
      await sees("#lanes .state", "idle");
      await sees(".trace li .state", "delivered");
      const { lastDelivery } = await relay.health();
      expect(await page.locator(".trace").innerText())
        .to.include(id)
        .and.include(lastDelivery.txHash);
      expect(await page.locator("summary:focus").count(), "the focus stays").to.equal(1);
      await sees("#queue-words", /^0 messages queued\. The most in the last .* was 1\.$/);
    });

    it("answers the six questions, also through explorer:serve, where a relay that has gone is a snapshot", async () => {
      project.env.CCIP_RELAY_HEALTH_URL = `${url}healthz`;
      const explorer = await startExplorer(project, "--chain", "home");
      await open(explorer.url);
      await sees("#overall", /^Operational$/);
      const [current, , ...others] = await page.locator(".answer").allInnerTexts();
      const block = `Block ${await nodes[0].provider.getBlockNumber()}`;
      expect([current, ...others].map((it) => it.replace("medium confidence", ""))).to.deep.equal([
        "Yes",
        block,
        "Live",
        "None",
        "All reported",
      ]);
      await sees("summary .state", "delivered");

      await relay.stop();
      await sees("#lanes .state", "was idle");
      expect([await answerTo("snapshot?").innerText(), await page.locator("#notice").innerText()]).to.deep.equal([
        "Snapshot",
        "",
      ]);
      await explorer.stop();
    });
  });

  describe("of crosschain:node", () => {
    let node, chains, statusUrl;
    before(async () => {
      project.configure({});
      node = project.start("crosschain:node", "--port", "0", "--chains", "alpha,besu", "--json");
      await until("the node", () => node.output.stdout.endsWith("}\n"));
      ({ chains, statusUrl } = JSON.parse(node.output.stdout));
    });

    it("keeps a chain's text as text, fits a dark phone, and is searched by keyboard", async () => {
      const markup = '<img src=x onerror="alert(1)"><b>coin</b>';
      const provider = new JsonRpcProvider(chains[0].url, undefined, { cacheTimeout: -1, pollingInterval: 20 });
      const owner = new NonceManager(new Wallet(KEY, provider));
      const [bts, token] = [BTS__factory.connect(chains[0].bts, owner), await new MockToken__factory(owner).deploy()];
      await bts.register(markup, "", 0, 0, 0, token);
      await token.approve(bts, 5);
      const { hash } = await bts.transfer(markup, 5, chains[1].btpAddress);
      provider.destroy();

      await open(statusUrl, { viewport: { width: 320, height: 640 }, colorScheme: "dark" });
      await sees("#anchors .state", "anchored");
      await page.keyboard.press("Tab");
      await page.keyboard.press("Enter");
      await page.keyboard.type(markup);
      await page.keyboard.press("Enter");
      await sees("#found", "No message has that id or hash.");
      await page.keyboard.press("Control+A");
      await page.keyboard.type(` ${hash} `);
      await page.keyboard.press("Enter");
      await sees("#found", "1 message found.");
      for (const key of ["Tab", "Tab", "Enter"]) await page.keyboard.press(key);
      await sees(".trace li", "refused: unregistered coin");

      expect(await page.locator(".trace").innerText()).to.include(`5 units of ${markup}`);
      expect(await page.locator("img, b").count()).to.equal(0);
      expect(page.url()).to.equal(`${statusUrl}/?q=${hash}`);
      const [width, background] = await page.evaluate(
        "[document.documentElement.scrollWidth, getComputedStyle(document.body).backgroundColor]",
      );
      expect([width, Math.max(...background.match(/\d+/g)) < 64]).to.deep.equal([320, true]);
    });

    it("says that it shows a snapshot, and how old, while its server hangs and when that has gone", async () => {
      await open(statusUrl);
      await sees(".answer", "Live");
      node.child.kill("SIGSTOP");
      try {
        await sees("#notice", /This is a snapshot from ([6-9]|\d\d) s ago/);
        expect(await answerTo("snapshot?").innerText()).to.equal("Snapshot");
        expect(await page.locator("#lanes li").count()).to.equal(5);
      } finally {
        node.child.kill("SIGCONT");
      }
      await sees(".answer", "Live");
      expect(await page.locator("#notice").innerText()).to.equal("");

      node.child.kill("SIGINT");
      expect((await node.exit).code).to.equal(0);
      await sees("#notice", "This is a snapshot from");
    });
  });
});
