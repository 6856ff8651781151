import { expect } from "chai";
import { concat, getBytes, toBeHex, ZeroAddress } from "ethers";
import hre from "hardhat";

/** ERC-7930: version 1, chain type eip155, and then the chain and the address, each after its length. */
function interoperable(chainId, address) {
  const chain = getBytes(toBeHex(chainId));
  return concat(["0x00010000", Uint8Array.of(chain.length), chain, "0x14", address]);
}

async function bridged() {
  const net = await hre.crosschain.devnet({ ccip: false });
  const ends = [];
  for (const chain of net.chains) {
    const gateway = await chain.deploy("ERC7786Gateway", [chain.bmc, chain.signers[0]]);
    await chain.addService("erc7786", gateway);
    ends.push({ chain, gateway, token: await chain.deploy("MockToken") });
  }
  // Each bridge names the other when it is made, so their addresses are worked out first.
  const addresses = await Promise.all(
    net.chains.map(async ({ signers: [from] }) =>
      hre.ethers.getCreateAddress({ from: from.address, nonce: await from.getNonce() }),
    ),
  );
  for (const [i, end] of ends.entries())
    end.bridge = await end.chain.deploy("OpenZeppelinBridge", [
      end.token,
      [[end.gateway, interoperable(net.chains[1 - i].chainId, addresses[1 - i])]],
    ]);
  for (const [i, { gateway, token, bridge }] of ends.entries()) {
    await gateway.addChain(net.chains[1 - i].chainId, net.chains[1 - i].btpNetwork);
    await token.approve(bridge, 10_000);
  }
  const [here, there] = ends;
  const [, payee] = net.beta.signers;
  return { net, here, there, payee, to: interoperable(net.beta.chainId, payee.address) };
}

describe("ERC7786Gateway", () => {
  const setUp = () => hre.crosschain.loadFixture(bridged);

  it("carries OpenZeppelin's BridgeERC20 there and back", async () => {
    const { net, here, there, payee, to } = await setUp();
    await there.token.transfer(there.bridge, 1000);
    const sending = here.bridge.crosschainTransfer(to, 700);
    await expect(sending)
      .to.emit(here.gateway, "MessageSent")
      .withArgs(
        hre.ethers.ZeroHash,
        interoperable(net.alpha.chainId, here.bridge.target),
        interoperable(net.beta.chainId, there.bridge.target),
        (it) => it.length > 2,
        0,
        [],
      );
    await expect(sending).to.changeBalanceOnDestination(payee, 700, there.token);
    await expect(
      there.bridge.crosschainTransfer(interoperable(net.alpha.chainId, payee.address), 300),
    ).to.changeBalanceOnDestination(payee, 300, here.token);
    expect(await here.token.balanceOf(here.bridge)).to.equal(400);
  });

  it("lets anyone send a failed message again, which then takes effect once", async () => {
    const { net, here, there, payee, to } = await setUp();
    await expect(here.bridge.crosschainTransfer(to, 700))
      .to.failOnDestination(there.token, "ERC20InsufficientBalance")
      .withArgs(there.bridge, 0, 700);
    expect(await here.gateway.queryFilter("Undelivered")).to.have.length(1);
    await there.token.transfer(there.bridge, 5000);
    const [
      {
        args: [sn, chainId, envelope],
      },
    ] = await here.gateway.queryFilter("Dispatched");
    const stranger = here.gateway.connect(net.alpha.signers[5]);
    for (const change of [700, 0])
      await expect(stranger.resend(sn, chainId, envelope)).to.changeBalanceOnDestination(payee, change, there.token);
    for (const forged of [
      [sn + 1n, chainId, envelope],
      [sn, 1, envelope],
      [sn, chainId, `${envelope}00`],
    ])
      await expect(stranger.resend(...forged)).to.be.revertedWithCustomError(stranger, "NotSent");
  });

  it("names the true sender, so that the bridge refuses anyone but its counterpart", async () => {
    const { net, here, there } = await setUp();
    await expect(here.gateway.sendMessage(interoperable(net.beta.chainId, there.bridge.target), "0x", []))
      .to.failOnDestination(there.bridge, "ERC7786RecipientUnauthorizedGateway")
      .withArgs(there.gateway, interoperable(net.alpha.chainId, net.alpha.signers[0].address));
  });

  it("does not count a message as taken by an account without code, nor from a network that it was not told of", async () => {
    const { net, here, to } = await setUp();
    await expect(here.gateway.sendMessage(to, "0x", [])).to.failOnDestination();
    const fresh = await net.beta.deploy("ERC7786Gateway", [net.beta.bmc, net.beta.signers[0]]);
    await net.beta.bmc.removeService("erc7786");
    await net.beta.addService("erc7786", fresh);
    await expect(here.gateway.sendMessage(to, "0x", []))
      .to.failOnDestination(fresh, "UnknownNetwork")
      .withArgs(net.alpha.btpNetwork);
  });

  it("does not count a message as taken by a contract that answers with anything but the selector", async () => {
    const { net, here, there, payee, to } = await setUp();
    // It returns a word of zeros.
    await net.beta.provider.send("hardhat_setCode", [payee.address, "0x60205ff3"]);
    await expect(here.gateway.sendMessage(to, "0x", []))
      .to.failOnDestination(there.gateway, "NotAccepted")
      .withArgs(payee.address);
  });

  it("refuses value, attributes, unknown chains, and a second pairing", async () => {
    const {
      net,
      here: { gateway },
      to,
      payee,
    } = await setUp();
    const refuses = (sending, error) => expect(sending).to.be.revertedWithCustomError(gateway, error);
    await refuses(gateway.sendMessage(to, "0x", [], { value: 1 }), "ValueNotSupported");
    await refuses(gateway.sendMessage(to, "0x", ["0x1234567890"]), "UnsupportedAttribute").withArgs("0x12345678");
    await refuses(gateway.sendMessage(interoperable(5, payee.address), "0x", []), "UnknownChain");
    await refuses(gateway.sendMessage(interoperable(net.beta.chainId, ZeroAddress), "0x", []), "InvalidRecipient");
    for (const pair of [
      [net.beta.chainId, "a.b"],
      [5, net.beta.btpNetwork],
      [0, "a.b"],
      [net.alpha.chainId, "a.b"],
      [5, ""],
    ])
      await refuses(gateway.addChain(...pair), "InvalidChain");
    await refuses(gateway.connect(net.alpha.signers[1]).addChain(5, "a.b"), "OwnableUnauthorizedAccount");
    expect([await gateway.supportsAttribute("0x12345678"), await gateway.networkOf(net.beta.chainId)]).to.deep.equal([
      false,
      net.beta.btpNetwork,
    ]);
  });
});
