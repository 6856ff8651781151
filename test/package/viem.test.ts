import { expect } from "chai";
import { installExample, installNode } from "../support/installed";
import { Project } from "../support/project";

const SURPRISES = `
import assert from "node:assert/strict";
import { it } from "node:test";
import hre from "hardhat";
import { createPublicClient, custom, getContract, pad, zeroAddress } from "viem";

const FEE = { value: 10n ** 16n };

it("takes viem's contracts, clients and receipts, and types what it deploys", async () => {
  const { alpha, beta, assertions, trace } = await hre.crosschain.devnet();
  const [, client] = await alpha.connection.viem.getWalletClients();
  const router = getContract({ address: alpha.ccip.router.address, abi: alpha.ccip.router.abi, client });
  const here = await alpha.deploy("Tally", [router], { signer: client });
  const there = await beta.deploy("Tally", [beta.ccip.router]);
  assert.equal(here.deploymentTransaction()?.from.toLowerCase(), client.account.address.toLowerCase());

  const hash = await getContract({ address: here.address, abi: here.abi, client }).write.add([beta.ccip.selector, there.address, 7n], FEE);
  const receipt = await createPublicClient({ transport: custom(alpha) }).getTransactionReceipt({ hash });
  await assertions.delivered(receipt);
  const total: bigint = await there.total();
  assert.equal(total, 7n);
  assert.ok((await trace(hash))[0].receiverGasUsed! > 22_100n);
  // @ts-expect-error
  assert.equal(there.totals, undefined);
  // @ts-expect-error
  await assert.rejects(alpha.deploy("Tally", []), /takes a list of 1 argument/);
});

it("shows a receiver's stack trace, and which router it should have had", async () => {
  const { alpha, beta, assertions } = await hre.crosschain.devnet();
  const [here, astray] = [await alpha.deploy("Tally", [alpha.ccip.router]), await beta.deploy("Tally", [alpha.ccip.router])];
  await assert.rejects(
    assertions.delivered(here.add(beta.ccip.selector, astray, 1, FEE)),
    /InvalidRouter.*deployed with beta.ccip.router[^]*at Tally.ccipReceive \\(contracts\\/Tally.sol:\\d+\\)/,
  );
});

it("decodes an error of the router that passes through an application, for viem and for ethers", async () => {
  const { alpha, beta } = await hre.crosschain.devnet();
  const tally = await alpha.connection.viem.deployContract("Tally", [alpha.ccip.router.address]);
  const explained = /InsufficientFeeTokenAmount\\(\\)[^]*router.getFee\\(\\)/;
  await assert.rejects(tally.write.add([beta.ccip.selector, tally.address, 1n]), (error: Error) => explained.test(error.message));
  const message = { receiver: pad(tally.address), data: "0x", tokenAmounts: [], feeToken: zeroAddress, extraArgs: "0x" };
  await assert.rejects(alpha.ccip.router.ccipSend(beta.ccip.selector, message), (error: Error) => explained.test(error.message));
});`;

describe("The package under Hardhat 3, in the viem example", function () {
  this.timeout(600_000);
  const [tools, project] = [new Project(), new Project()];
  before(async () => {
    await installExample(project, "viem-app", tools.pack(), await installNode(tools, 22));
    project.write("test/surprises.ts", SURPRISES);
  });
  after(() => [tools, project].forEach((it) => it.remove()));

  it("passes its tests with node:test, and then the type checker", async () => {
    expect((await project.exec("npm", "test")).stdout).to.include("7 passing");
    expect((await project.exec("npx", "tsc")).stdout).to.equal("");
  });
});
