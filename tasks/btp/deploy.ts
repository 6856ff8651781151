import { relative } from "node:path";
import { getAddress, isAddress } from "ethers";
import { anchoringRecordsIn } from "../../plugin/anchoring/records";
import { btsKit } from "../../plugin/btp/clients/contracts";
import { deployBtp, type DeployTarget } from "../../plugin/btp/deploy";
import { deployBts, tokenAt } from "../../plugin/btp/deploy-bts";
import { bmcKit } from "../../plugin/btp/deployment";
import { DELIVERY_NEEDS } from "../../plugin/btp/gas-bounds";
import { sendingProblemOf } from "../../plugin/btp/icon/sending-check";
import type { ChainRecord } from "../../plugin/btp/records";
import { type GasNeed, gasToDeploy, preflight } from "../../plugin/chains/evm/preflight";
import * as iconAddress from "../../plugin/codecs/icon/address";
import { address, type Kind } from "../../plugin/config/variables";
import { CrosschainError } from "../../plugin/errors";
import type { TaskContext } from "../cli/task";
import { BtpProject } from "./deployments";
import { applyGuardFlags, checkGuardFlags, guardFlagsOf } from "./guard-flags";

export async function run({ host, args, terminal }: TaskContext): Promise<void> {
  const names = args.list("chains") ?? [];
  if (names.length < 2)
    throw new CrosschainError("--chains must name at least two networks, as in --chains alpha,beta.");
  const verifier = args.choice("verifier", ["trusted", "icon", "anchored"]);
  const trusted = { height: args.integer("iconHeight", 0, Number.MAX_SAFE_INTEGER), hash: args.hash("iconHash") };
  if (trusted.height === undefined) args.forbid(["iconHash"], "without --icon-height");
  const hub = args.choice("hub", names);
  const moreRelays = (args.list("relays") ?? []).map((relay, i) => {
    if (iconAddress.PATTERN.test(relay)) return relay;
    // Not repeated in the error: a private key is easily pasted here by mistake.
    if (!isAddress(relay))
      throw new CrosschainError(`Entry ${i + 1} of --relays is not an address with a valid checksum.`);
    return getAddress(relay);
  });

  const hasBts = !args.flag("noBts");
  if (!hasBts) args.forbid(["tokens", "limits", "pauser"], "with --no-bts");
  const guardFlags = guardFlagsOf(args, names);
  const given = args.listOf("tokens", tokenOn(names));

  const project = new BtpProject(host);
  const records = project.records.read();
  for (const name of names) await project.networks.access(name);
  const targets = await Promise.all(
    names.map(async (name): Promise<DeployTarget> => {
      const network = await project.networks.connect(name, records.get(name)?.chainId);
      const btpNetwork = project.config.networks?.[name]?.btpNetwork;
      const own = network.kind === "evm" || network.hasKeys ? [(await network.relayAccount()).address] : [];
      const relays = [
        ...new Set([...own, ...moreRelays.filter((relay) => isAddress(relay) === (network.kind === "evm"))]),
      ];
      if (network.kind === "evm") return { owner: await network.account(), relays, btpNetwork };
      const owner = network.hasKeys ? await network.account() : undefined;
      return { kind: "icon", chain: network.chain, owner, relays, btpNetwork, bmc: args.text("iconBmc"), trusted };
    }),
  );
  checkGuardFlags(guardFlags, targets);
  const hasIcon = targets.some(({ kind }) => kind === "icon");
  if (!hasIcon) args.forbid(["iconBmc", "iconHeight"], "without an ICON network");
  if (verifier === (hasIcon ? "trusted" : "icon")) {
    throw new CrosschainError(
      hasIcon
        ? "Messages from ICON are always verified. Use --verifier icon, or leave it out."
        : "--verifier icon needs an ICON network among --chains: one whose URL ends in /api/v3/<channel>.",
    );
  }
  const besus = targets.flatMap((target) =>
    target.kind !== "icon" && target.owner.chain.isBft ? target.owner.chain.name : [],
  );
  const isAnchored = verifier === "anchored";
  if (isAnchored && besus.length === 0) {
    throw new CrosschainError(
      `--verifier anchored needs a Besu chain among --chains, but none of ${names.join(", ")} has the BFT seals of QBFT or IBFT 2.0.`,
    );
  }
  const evms = targets.flatMap((target) => (target.kind === "icon" ? [] : target.owner.chain));
  const largestOn = (record?: ChainRecord): GasNeed | undefined => {
    if (hasBts && !record?.bts) return gasToDeploy("the token service", btsKit);
    return record ? DELIVERY_NEEDS.least : gasToDeploy("the BMC", bmcKit);
  };
  await preflight(
    evms.map((chain) => ({ chain, least: largestOn(records.get(chain.name)), most: DELIVERY_NEEDS.most })),
    terminal.warn,
  );
  const proven = [...(hasIcon ? ["ICON"] : []), ...(isAnchored ? besus : [])];
  const tokens = await Promise.all(
    given.map(({ chain, token }) => {
      const target = targets[names.indexOf(chain)];
      if (target?.kind === "icon" && !isAddress(token)) return tokenAt(target.chain, token);
      if (target && target.kind !== "icon" && isAddress(token)) return tokenAt(target.owner.chain, token);
      throw new CrosschainError(
        `--tokens names ${token}, which is not an address on ${chain}. Only ICON's begin with cx.`,
      );
    }),
  );
  const output = {
    save: (name: string, record?: ChainRecord): void => project.records.write(name, record),
    log: terminal.log,
  };
  const anchoring = isAnchored ? { records: anchoringRecordsIn(project.deployments) } : undefined;
  const deployments = await deployBtp({
    targets,
    hub,
    anchoring,
    repairs: args.flag("repair"),
    records,
    ...output,
    warn: terminal.warn,
  });
  const chains = deployments.map(({ record }, i) => ({ record, target: targets[i] as DeployTarget }));
  const deployed = hasBts ? await deployBts({ chains, tokens, ...output }) : chains.map(({ record }) => record);
  if (hasBts)
    await applyGuardFlags(
      guardFlags,
      chains.map(({ target }, i) => ({ target, record: deployed[i] as ChainRecord })),
      terminal,
    );
  const [iconDeployment, iconTarget] = [
    deployments.find((it) => it.kind === "icon"),
    targets.find((it) => it.kind === "icon"),
  ];
  const problem = hasBts && iconDeployment && (await sendingProblemOf(iconDeployment, iconTarget?.owner));
  if (problem) terminal.warn(problem.text);

  terminal.result(
    { chains: Object.fromEntries(names.map((name, i) => [name, deployed[i]])) },
    [
      `BTP is ready, as recorded in ${relative(process.cwd(), project.records.path)}:`,
      ...deployments.map(({ chain, record }) => `  ${chain.name}  ${record.btpAddress}`),
      ...(proven.length > 0 ? [`Messages from ${proven.join(" and ")} to EVM chains are proven.`] : []),
      `For ${proven.length > 0 ? "all others" : "messages from EVM chains"}, the destination trusts the relayer: nothing proves that they were sent, so a relayer's key can forge them.`,
    ].join("\n"),
  );
}

function tokenOn(names: readonly string[]): Kind<{ chain: string; token: string }> {
  return {
    expected: `one of --chains, a colon and an address with a valid checksum, as in ${names[0]}:0x…`,
    parse(text) {
      const colon = text.lastIndexOf(":");
      const [chain, given] = [text.slice(0, colon), text.slice(colon + 1)];
      const token = iconAddress.PATTERN.test(given) ? given : address.parse(given);
      return names.includes(chain) && token !== undefined ? { chain, token } : undefined;
    },
  };
}
