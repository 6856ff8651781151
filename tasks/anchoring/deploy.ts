import { relative } from "node:path";
import { checkAsWished, ensureTether } from "../../plugin/anchoring/deploy";
import { appointValidators } from "../../plugin/anchoring/renewal";
import { BEYOND_ALL_BLOCKS, dateOf, tetherKit } from "../../plugin/anchoring/tether";
import { gasToDeploy, preflight } from "../../plugin/chains/evm/preflight";
import { address } from "../../plugin/config/variables";
import { CrosschainError } from "../../plugin/errors";
import { Transactor } from "../../plugin/relay/sending/transactor";
import type { TaskContext } from "../cli/task";
import { AnchorNetworks } from "./networks";

export async function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  const validators = args.text("validators") === undefined ? undefined : args.listOf("validators", address);
  const trust = { block: args.blockNumber("block"), hash: args.hash("hash"), validators };
  if (trust.block === undefined) args.forbid(["hash"], "without --block");
  const trustingPeriod = args.seconds("trustingPeriod");
  if (args.flag("renew")) args.forbid(["recover"], "with --renew");
  const way = args.flag("renew") ? "setValidators" : args.flag("recover") ? "recover" : undefined;
  args.forbid(way ? ["trustingPeriod"] : ["tether"], way ? "on a tether that exists" : "without --renew or --recover");

  const networks = new AnchorNetworks(context);
  try {
    const names = networks.names();
    const [{ chain: source }, dest] = await Promise.all([networks.connect(names.source), networks.connect(names.dest)]);
    if (source.identity === dest.chain.identity)
      throw new CrosschainError(`${names.source} and ${names.dest} are the same chain.`);
    const transactor = await Transactor.open(await dest.account("owner"));
    const { log, warn } = terminal;
    const options = { source, transactor, records: networks.records, trust, trustingPeriod, log, warn };

    const given = way ? await networks.tether(source, dest.chain) : await networks.tetherOfEnvironment(dest.chain);
    // The source runs none of the contracts, so any fork will do there.
    const isDeployed =
      given !== undefined || networks.records.read().get(dest.chain.name)?.tethers[source.name] !== undefined;
    const least = isDeployed ? undefined : gasToDeploy("the tether", tetherKit);
    await preflight([{ chain: dest.chain, least }], terminal.warn);
    const { tether, isNew } = given ? { tether: given, isNew: false } : await ensureTether(options);
    if (way) await appointValidators(tether, way, options);
    else if (!isNew) {
      await checkAsWished(tether, options);
      terminal.log("The tether exists, and is left as it is. --renew changes whom it trusts.");
    }
    if (!given && networks.prefersEnvironment())
      terminal.warn(
        `${networks.variables.subject("TETHER_ADDRESS")} is not a tether. Set it to ${tether.address}, or remove it.`,
      );

    const { contract } = tether;
    const [epoch, period, admin] = await Promise.all([
      contract.getEpoch(BEYOND_ALL_BLOCKS),
      contract.trustingPeriod(),
      contract.admin(),
    ]);
    const expiresAt = dateOf(epoch.expiresAt);
    terminal.result(
      {
        tether: tether.address,
        ...names,
        admin,
        fromBlock: Number(epoch.fromBlock),
        validators: [...epoch.validators],
        trustingPeriod: Number(period),
        expiresAt,
      },
      [
        `The tether of ${names.source} on ${names.dest} is ${tether.address}${given ? "" : `, as recorded in ${relative(process.cwd(), networks.records.path)}`}.`,
        `From block ${epoch.fromBlock} on it trusts these validators. Check them, since every proof depends on them:`,
        ...epoch.validators.map((validator) => `  ${validator}`),
        `That trust ends at ${expiresAt}, unless \`npx hardhat anchor:relay\` keeps extending it.`,
      ].join("\n"),
    );
  } finally {
    networks.close();
  }
}
