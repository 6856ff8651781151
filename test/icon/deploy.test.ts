import { expect } from "chai";
import hre from "hardhat";
import { deployBtp } from "../../plugin/btp/deploy";
import { lanesBetween } from "../../plugin/btp/links";
import { IconAccount, IconChain } from "../../plugin/chains/icon";
import { IconSimulator } from "../../plugin/testing/icon/simulator";
import { startChain } from "../../tasks/hosts/hardhat2/local-chain";
import { deployWith, relayOf } from "../support/icon-link";
import { recorded } from "../support/recording";

describe("Deploying with an ICON chain", () => {
  const OTHER_HASH = `0x${"11".repeat(32)}`;

  async function iconTarget() {
    const { privateKey, address } = recorded("send-transaction");
    const simulator = await IconSimulator.start(await startChain(hre, "icon", 31338), 3, 1, [address]);
    const chain = await IconChain.connect({ name: "icon", endpoints: [simulator.node] });
    const bmc = simulator.contracts.addressOf(simulator.bmc.target);
    return { chain, owner: new IconAccount(chain, privateKey), relays: [address], bmc, simulator };
  }

  /** A link that has carried a message each way. */
  async function inUse() {
    const target = await iconTarget();
    const it = await deployWith(target);
    await it.echo.ping("0x3.icon", "0x01");
    const { relay } = await relayOf(
      await lanesBetween([{ ...it.iconDeployment, relay: target.owner }, await it.evmDeployment()]),
    );
    await relay.drain();
    const again = (changes) => {
      const targets = it.targets.with(0, { ...it.targets[0], ...changes });
      return deployBtp({ targets, records: it.records, save: () => undefined, log: () => undefined });
    };
    return { ...it, target, again };
  }

  it("refuses a wrong block or BMC before it records or pays for anything", async () => {
    const target = await iconTarget();
    const echo = target.simulator.contracts.addressOf(target.simulator.echo.target);
    for (const [changes, error] of [
      [{ trusted: { height: 9999 } }, "icon has no block 9999 to trust"],
      [{ trusted: { height: 0, hash: OTHER_HASH } }, "not the one given with --icon-hash"],
      [{ bmc: echo }, `--icon-bmc names ${echo}, which is not a BMC on icon`],
    ]) {
      const saved = [];
      const targets = [{ kind: "icon", ...target, ...changes }];
      await expect(deployBtp({ targets, records: new Map(), save: (name) => saved.push(name) })).to.be.rejectedWith(
        error,
      );
      expect(saved).to.be.empty;
    }
  });

  it("holds a later run's flags against the verifier that is there", async () => {
    const { target, iconDeployment, again } = await inUse();
    const { height, hash } = await target.chain.blockHeader(iconDeployment.record.block);
    expect(await again({ trusted: { height, hash } })).to.have.length(2);
    await expect(again({ trusted: { height: height + 1 } })).to.be.rejectedWith(
      `trusts block ${height}, ${hash}, not the one given`,
    );
  });

  it("notices that ICON was reset", async () => {
    const { again } = await inUse();
    await expect(again(await iconTarget())).to.be.rejectedWith("which this node does not have");
  });

  it("notices that the EVM chain was reset, whose new messages would pass for old ones", async () => {
    const { target } = await inUse();
    await expect(deployWith(target)).to.be.rejectedWith("icon has received up to #2 from beta, which has sent only 1");
  });
});
