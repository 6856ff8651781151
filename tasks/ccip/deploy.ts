import { existsSync, realpathSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { type CcipDeployTarget, deployCcip, type DeployedRoute } from "../../plugin/ccip/deploy";
import { needsOfDeployment } from "../../plugin/ccip/gas-bound";
import { ccipRecordsIn } from "../../plugin/ccip/records";
import { unnamedWethWarning, wethEndOf } from "../../plugin/ccip/unnamed-weth";
import { preflight } from "../../plugin/chains/evm/preflight";
import { isPublic } from "../../plugin/chains/rpc/url-secrets";
import { statementsOf, withValues } from "../../plugin/config/env-file";
import { DEFAULT_HEALTH_PORT } from "../../plugin/config/health-settings";
import { address, selector } from "../../plugin/config/variables";
import { CrosschainError } from "../../plugin/errors";
import { writeAtomically } from "../../plugin/files";
import type { TaskContext } from "../cli/task";
import { profileFile, profilesWith, readEnvText } from "../project/env-files";
import { Project } from "../project/project";
import { PROFILE_MARK } from "./profile";

type Values = Record<string, string | undefined>;

export async function run({ host, args, terminal }: TaskContext): Promise<void> {
  const names = { source: args.required("source"), dest: args.required("dest") };
  if (names.source === names.dest) throw new CrosschainError("--source and --dest must name different networks.");
  const profile = args.text("profile") ?? names.dest;
  const file = profileFile(profile);
  const mode = args.choice("mode", ["router", "direct"]);
  const moreRelayers = args.listOf("relayers", address);
  const [sourceToken, destToken] = [args.parsed("sourceToken", address), args.parsed("destToken", address)];
  if (!sourceToken !== !destToken) throw new CrosschainError("Give both --source-token and --dest-token, or neither.");
  const feeToken = args.parsed("addFeeToken", address);
  if (!feeToken) args.forbid(["feeRate"], "without --add-fee-token");
  const rate = args.text("feeRate") === undefined ? undefined : args.amount("feeRate");
  const requests = {
    source: {
      selector: args.parsed("sourceSelector", selector),
      weth: args.parsed("sourceWeth", address),
      feeToken: args.parsed("feeToken", address),
      token: sourceToken,
      addedFeeToken: feeToken === undefined ? undefined : { token: feeToken, rate },
    },
    dest: { selector: args.parsed("destSelector", selector), weth: args.parsed("destWeth", address), token: destToken },
  };

  const project = new Project(host);
  const recordFile = ccipRecordsIn(project.deployments);
  const records = recordFile.read();
  const urls = {
    source: (await project.networks.access(names.source)).url,
    dest: (await project.networks.access(names.dest)).url,
  };
  const path = project.path(file);
  const text = existsSync(path) ? readEnvText(path) : undefined;
  const before = valuesIn(text ?? "");

  const targetOf = async (end: "source" | "dest"): Promise<CcipDeployTarget> => {
    const network = await project.networks.connect(names[end], records.get(names[end])?.chainId);
    if (network.kind !== "evm")
      throw new CrosschainError(`${names[end]} is an ICON chain. CCIP lanes join EVM chains.`);
    const recorded = before[`${end.toUpperCase()}_CHAIN_ID`];
    if (recorded !== undefined && /^\d+$/.test(recorded) && Number(recorded) !== network.chain.chainId) {
      throw new CrosschainError(
        `${file} is the profile of another lane, whose ${end} has chain id ${recorded}. Choose another name with --profile.`,
      );
    }
    const relayers = end === "dest" ? [...new Set([(await network.relayAccount()).address, ...moreRelayers])] : [];
    return { owner: await network.account(), relayers, namedRelayers: moreRelayers, ...requests[end] };
  };
  const lane = await Promise.all([targetOf("source"), targetOf("dest")]);
  await preflight(
    [
      { chain: lane[0].owner.chain, ...needsOfDeployment("source", !records.has(names.source)) },
      { chain: lane[1].owner.chain, ...needsOfDeployment("dest", !records.has(names.dest)) },
    ],
    terminal.warn,
  );
  const [route] = await deployCcip({
    lanes: [lane],
    direct:
      mode === "direct"
        ? "asked"
        : !mode && before.DEST_DELIVERY_MODE?.toLowerCase() === "direct"
          ? "implied"
          : undefined,
    repairs: args.flag("repair"),
    records,
    save: (name, record) => recordFile.write(name, record),
    log: terminal.log,
  });
  if (!route) throw new Error("A lane has a route.");

  const warning = await unnamedWethWarning([wethEndOf(route.source), wethEndOf(route.dest)], recordFile.read());
  if (warning) terminal.warn(warning);

  const values = { ...laneValues(route, urls, before), ...(mode && { DEST_DELIVERY_MODE: mode }) };
  const content = withValues(text ?? newProfile(profile, freePort(host.paths.root)), values);
  // A profile that somebody has put a secret in keeps its place and its permissions.
  if (text === undefined) writeAtomically(path, content);
  else if (content !== text) writeAtomically(realpathSync(path), content, statSync(path).mode);

  const [source, dest] = [route.source, route.dest].map(({ chain, selector, at }) => ({
    network: chain.name,
    chainId: chain.chainId,
    selector,
    ...at,
  }));
  const [{ relayers }, { pair }] = [lane[1], route];
  terminal.result(
    { source, dest, relayers, profile: path, ...(pair && { token: pair }) },
    [
      `The lane ${names.source} -> ${names.dest} is ready, as recorded in ${relative(process.cwd(), recordFile.path)} and ${relative(process.cwd(), path)}.`,
      `The destination trusts the relayer, ${relayers.join(", ")}: nothing proves that a message was sent, so that key can empty the relay bridge.`,
      "Set PRIVATE_KEY to that key, in the environment or in .env.local, or delete that line of the profile to use the networks' accounts. Then:",
      `  npx hardhat ccip:fund --profile ${profile} --amount 1 --wrap`,
      `  npx hardhat ccip:send --profile ${profile} --amount 0.5`,
      `  npx hardhat ccip:relay --profile ${profile}`,
      ...(pair
        ? [
            `The token ${pair.source.token} is paid from the pool ${pair.dest.pool} on ${names.dest}. Transfer some of ${pair.dest.token} to it.`,
          ]
        : []),
    ].join("\n"),
  );
}

/** The variables that follow the deployment. A URL that an operator has set stays, and one that may be secret is not written. */
function laneValues(
  { source, dest, firstBlock }: DeployedRoute,
  urls: Record<"source" | "dest", string>,
  before: Values,
): Values {
  const ends = Object.entries({ SOURCE: [source, urls.source], DEST: [dest, urls.dest] } as const);
  const entries = ends.flatMap(([side, [{ chain, selector, at }, url]]): [string, string | undefined][] => [
    [`${side}_NETWORK`, chain.name],
    [`${side}_RPC_URL`, before[`${side}_RPC_URL`] ?? (isPublic(url) ? url : undefined)],
    [`${side}_CHAIN_ID`, `${chain.chainId}`],
    [`${side}_CHAIN_SELECTOR`, `${selector}`],
    [`${side}_ROUTER_ADDRESS`, at.router],
    [`${side}_BRIDGE_ADDRESS`, at.bridge],
  ]);
  const isSameRouter = before.SOURCE_ROUTER_ADDRESS?.toLowerCase() === source.at.router.toLowerCase();
  return {
    ...Object.fromEntries(entries),
    DEST_WETH9_ADDRESS: dest.at.weth,
    ...(!isSameRouter && { START_BLOCK: `${firstBlock}` }),
  };
}

function newProfile(name: string, healthPort: number): string {
  return [
    `# For \`npx hardhat ccip:relay --profile ${name}\`. Keep the key itself out of this file.`,
    "PRIVATE_KEY=${PRIVATE_KEY}",
    ...(healthPort === DEFAULT_HEALTH_PORT ? [] : [`RELAY_HEALTH_PORT=${healthPort}`]),
    "",
    "# The lane. Without an RPC_URL, that of the Hardhat network is used.",
  ].join("\n");
}

/** The first health port that no other profile of the project has. */
function freePort(root: string): number {
  const files = [".env", ...profilesWith(root, PROFILE_MARK).map(profileFile)];
  const taken = files.flatMap((file) => {
    try {
      const values = valuesIn(readEnvText(join(root, file)));
      return PROFILE_MARK in values ? Number(values.RELAY_HEALTH_PORT ?? DEFAULT_HEALTH_PORT) : [];
    } catch {
      return [];
    }
  });
  let port = DEFAULT_HEALTH_PORT;
  while (taken.includes(port)) port++;
  return port;
}

function valuesIn(text: string): Values {
  return Object.fromEntries(statementsOf(text).flatMap(({ assignment: it }) => (it ? [[it.name, it.value]] : [])));
}
