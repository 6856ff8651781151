import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import type { JsonRpcProvider } from "ethers";
import { TestProvider } from "./provider";

export { developmentKey } from "../../plugin/chains/networks";

export interface Anvil {
  readonly url: string;
  readonly chainId: number;
  readonly provider: JsonRpcProvider;
  stop(): Promise<void>;
}

/** Otherwise anvil writes the state of each old block to the home folder, which is slow, and leaves it there when killed. */
const IN_MEMORY = ["--prune-history", "1500"];

/** A real anvil process on a free loopback port. */
export async function startAnvil(chainId: number, ...flags: string[]): Promise<Anvil> {
  const platform = `${process.platform}-${process.arch === "x64" ? "amd64" : process.arch}`;
  const binary = require.resolve(
    `@foundry-rs/anvil-${platform}/bin/anvil${process.platform === "win32" ? ".exe" : ""}`,
  );
  const args = [
    "--host",
    "127.0.0.1",
    "--port",
    "0",
    "--chain-id",
    String(chainId),
    ...(flags.length > 0 ? flags : IN_MEMORY),
  ];
  const child = spawn(binary, args, { stdio: ["ignore", "pipe", "inherit"] });
  const kill = (): boolean => child.kill("SIGKILL");
  const exited = once(child, "exit").then(() => process.off("exit", kill));
  process.setMaxListeners(0).once("exit", kill);

  for await (const line of createInterface({ input: child.stdout })) {
    const address = /^Listening on (\S+)/.exec(line)?.[1];
    if (!address) continue;
    const url = `http://${address}`;
    const provider = new TestProvider(url, chainId);
    setImmediate(() => child.stdout.resume());
    await provider.send("anvil_setLoggingEnabled", [false]);
    const stop = async (): Promise<void> => {
      provider.destroy();
      kill();
      await exited;
    };
    return { url, chainId, provider, stop };
  }
  throw new Error("anvil ended before it listened");
}
