import { formatEther } from "ethers";
import { AnchorJournal } from "../../anchoring/journal";
import type { Schedule } from "../../anchoring/schedule";
import { toQuantity } from "../../chains/evm/replies";
import type { Host } from "../../host";
import type { Totals } from "../../relay/totals";
import type { Lines } from "../../words";
import { startDevnet } from "../devnet";

/** Shows anchoring at work on a fresh devnet: plain blocks, a round change, a new validator, and a proof. */
export async function runAnchorTour(host: Host, lines: Lines, anchor: Schedule): Promise<Totals & { pending: number }> {
  const journal = new AnchorJournal({ ...lines, log: (line) => lines.log(`   ${line}`) });
  const { chains, relay } = await startDevnet(host, {
    chains: ["besu", "mainnet"],
    ccip: false,
    anchor,
    onEvent: journal.hear,
  });
  const [source, mainnet] = chains.map(({ chain }) => chain);
  const [besu, tether, holder] = [
    source?.besu,
    mainnet?.tether,
    source?.signers[1]?.address ?? source?.signers[0]?.address,
  ];
  if (!besu || !tether || !holder) throw new Error("a devnet with a Besu chain has a tether and a signer");

  const show = async (heading: string, making: Promise<unknown>): Promise<void> => {
    await making;
    lines.log(`\n${heading}`);
    await relay.drain();
  };
  await show("1. Two blocks, each sealed by three of the four validators", besu.mine(2));
  await show("2. A block that is sealed in round 2, whose seals are not over its hash", besu.changeRound(2));
  await show("3. A vote for a fifth validator, and the first block of the five", besu.addValidator());

  const { blockNumber } = await tether.latestAnchor();
  const { accountProof } = (await besu.request({
    method: "eth_getProof",
    params: [holder, [], toQuantity(blockNumber)],
  })) as { accountProof: string[] };
  const { balance } = await tether.proveAccount(blockNumber, holder, accountProof);
  lines.log(
    `\n4. A proof against block ${blockNumber}\n   The tether finds that ${holder} holds ${formatEther(balance)} on besu.\n`,
  );
  return { ...journal.totals, pending: await relay.pending() };
}
