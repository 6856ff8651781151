/** Somebody else's Hardhat project, with the packed plugin in it. */
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const REPOSITORY = resolve(__dirname, "../..");

/** For a config: the chai matchers, and the compiler from npm. */
export const OFFLINE_COMPILER = `
require("@nomicfoundation/hardhat-chai-matchers");
require("hardhat/config").subtask("compile:solidity:solc:get-build").setAction(async () => (
  { compilerPath: require.resolve("solc/soljson.js"), isSolcJs: true, version: "0.8.30", longVersion: "0.8.30" }));`;

export interface Exit {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface Running {
  readonly child: ChildProcess;
  /** What it has printed so far. */
  readonly output: { stdout: string; stderr: string };
  readonly exit: Promise<Exit>;
}

export class Project {
  readonly root = mkdtempSync(join(tmpdir(), "crosschain-project-"));
  /** Added to the environment of each task. Health listens on loopback, on any free port. */
  env: Record<string, string> = { RELAY_HEALTH_HOST: "127.0.0.1", RELAY_HEALTH_PORT: "0" };
  private readonly children: ChildProcess[] = [];

  constructor() {
    this.write("package.json", JSON.stringify({ name: "consumer", private: true }));
    this.configure({});
  }

  write(name: string, content: string | Uint8Array): string {
    const path = join(this.root, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    return path;
  }

  read(name: string): Buffer {
    return readFileSync(join(this.root, name));
  }

  /** The content of every file that relays keep. */
  storedText(): string[] {
    return readdirSync(join(this.root, ".crosschain"), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => readFileSync(join(parentPath, name), "latin1"));
  }

  configure(config: object, preamble = ""): void {
    this.write(
      "hardhat.config.js",
      `${preamble}\nrequire("hardhat-crosschain");\nmodule.exports = ${JSON.stringify({ defaultNetwork: "hardhat", ...config })};`,
    );
  }

  /** Hardhat's own process, so that a signal reaches it and no wrapper. With a `PATH` in `env`, on the Node.js there. */
  start(...args: string[]): Running {
    return this.startWith({}, ...args);
  }

  /** The same, with more variables for this process alone. */
  startWith(env: Record<string, string>, ...args: string[]): Running {
    const folder = join(this.root, "node_modules/hardhat");
    const { bin } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as { bin: { hardhat: string } };
    return this.spawn(this.env.PATH ? "node" : process.execPath, [join(folder, bin.hardhat), ...args], env);
  }

  /** Runs any command that must succeed. */
  exec(command: string, ...args: string[]): Promise<Exit> {
    return succeeding(this.spawn(command, args), [command, ...args]);
  }

  private spawn(command: string, args: string[], env: Record<string, string> = {}): Running {
    const inherited = Object.entries(process.env).filter(
      ([name]) =>
        !/^(npm_config_local_prefix|HARDHAT_|TS_NODE_|TEST_COUNTS|CROSSCHAIN_DATABASE_URL|PRIVATE_KEY|START_BLOCK|SOURCE_|DEST_|RELAY_|CCIP_RELAY_|ALERT_|TETHER_|CHAIN138_|MAINNET_)/.test(
          name,
        ),
    );
    const child = spawn(command, args, {
      cwd: this.root,
      env: { ...Object.fromEntries(inherited), CI: "true", NO_COLOR: "1", ...this.env, ...env },
    });
    this.children.push(child);
    const output = { stdout: "", stderr: "" };
    child.stdout.setEncoding("utf8").on("data", (text: string) => (output.stdout += text));
    child.stderr.setEncoding("utf8").on("data", (text: string) => (output.stderr += text));
    return { child, output, exit: new Promise((done) => child.on("close", (code) => done({ code, ...output }))) };
  }

  /** Runs a task that must succeed. */
  hardhat(...args: string[]): Promise<Exit> {
    return succeeding(this.start(...args), ["hardhat", ...args]);
  }

  async json<T>(...args: string[]): Promise<T> {
    return JSON.parse((await this.hardhat(...args, "--json")).stdout) as T;
  }

  /** Gives the path of the plugin's tarball: the one in TEST_TARBALL, which .ci/run packs once for all, or a new one. */
  pack(): string {
    if (process.env.TEST_TARBALL) return process.env.TEST_TARBALL;
    const output = execFileSync("npm", ["pack", "--silent", "--pack-destination", this.root], {
      cwd: REPOSITORY,
      encoding: "utf8",
    });
    return join(this.root, output.trim().split("\n").at(-1) ?? "");
  }

  remove(): void {
    for (const child of this.children) child.kill("SIGKILL");
    rmSync(this.root, { recursive: true, force: true });
  }
}

async function succeeding(running: Running, command: string[]): Promise<Exit> {
  const exit = await running.exit;
  if (exit.code !== 0) throw new Error(`${command.join(" ")} ended with ${exit.code}:\n${exit.stdout}${exit.stderr}`);
  return exit;
}

/** Needs no registry: the tarball is unpacked, and only what it declares and `others` are linked from this checkout. */
export function linkedProject(...others: string[]): Project {
  const project = new Project();
  const modules = join(project.root, "node_modules");
  const target = join(modules, "hardhat-crosschain");
  mkdirSync(target, { recursive: true });
  execFileSync("tar", ["-xzf", project.pack(), "-C", target, "--strip-components=1"]);

  const manifest = JSON.parse(readFileSync(join(target, "package.json"), "utf8")) as Record<string, object>;
  for (const name of [...Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }), ...others]) {
    mkdirSync(dirname(join(modules, name)), { recursive: true });
    symlinkSync(join(REPOSITORY, "node_modules", name), join(modules, name), "junction");
  }
  return project;
}

/** Polls until `probe` gives something truthy. The limit only ends a test that has hung. */
export async function until<T>(what: string, probe: () => T | Promise<T>, limitMs = 60_000): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + limitMs; Date.now() < deadline; await sleep(10)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}.`);
}
