import { expect } from "chai";
import { parseEther, Wallet } from "ethers";
import { evmAddressOf } from "../../plugin/testing/icon/evm-contracts";
import { serveIcon } from "../../plugin/testing/icon/icon-server";
import { BMC__factory, BTS__factory } from "../../typechain-types";
import { developmentKey, startAnvil } from "../support/anvil";
import { expectRefusal } from "../support/consumer";
import { simulatedIcon } from "../support/icon-world";
import { linkedProject } from "../support/project";

const PAYEE = `0x${"56".repeat(20)}`;

describe("The token service's tasks with ICON", () => {
  let project, icon, server, anvil, chains, own;
  const [out, back] = [
    ["--from", "icon", "--to", "eth"],
    ["--from", "eth", "--to", "icon"],
  ];
  const signer = () => new Wallet(developmentKey(0), anvil.provider);

  before(async () => {
    icon = await simulatedIcon();
    own = await icon.addToken(parseEther("10"));
    [server, anvil] = await Promise.all([serveIcon(icon.simulator.node, 0), startAnvil(1001)]);
    project = linkedProject();
    project.configure({
      networks: { icon: { url: server.url, accounts: [icon.privateKey] }, eth: { url: anvil.url } },
    });
    const flags = ["--chains", "icon,eth", "--icon-bmc", icon.bmc, "--tokens", `icon:${own.address}`, "--json"];
    const { stdout, stderr } = await project.hardhat("btp:deploy", ...flags);
    expect(stderr).not.to.include("sending disabled");
    ({ chains } = JSON.parse(stdout));
  });
  after(async () => {
    project.remove();
    await Promise.all([server.close(), anvil.stop()]);
  });

  it("btp:transfer deposits ICON's own token, uses what a failed transfer has left, and approves a wrapped one", async () => {
    const held = () => own.token.balanceOf(evmAddressOf(icon.address));
    const send = ["btp:transfer", ...out, "--coin", "MOCK", "--recipient", PAYEE, "--amount"];
    const service = BTS__factory.connect(
      evmAddressOf(chains.icon.bts),
      await own.token.runner.provider.getSigner(evmAddressOf(icon.address)),
    );
    await service.setPeer("0x3e9.eth", false);
    await expectRefusal(project, [...send, "2"], "2.0 btp-0x3.icon-MOCK stay deposited with the token service");
    expect(await held()).to.equal(parseEther("8"));
    await service.setPeer("0x3e9.eth", true);

    const { coin } = await project.json(...send, "3");
    expect(await held()).to.equal(parseEther("7"));
    await project.hardhat("btp:transfer", ...back, "--amount", "2");
    await project.hardhat("btp:relay", "--once");
    const bts = BTS__factory.connect(chains.eth.bts, anvil.provider);
    expect((await bts.balanceOf(PAYEE, coin)).userBalance).to.equal(parseEther("2.996999"));

    const wrapped = await project.json("btp:transfer", ...out, "--coin", "ETH", "--amount", "max");
    expect(BigInt(wrapped.value) + BigInt(wrapped.fee)).to.equal(parseEther("1.997999"));
  });

  it("btp:deploy warns, and btp:transfer refuses both ways, where sending is disabled", async () => {
    await icon.simulator.disableSending();
    const { stderr } = await project.hardhat("btp:deploy", "--chains", "icon,eth");
    expect(stderr).to.match(/has sending disabled.*528a3230/);
    const block = await anvil.provider.getBlockNumber();
    for (const way of [out, back])
      await expectRefusal(project, ["btp:transfer", ...way, "--amount", "1"], "has sending disabled");
    expect(await anvil.provider.getBlockNumber()).to.equal(block);
  });

  it("btp:transfer and btp:send refuse both ways without a direct link, and say how to make one", async () => {
    await (await BMC__factory.connect(chains.eth.bmc, signer()).removeLink(chains.icon.btpAddress)).wait();
    await icon.simulator.bmc.removeLink(chains.eth.btpAddress);
    for (const way of [out, back]) {
      const remedy = `Link them directly, with \`npx hardhat btp:deploy --chains ${way[1]},${way[3]}\``;
      await expectRefusal(project, ["btp:transfer", ...way, "--amount", "1"], remedy);
      await expectRefusal(project, ["btp:send", ...way, "--text", "hello"], remedy);
    }
  });
});
