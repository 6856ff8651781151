import { pathToFileURL } from "node:url";
import type * as mnemonics from "../../../plugin/chains/evm/mnemonic";
import { CrosschainError, printable } from "../../../plugin/errors";
import type { Host, NetworkAccess } from "../../../plugin/host";
import type { TaskDefinition } from "../../cli/task";
import { abisIn } from "../artifacts";
import { runHosted } from "../hosted-task";
import { withFallbackUrls } from "./config";
import { hardhatModule, type HttpNetwork, type Runtime } from "./hardhat";
import type * as localChains from "./local-chain";
import { isVariable, phraseOf, valueOf } from "./variables";

export async function run(hre: Runtime, task: TaskDefinition, args: Record<string, unknown>): Promise<unknown> {
  const { HardhatPluginError } = await hardhatModule("plugins");
  const given = Object.entries(args).filter(([name, value]) => name !== task.positional?.name || value !== "");
  return runHosted(task, Object.fromEntries(given), () => hostOf(hre), HardhatPluginError);
}

export function hostOf(hre: Runtime): Host {
  const { networks, paths, crosschain } = hre.config;
  const { network: chosen } = hre.globalOptions;
  // Hardhat itself looks at the name only when it connects.
  if (chosen !== undefined && !Object.hasOwn(networks, chosen))
    throw new CrosschainError(
      `Unknown network "${printable(chosen, 40)}". The Hardhat config has: ${Object.keys(networks).join(", ")}.`,
    );
  const remote = new Map(
    Object.entries(networks).flatMap(([name, it]) => (it.type === "http" ? [[name, it] as const] : [])),
  );
  const secretUrls = new Map<string, unknown[]>();
  const config = withFallbackUrls(crosschain, (urls, name) => {
    if (!urls.some(isVariable)) return urls;
    secretUrls.set(name, urls);
    return urls.filter((url) => !isVariable(url));
  });
  const chains = (): typeof localChains => require("./local-chain") as typeof localChains;

  return {
    paths,
    config,
    networkNames: [...remote.keys()],
    chosenNetwork: chosen !== undefined && remote.has(chosen) ? chosen : undefined,
    async network(name) {
      const it = remote.get(name);
      if (!it) return undefined;
      const fallbacks = secretUrls
        .get(name)
        ?.map(async (url) => (isVariable(url) ? valueOf(url, `a fallback URL of ${name}`) : String(url)));
      const [url = "", ...fallbackUrls] = await Promise.all([
        valueOf(it.url, `the URL of ${name}`),
        ...(fallbacks ?? []),
      ]);
      return {
        url,
        // A CI server sets the variable of a secret that it lacks to nothing.
        fallbackUrls: fallbacks && fallbackUrls.filter(Boolean),
        headers: it.httpHeaders,
        chainId: it.chainId,
        key: keysOf(it, name),
      };
    },
    startChain: (_, chainId, fork) => chains().startChain(hre, chainId, fork),
    startSandbox: (fork) => chains().startSandbox(hre, fork),
    artifact: (name) => hre.artifacts.readArtifact(name),
    abis: () => abisIn(hre.artifacts),
    chai: () => projectChai(paths.root),
  };
}

function keysOf({ accounts }: HttpNetwork, name: string): NetworkAccess["key"] {
  if (accounts === "remote") return accounts;
  const subject = `a key of ${name}`;
  if (Array.isArray(accounts)) return (index) => accounts[index] && valueOf(accounts[index], subject);
  const { keyDeriver } = require("../../../plugin/chains/evm/mnemonic") as typeof mnemonics;
  return async (index) => (index < accounts.count ? keyDeriver(await phraseOf(accounts, subject))(index) : undefined);
}

async function projectChai(root: string): Promise<object | undefined> {
  let path: string;
  try {
    path = require.resolve("chai", { paths: [root] });
  } catch {
    return undefined;
  }
  // Up to version 4 it is CommonJS.
  const chai = (await import(pathToFileURL(path).href)) as { Assertion?: object; default?: { Assertion: object } };
  return chai.Assertion ?? chai.default?.Assertion;
}
