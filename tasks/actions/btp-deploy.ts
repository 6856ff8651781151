import { relative } from "node:path";
import { getAddress, isAddress } from "ethers";
import { deployBtp, type Target } from "../../plugin/btp/deploy";
import { CrosschainError } from "../../plugin/errors";
import { Project } from "../project";
import type { TaskContext } from "../task";

export async function run({ host, args, terminal }: TaskContext): Promise<void> {
  const names = args.list("chains") ?? [];
  if (names.length < 2)
    throw new CrosschainError("--chains must name at least two networks, as in --chains alpha,beta.");
  args.choice("verifier", ["trusted"]);
  const hub = args.choice("hub", names);
  const moreRelays = (args.list("relays") ?? []).map((relay, i) => {
    // Not repeated in the error: a private key is easily pasted here by mistake.
    if (!isAddress(relay))
      throw new CrosschainError(`Entry ${i + 1} of --relays is not an address with a valid checksum.`);
    return getAddress(relay);
  });

  const project = new Project(host);
  const records = project.records.read();
  for (const name of names) await project.networks.access(name);
  const targets = await Promise.all(
    names.map(async (name): Promise<Target> => {
      const network = await project.networks.connect(name, records.get(name)?.chainId);
      const owner = await network.account();
      const relays = [...new Set([(await network.relayAccount()).address, ...moreRelays])];
      return { owner, relays, btpNetwork: project.config.networks?.[name]?.btpNetwork };
    }),
  );
  const sites = await deployBtp({
    targets,
    hub,
    records,
    save: (name, record) => project.records.write(name, record),
    log: terminal.log,
  });

  terminal.result(
    { chains: Object.fromEntries(sites.map(({ chain, record }) => [chain.name, record])) },
    [
      `BTP is ready, as recorded in ${relative(process.cwd(), project.records.path)}:`,
      ...sites.map(({ chain, record }) => `  ${chain.name}  ${record.btpAddress}`),
      "These links trust their relays: a relay's key can forge any message.",
    ].join("\n"),
  );
}
