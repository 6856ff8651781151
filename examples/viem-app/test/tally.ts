import assert from "node:assert/strict";
import { it } from "node:test";
import hre from "hardhat";
import { getContract, pad, parseEther, zeroAddress } from "viem";

const FEE = { value: parseEther("0.001") };

async function tallies() {
  const net = await hre.crosschain.devnet();
  const here = await net.alpha.connection.viem.deployContract("Tally", [net.alpha.ccip.router.address]);
  const there = await net.beta.connection.viem.deployContract("Tally", [net.beta.ccip.router.address]);
  return { ...net, here, there };
}

it("adds a number on the other chain", async () => {
  const { beta, assertions, here, there } = await hre.crosschain.loadFixture(tallies);
  const hash = await here.write.add([beta.ccip.selector, there.address, 7n], FEE);
  await assertions.emitted(hash, there, "Added", [here, 7n]);
  assert.equal(await there.read.total(), 7n);
});

it("refuses a large one there", async () => {
  const { beta, assertions, here, there } = await hre.crosschain.loadFixture(tallies);
  const hash = await here.write.add([beta.ccip.selector, there.address, 101n], FEE);
  await assertions.failed(hash, there, "TooLarge", [101n]);
});

it("waits while the lane is held", async () => {
  const { beta, assertions, faults, relay, here, there } = await hre.crosschain.loadFixture(tallies);
  const hash = await here.write.add([beta.ccip.selector, there.address, 7n], FEE);
  await faults.hold(hash);
  await relay.drain();
  assert.equal(await there.read.total(), 0n);
  faults.release();
  await assertions.delivered(hash);
});

it("sends a token through the router", async () => {
  const { alpha, beta, assertions } = await hre.crosschain.loadFixture(tallies);
  const [client] = await alpha.connection.viem.getWalletClients();
  const bnm = getContract({ address: alpha.ccip.bnm.address, abi: alpha.ccip.bnm.abi, client });
  const router = getContract({ address: alpha.ccip.router.address, abi: alpha.ccip.router.abi, client });
  await bnm.write.drip([client.account.address]);
  await bnm.write.approve([router.address, 5n]);

  const tokenAmounts = [{ token: bnm.address, amount: 5n }];
  const receiver = pad(client.account.address);
  const hash = await router.write.ccipSend(
    [beta.ccip.selector, { receiver, data: "0x", tokenAmounts, feeToken: zeroAddress, extraArgs: "0x" }],
    FEE,
  );
  await assertions.balanceChanged(hash, client, 5n, beta.ccip.bnm);
});
