import { RefusingService__factory } from "../../typechain-types/factories/contracts/mocks/RefusingService__factory";
import { Journal } from "../btp/journal";
import type { Host } from "../host";
import type { Totals } from "../relay/totals";
import { type Lines, plural } from "../words";
import { startDevnet } from "./devnet";

const DEFAULT_TX_BYTES = 32_768;

/** Shows the relay at work on a fresh devnet: a small message, one in fragments, and one that fails. */
export async function runTour(
  host: Host,
  lines: Lines,
  maxTxBytes = DEFAULT_TX_BYTES,
): Promise<Totals & { pending: number }> {
  const journal = new Journal({ ...lines, log: (line) => lines.log(`   ${line}`) });
  const { chains, relay } = await startDevnet(host, { ccip: false, settings: { maxTxBytes }, onEvent: journal.hear });
  const [alpha, beta] = chains.map(({ chain }) => chain);
  if (!alpha || !beta) throw new Error("a devnet has two chains");
  for (const { name, btpAddress } of [alpha, beta]) lines.log(`   ${name.padEnd(5)}  ${btpAddress}`);

  const show = async (heading: string, sending: Promise<unknown>): Promise<void> => {
    await sending;
    lines.log(`\n${heading}`);
    await relay.drain();
  };
  await show(
    '1. A small message, "hello", which beta echoes back',
    alpha.echo.ping(beta.btpNetwork, Buffer.from("hello")),
  );

  const size = Math.min(2 * maxTxBytes, Number((await alpha.bmc.getLimits()).maxPayloadBytes));
  await show(
    `2. A message of ${plural(size, "byte")}, where a transaction holds ${plural(maxTxBytes, "byte")}`,
    alpha.echo.send(beta.btpNetwork, Buffer.alloc(size, "fragment")),
  );

  const [refuser] = await Promise.all(
    [alpha, beta].map(async (chain) => {
      const service = await new RefusingService__factory(chain.signers[0]).deploy(chain.bmc);
      await chain.addService("refuser", service);
      return service;
    }),
  );
  if (refuser)
    await show("3. A message whose service fails", refuser.send(beta.btpNetwork, Buffer.from("anyone there?")));
  lines.log("");
  return { ...journal.totals, pending: await relay.pending() };
}
