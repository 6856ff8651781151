import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { getBytes, parseEther, parseUnits, toBeHex, toQuantity, Wallet } from "ethers";
import { version as hardhatVersion } from "hardhat/package.json";
import { tokenKit } from "../../plugin/btp/clients/contracts";
import * as btpAddress from "../../plugin/codecs/btp-address";
import { QUIRK_NAMES } from "../../plugin/testing/faults/quirks/table";
import { BTS__factory, EchoService__factory } from "../../typechain-types";
import { developmentKey, startAnvil } from "../support/anvil";
import { deployed } from "../support/consumer";
import { Project, until } from "../support/project";
import { startQuirkyFront } from "../support/quirky-front";

const [OWNER, RELAY, USER] = [0, 1, 2].map(developmentKey);
/** It has no key, so that only transfers change its balances. */
const PAYEE = "0x00000000000000000000000000000000000ca5e5";
/** Of messages and of transfers, in each direction. */
const COUNT = 50;
/** A node that prunes must keep a block's state for longer than its rate limit makes the relay wait. */
const BLOCK_MS = 1000;
const PAIRS_IN_A_BLOCK = 10;
const SETTINGS = { relayAccount: 1, pollIntervalMs: 1000, bumpAfterMs: 6000, lagMs: 6000 };

/** Under the first two nothing may be delivered, and the third takes no price that the others want. */
const INCOMPATIBLE = ["stuckFinalized", "noCancun", "freeGas"];
/** No real node has both of a pair, which are two answers to the same requests. Both nodes have all the others. */
const OWN = {
  alpha: ["removedLogs", "prunedStateNull", "laggingNode", "minimumGasPrice", "l1DataGas"],
  beta: ["orphanedLogs", "prunedStateEmpty", "frozenNode", "minimumTip", "lowBlockGasLimit"],
};
const SHARED = QUIRK_NAMES.filter((name) => ![...INCOMPATIBLE, ...OWN.alpha, ...OWN.beta].includes(name));
/** Besu's minimum price tells on a quiet chain, and geth's fee cap on a dear one. */
const BASE_FEES = { alpha: 7n, beta: parseUnits("100", "gwei") };

const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);
const AMOUNTS = Array.from({ length: COUNT }, (_, i) => BigInt(i + 1) * 10n ** 15n);
/** The token service's default fee is 0.1% and a millionth of a coin. */
const PAYMENTS = AMOUNTS.map((amount) => amount - amount / 1000n - 10n ** 12n);
const PAYLOADS = AMOUNTS.map((amount) => getBytes(toBeHex(amount, 32)));

describe("The packed plugin, between two nodes that have all compatible quirks at once", function () {
  this.timeout(900_000);
  const project = new Project();
  const chains = [];
  let isOver = false;
  let mining;
  after(async () => {
    isOver = true;
    await mining?.catch(() => undefined);
    project.remove();
    await Promise.all(chains.flatMap(({ front, anvil }) => [front.stop(), anvil.stop()]));
  });

  async function mine({ name, anvil }) {
    await anvil.provider.send("anvil_setNextBlockBaseFeePerGas", [toQuantity(BASE_FEES[name])]);
    await anvil.provider.send("evm_mine", []);
  }

  /** Mines a block, and undoes it if `isDoomed` then says so. The front goes on showing it. */
  async function mineOrphan(chain, isDoomed = () => true) {
    const { provider } = chain.anvil;
    const [height, snapshot] = [await provider.getBlockNumber(), await provider.send("evm_snapshot", [])];
    await mine(chain);
    if (!(await isDoomed())) return false;
    await chain.front.node.witnessFrom(height + 1);
    await provider.send("evm_revert", [snapshot]);
    await provider.send("evm_increaseTime", [1]);
    await mine(chain);
    return true;
  }

  it("delivers 200 messages and transfers, each exactly once, with exact balances", async () => {
    const quiet = ["--prefer-offline", "--no-audit", "--no-fund", "--loglevel=error"];
    await project.exec("npm", "install", ...quiet, `hardhat@${hardhatVersion}`, project.pack());
    const [networks, settings] = [{}, {}];
    for (const [i, name] of ["alpha", "beta"].entries()) {
      // Without the pruning, anvil writes the state of each old block to the home folder.
      const anvil = await startAnvil(5001 + i, "--prune-history", "4096");
      // The deploy task meets the quirks of prices. The BMC's code does not fit the gas that some of the others leave.
      const front = await startQuirkyFront(
        anvil.url,
        OWN[name].filter((it) => it.startsWith("minimum")),
      );
      chains.push({ name, anvil, front });
      [networks[name], settings[name]] = [{ url: front.url, accounts: [OWNER, RELAY] }, SETTINGS];
    }
    project.configure({ networks, crosschain: { networks: settings } });
    const { chains: records } = await project.json("btp:deploy", "--chains", "alpha,beta");

    for (const chain of chains) {
      const [record, user] = [records[chain.name], new Wallet(USER, chain.anvil.provider)];
      Object.assign(chain, {
        other: chains.find((it) => it !== chain),
        network: btpAddress.decode(record.btpAddress).network,
        received: deployed(chain.anvil, record).received,
        bts: BTS__factory.connect(record.bts, user),
        echo: EchoService__factory.connect(record.echo, user),
        relayed: () => chain.anvil.provider.getTransactionCount(new Wallet(RELAY).address),
      });
      await chain.anvil.provider.send("evm_setAutomine", [false]);
      await mine(chain);
      for (const name of [...SHARED, ...OWN[chain.name]]) await chain.front.node.begin(name);
    }
    const terms = (nonce) => ({ nonce, gasLimit: 600_000, gasPrice: 2n * BASE_FEES.beta });
    const transfer = ({ bts, other }, value, nonce) =>
      bts.transferNativeCoin(`btp://${other.network}/${PAYEE}`, { value, ...terms(nonce) });

    // Each front lists a transfer of 5 coins that its chain does not have, under the number of a true message.
    for (const chain of chains) {
      await transfer(chain, parseEther("5"), 0);
      await mineOrphan(chain);
      for (let i = 0; i < 20; i++) await mine(chain);
    }

    // Each chain also undoes the relay's first block. Users send for a while, so that lanes have work both ways.
    const relay = project.start("btp:relay");
    const produce = async (chain) => {
      const before = await chain.relayed();
      for (let i = 0; !isOver;) {
        const isSending = i < COUNT;
        for (const end = Math.min(COUNT, i + PAIRS_IN_A_BLOCK); i < end; i++) {
          await chain.echo.send(chain.other.network, PAYLOADS[i], terms(2 * i));
          await transfer(chain, AMOUNTS[i], 2 * i + 1);
        }
        if (chain.hasUndone || isSending) await mine(chain);
        else chain.hasUndone = await mineOrphan(chain, async () => (await chain.relayed()) > before);
        await sleep(BLOCK_MS);
      }
    };
    mining = Promise.all(chains.map(produce));

    const isDone = async ({ bts, received, hasUndone }) =>
      hasUndone && (await received()).length >= COUNT && (await bts.queryFilter("TransferEnd")).length >= COUNT;
    const areDone = async () => {
      expect(relay.child.exitCode, "the relay's exit code").to.equal(null);
      await Promise.race([mining, sleep(1000)]);
      return (await Promise.all(chains.map(isDone))).every(Boolean);
    };
    await until("every message and reply", areDone, 600_000).catch(({ message }) =>
      expect.fail(`${message}\n${relay.output.stdout.slice(-4000)}\n${relay.output.stderr.slice(-4000)}`),
    );
    relay.child.kill("SIGTERM");
    expect((await relay.exit).code, relay.output.stderr).to.equal(0);
    isOver = true;
    await mining;

    const again = await project.exec("npx", "--no", "--", "hardhat", "btp:relay", "--once", "--json");
    expect(JSON.parse(again.stdout)).to.include({ failed: 0, pending: 0 });

    for (const { name, anvil, bts, other } of chains) {
      expect(await other.received(), `messages from ${name}`).to.deep.equal(
        PAYLOADS.map((payload, i) => ({ sn: i + 1, payload })),
      );
      const wrapped = tokenKit.connect(await other.bts.coinId(await bts.getNativeCoinName()), other.anvil.provider);
      const mints = await wrapped.queryFilter(wrapped.filters.Transfer(undefined, PAYEE));
      expect(
        mints.map(({ args }) => args[2]),
        `payments from ${name}`,
      ).to.deep.equal(PAYMENTS);
      expect([await wrapped.balanceOf(PAYEE), await wrapped.totalSupply()]).to.deep.equal([
        sum(PAYMENTS),
        sum(PAYMENTS),
      ]);
      expect(await anvil.provider.getBalance(bts), `locked on ${name}`).to.equal(sum(AMOUNTS));
      expect((await bts.queryFilter("TransferEnd")).map(({ args }) => args[2])).to.deep.equal(AMOUNTS.map(() => 0n));
    }
    const idle = [...SHARED, ...OWN.alpha, ...OWN.beta].filter(
      (name) => !chains.some(({ front }) => front.node.hits.has(name)),
    );
    // The relay asks for a receipt only once its nonce is used, which an orphan's is not. Whether an estimate falls
    // between the relay's limit and the block's depends on how many messages happen to wait.
    expect(["orphanedReceipts", "unboundedEstimate"], "quirks that may change no answer").to.include.members(idle);
  });
});
