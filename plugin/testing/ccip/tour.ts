import { parseEther, ZeroAddress } from "ethers";
import { CcipJournal } from "../../ccip/journal";
import type { Host } from "../../host";
import type { Totals } from "../../relay/totals";
import type { Lines } from "../../words";
import { startDevnet } from "../devnet";

/** Shows a CCIP lane at work on a fresh devnet: a transfer, one that waits for inventory, and one that waits out a pause. */
export async function runCcipTour(host: Host, lines: Lines): Promise<Totals & { pending: number }> {
  const indented = (line: string): void => lines.log(`   ${line}`);
  const journal = new CcipJournal({ ...lines, log: indented, warn: indented });
  const { chains, relay } = await startDevnet(host, { onEvent: journal.hear });
  const [alpha, beta] = chains.map(({ chain }) => chain.ccip);
  const recipient = chains[0]?.chain.signers[0]?.address;
  if (!alpha || !beta || !recipient) throw new Error("a devnet has two chains and a signer");

  const send = async (heading: string, amount: bigint): Promise<void> => {
    lines.log(`\n${heading}`);
    await alpha.weth.deposit({ value: amount });
    await alpha.weth.approve(alpha.bridge, amount);
    const fee = await alpha.bridge.getFee(beta.selector, recipient, amount, ZeroAddress);
    await alpha.bridge.sendCrossChain(beta.selector, recipient, amount, { value: fee });
    await relay.step();
  };
  await send("1. A transfer from alpha to beta", parseEther("1"));
  await relay.drain();

  await beta.relayBridge.withdraw(beta.weth, recipient, await beta.relayBridge.inventory());
  await send("2. A transfer while the relay bridge is empty, which is then funded", parseEther("2"));
  await beta.weth.transfer(beta.relayBridge, parseEther("10"));
  await relay.drain();

  await beta.router.pause();
  await send("3. A transfer while the router is paused, which is then unpaused", parseEther("3"));
  await beta.router.unpause();
  await relay.drain();
  lines.log("");
  return { ...journal.totals, pending: await relay.pending() };
}
