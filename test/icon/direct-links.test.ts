import { expect } from "chai";
import { parseEther } from "ethers";
import hre from "hardhat";
import { checkIconTransfer } from "../../plugin/btp/icon/transfer-check";
import { iconWorld } from "../support/icon-world";

const ICX = "btp-0x3.icon-ICX";

describe("ICON and an EVM hub", () => {
  const addressOf = ({ records }, name) => records.get(name).btpAddress;
  const check = ({ deployment }, from, to) => checkIconTransfer(deployment(from), deployment(to), expect.fail);

  /** As `--hub hub` of the first release left it: the spoke has a route to ICON, and ICON has learned of the spoke. */
  async function behindHub() {
    const world = await iconWorld("hub", "spoke");
    const { link, bmcOn, targets } = world;
    await link(["hub", "spoke"]);
    await bmcOn("hub").removeLink(addressOf(world, "spoke"));
    await link(["icon", "hub"]);
    await bmcOn("hub").addLink(addressOf(world, "spoke"));
    await bmcOn("hub").addRelay(addressOf(world, "spoke"), targets.hub.relays);
    await bmcOn("spoke").addRoute(addressOf(world, "icon"), addressOf(world, "hub"));
    await world.addBts();
    await world.drain();
    return world;
  }

  it("links ICON to every chain, and pays its transfer on the spoke", async () => {
    const chains = ["icon", "hub", "a", "b"];
    const { icon, hub, a, b, relay } = await hre.crosschain.devnet({ chains, hub: "hub", ccip: false, bts: true });
    expect([...(await a.bmc.getLinks())]).to.have.members([hub.btpAddress, icon.btpAddress]);
    expect((await a.bmc.getRoutes()).map(({ dst }) => dst)).to.deep.equal([b.btpAddress]);

    const [, payee] = a.signers;
    await icon.bts.transferNativeCoin(a.btpAddressOf(payee), { value: parseEther("1") });
    await relay.drain();
    const paid = await Promise.all([hub, a, b].map(async ({ bts }) => (await bts.balanceOf(payee, ICX)).userBalance));
    expect(paid).to.deep.equal([0n, parseEther("0.998999"), 0n]);
    expect(await icon.bts.hasPendingRequest()).to.be.false;
  });

  for (const [first, second, all] of [
    [["a", "b"], ["icon", "a"], "icon,a,b"],
    [["icon", "a"], ["a", "b"], "icon,a,b"],
  ]) {
    it(`refuses to link ${second.join(" and ")} after ${first.join(" and ")}, from which ICON would learn a route`, async () => {
      const { link, records, bmcOn, warnings } = await iconWorld("a", "b");
      await link(first);
      await expect(link(second)).to.be.rejectedWith(
        new RegExp(`icon would reach b through a.*wrong chain.*btp:deploy --chains ${all}\``),
      );
      expect([...records.keys()]).to.have.members(first);
      expect(await bmcOn("a").getLinks()).to.have.length(1);

      await link(all.split(","));
      await link(second);
      expect([(await bmcOn("b").getLinks()).length, warnings]).to.deep.equal([2, []]);
    });
  }

  it("refuses transfers both ways in a deployment that has such a hub, and only warns at btp:deploy", async () => {
    const world = await behindHub();
    for (const [from, to] of [
      ["icon", "spoke"],
      ["spoke", "icon"],
    ])
      await expect(check(world, from, to)).to.be.rejectedWith(
        new RegExp(`${from} has no link to ${to}.*btp:deploy --chains ${from},${to}\``),
      );
    await check(world, "icon", "hub");
    await check(world, "hub", "spoke");

    await world.link(["hub", "spoke"], "hub");
    expect(world.warnings).to.have.length(1);
    expect(world.warnings[0]).to.match(/^icon reaches spoke through hub.*--chains icon,hub,spoke --hub hub`/);
  });

  it("repairs that deployment with the command that it names", async () => {
    const world = await behindHub();
    await world.link(["icon", "spoke"]);
    expect([[...(await world.bmcOn("spoke").getRoutes())], world.warnings]).to.deep.equal([[], []]);
    await check(world, "icon", "spoke");

    const { address, btpAddress } = world.client("spoke");
    await world.client("icon").transfer([{ coin: ICX, value: parseEther("1") }], btpAddress);
    await world.drain();
    const paidOn = async (name) => (await world.btsOn(name).balanceOf(address, ICX)).userBalance;
    expect([await paidOn("hub"), await paidOn("spoke")]).to.deep.equal([0n, parseEther("0.998999")]);
  });

  it("finds an owner's route around the link, on either side", async () => {
    const world = await iconWorld("a", "b");
    await world.link(["icon", "a", "b"]);
    const [icon, a, b] = ["icon", "a", "b"].map((name) => addressOf(world, name));

    await world.bmcOn("b").addRoute(icon, a);
    await expect(check(world, "icon", "b")).to.be.rejectedWith(`removeRoute("${icon}")`);
    await world.bmcOn("b").removeRoute(icon);

    await world.simulator.bmc.addRoute(b, a);
    await expect(check(world, "b", "icon")).to.be.rejectedWith(`removeRoute("${b}")`);
    await world.link(["icon", "a", "b"]);
    expect(world.warnings.join()).to.match(/^The BMC on icon routes b through a/);
  });
});
