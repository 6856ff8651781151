import { relative } from "node:path";
import type { EvmChain } from "../../plugin/chains/evm/evm-chain";
import { gasToDeploy, preflight } from "../../plugin/chains/evm/preflight";
import { address } from "../../plugin/config/variables";
import { CrosschainError } from "../../plugin/errors";
import { decimalsIfAny, pricedDecimals } from "../../plugin/policy/assets";
import { engineKit, transact, volumeKit } from "../../plugin/policy/contracts";
import { ensurePolicy } from "../../plugin/policy/deploy";
import { type AssetRequest, checkRequest, settingsFor } from "../../plugin/policy/settings";
import { Transactor } from "../../plugin/relay/sending/transactor";
import { table } from "../../plugin/words";
import type { Args } from "../cli/args";
import type { TaskContext } from "../cli/task";
import { units } from "../cli/token-amounts";
import { PolicyNetwork } from "./network";

const OF_ASSET = ["price", "limit", "depth"];

export async function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  const asset = args.parsed("asset", address);
  if (asset === undefined) args.forbid([...OF_ASSET, "decimals"], "without --asset");
  else if (OF_ASSET.every((name) => args.text(name) === undefined))
    throw new CrosschainError("--asset needs --price, --limit or --depth.");
  const general = {
    globalLimit: args.parsed("globalLimit", units(18)),
    callers: args.listOf("callers", address),
    bridge: args.parsed("bridge", address),
    owner: args.parsed("owner", address),
  };

  const chosen = new PolicyNetwork(context);
  try {
    const network = await chosen.network();
    const { chain } = network;
    const known = Object.values(chosen.records.read().get(chain.name)?.modules ?? {});
    const wish = { ...general, asset: asset === undefined ? undefined : await assetWishOf(args, chain, asset, known) };
    const least = known.length > 0 ? undefined : gasToDeploy("the policy engine", engineKit);
    await preflight([{ chain, least }], terminal.warn);
    await checkRequest(chain, wish);
    const transactor = await Transactor.open(await network.account());
    const record = await ensurePolicy(transactor, chosen.records, terminal.log);

    const settings = await settingsFor(chain, record, wish, transactor.account.address);
    for (const { purpose, to, data } of settings.filter(({ isOurs }) => isOurs)) {
      await transact(transactor, purpose, { to, data });
      terminal.log(`${chain.name}: ${purpose}: done`);
    }
    const calls = settings
      .filter(({ isOurs }) => !isOurs)
      .map(({ purpose, by, to, data }) => ({ purpose, by, to, data }));
    const owner = await engineKit.at(chain, record.engine).owner();
    const volume = volumeKit.at(chain, record.modules.PolicyFlashVolume ?? "");
    const isOpen = (await volume.globalVolumeLimit()) > 0n && (await volume.assets()).length > 0;

    terminal.result(
      { network: chain.name, engine: record.engine, owner, modules: record.modules, calls },
      [
        `The policy on ${chain.name}, as recorded in ${relative(process.cwd(), chosen.records.path)}:`,
        table([["PolicyEngine", record.engine], ...Object.entries(record.modules), ["owner", owner]]),
        ...(isOpen
          ? []
          : ["Flash loans and payouts are denied until you give --asset, --price, --limit and --global-limit."]),
        ...(owner === transactor.account.address && !wish.owner
          ? ["Its owner is a single key. Hand it to a multisig with --owner."]
          : []),
        ...(calls.length > 0 ? ["Other accounts must make these calls, in this order:"] : []),
        ...calls.map(({ purpose, by, to, data }) => `  ${by} must ${purpose}:\n    to    ${to}\n    data  ${data}`),
      ].join("\n"),
    );
  } finally {
    chosen.close();
  }
}

async function assetWishOf(
  args: Args,
  chain: EvmChain,
  asset: string,
  modules: readonly string[],
): Promise<AssetRequest> {
  const given = args.integer("decimals", 0, 36);
  // Only a new price can come with other decimals than the old.
  const mayChange = given !== undefined && args.text("price") !== undefined;
  const told =
    (await decimalsIfAny(chain, asset)) ?? (mayChange ? undefined : await pricedDecimals(chain, modules, asset));
  const decimals = told ?? given;
  if (decimals === undefined)
    throw new CrosschainError(
      `${asset} does not report its decimals on ${chain.name}. If it is the right token, give --decimals.`,
    );
  if (decimals !== (given ?? decimals)) throw new CrosschainError(`${asset} has ${told} decimals, not ${given}.`);
  const price = args.parsed("price", units(18));
  if (price !== undefined && price >= 2n ** 128n) throw new CrosschainError("--price is too large.");
  const [volumeLimit, minDepth] = [args.parsed("limit", units(decimals)), args.parsed("depth", units(decimals))];
  return { address: asset, decimals, price, volumeLimit, minDepth };
}
