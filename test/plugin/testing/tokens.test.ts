import { expect } from "chai";
import { parseEther } from "ethers";
import hre from "hardhat";
import { ccipSend } from "../../support/ccip-devnet";

const BOB = `0x${"34".repeat(20)}`;

async function threeChains() {
  const net = await hre.crosschain.devnet({ chains: ["alpha", "beta", "gamma"] });
  const [here, there] = [await net.alpha.deploy("MockToken"), await net.beta.deploy("MockToken")];
  return { ...net, here, there, six: await net.beta.deploy("DevnetToken", ["Six", "SIX", 6]) };
}

describe("A devnet's tokens", () => {
  const setUp = () => hre.crosschain.loadFixture(threeChains);

  it("include LINK for fees, BnM that is burnt and minted, and the router's wrapped coin", async () => {
    const { alpha, gamma } = await setUp();
    const { link, bnm, weth, router } = alpha.ccip;
    await link.mint(alpha.signers[0], parseEther("1"));
    await link.approve(router, parseEther("1"));
    await bnm.drip(alpha.signers[0]);
    const tx = ccipSend(alpha, gamma, BOB, { token: bnm, amount: parseEther("0.25"), feeToken: link });
    await expect(tx).to.changeBalanceOnDestination(BOB, parseEther("0.25"), gamma.ccip.bnm);
    expect([await bnm.totalSupply(), await link.balanceOf(router)]).to.deep.equal(["0.75", "0.0003"].map(parseEther));
    expect(await router.getWrappedNative()).to.equal(weth.address);
  });

  it("take in a user's, with twins that are minted for what is locked, on every lane", async () => {
    const { alpha, beta, gamma, here, addToken } = await setUp();
    const tokens = await addToken({ alpha: here });
    expect(tokens.alpha).to.equal(here);
    const facts = (token) => Promise.all([token.name(), token.symbol(), token.decimals()]);
    expect(await facts(tokens.gamma)).to.deep.equal(await facts(here));

    await expect(ccipSend(alpha, beta, beta.signers[0], { token: here, amount: 100 })).to.be.delivered;
    await expect(ccipSend(beta, gamma, gamma.signers[0], { token: tokens.beta, amount: 60 })).to.be.delivered;
    const home = ccipSend(gamma, alpha, BOB, { token: tokens.gamma, amount: 10 });
    await expect(home).to.changeBalanceOnDestination(BOB, 10, here);
    const locked = await here.balanceOf(await alpha.ccip.router.getLockPool(beta.ccip.selector, here));
    expect([locked, await tokens.beta.totalSupply(), await tokens.gamma.totalSupply()]).to.deep.equal([90, 40, 50]);
  });

  it("take in one that exists on two chains, by its addresses, and pay it at once", async () => {
    const { alpha, beta, here, there, addToken } = await setUp();
    const tokens = await addToken({ alpha: here.address, beta: { address: there.address, abi: there.abi } });
    expect(tokens.beta.address).to.equal(there.address);
    await expect(ccipSend(alpha, beta, BOB, { token: here, amount: 5 })).to.changeBalanceOnDestination(BOB, 5, there);
    await expect(ccipSend(beta, alpha, BOB, { token: there, amount: 9 })).to.changeBalanceOnDestination(BOB, 9, here);
  });

  it("take in a further fee token, at a price in its own decimals, in which no gas is free", async () => {
    const { alpha, beta, six, addFeeToken } = await setUp();
    await addFeeToken({ beta: six });
    await six.drip(beta.signers[0]);
    await six.approve(beta.ccip.router, 10 ** 6);
    await expect(ccipSend(beta, alpha, BOB, { feeToken: six, gasLimit: 7 })).to.changeTokenBalance(
      six,
      beta.ccip.router,
      107,
    );
  });

  for (const [what, add, complaint] of [
    ["unequal decimals", (it) => it.addToken({ alpha: it.here, beta: it.six }), /MOCK .* 18 decimals and SIX .* has 6/],
    ["a token of another chain", (it) => it.addToken({ alpha: it.there }), "where it has no code"],
    ["a contract that is no token", (it) => it.addToken({ alpha: it.alpha.echo }), "is not an ERC-20 token"],
    ["a token that is carried already", (it) => it.addToken({ alpha: it.alpha.ccip.bnm }), "can be sent already"],
    ["an unknown chain", (it) => it.addToken({ alpah: it.here }), 'names "alpah", but the chains with CCIP are'],
    ["a token without its chain", (it) => it.addToken(it.here), "takes contracts by chain"],
    ["a token as a pool", (it) => it.addPools({ alpha: it.here, beta: it.there }), "cannot drive the pool"],
  ]) {
    it(`refuse ${what}, and send nothing`, async () => {
      const net = await setUp();
      const heights = () => Promise.all(net.chains.map(({ provider }) => provider.getBlockNumber()));
      const before = await heights();
      await expect(add(net)).to.be.rejectedWith(complaint);
      expect(await heights()).to.deep.equal(before);
    });
  }

  it("are held by the relay where an admin has routed unequal decimals, or given a pool the wrong ones", async () => {
    const { alpha, beta, relay, here, six, addToken } = await setUp();
    const { beta: twin } = await addToken({ alpha: here });
    const [{ router }, { selector }] = [beta.ccip, alpha.ccip];
    const route = (await router.getPoolRoute(selector, here)).toObject();
    const tx = await ccipSend(alpha, beta, BOB, { token: here, amount: 5 });

    const payer = await beta.deploy("CCIPRelayBridge", [router, six, beta.signers[0]]);
    await six.drip(payer);
    await router.setTokenRoute(selector, here, [payer, 300_000]);
    await expect(relay.drain()).to.be.rejectedWith(/has 18 decimals and .* has 6, and its pool does not convert/);
    await router.setPoolRoute(selector, here, { ...route, sourceDecimals: 6 });
    await expect(relay.drain()).to.be.rejectedWith("takes it to have 6");
    await router.setPoolRoute(selector, here, route);
    await expect(tx).to.changeBalanceOnDestination(BOB, 5, twin);
  });
});
