/** The examples as a user gets them: copied out of the checkout, and installed by npm. */
import { cpSync, rmSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { Project, REPOSITORY } from "./project";

const INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund", "--loglevel=error"];
const GENERATED = [
  "node_modules",
  ".git",
  "artifacts",
  "cache",
  "coverage",
  "dist",
  "typechain-types",
  "package-lock.json",
];

/** Installs a major version of Node.js from npm, and gives the `PATH` that has it first. */
export async function installNode(project: Project, major: number): Promise<string> {
  const folder = join(project.root, `node-${major}`);
  project.write(`node-${major}/package.json`, "{}");
  await project.exec("npm", ...INSTALL, "--prefix", folder, `node@${major}`);
  return [join(folder, "node_modules/node/bin"), process.env.PATH].join(delimiter);
}

/** Commits the sources as they are now to a new repository in `project`, and gives its URL. */
export async function gitUrlIn(project: Project): Promise<string> {
  const folder = join(project.root, "repository");
  const isSource = (path: string): boolean =>
    basename(path) === "package-lock.json" || !GENERATED.includes(basename(path));
  cpSync(REPOSITORY, folder, { recursive: true, filter: isSource });
  const git = ["-C", folder, "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], ["commit", "--message", "The sources"]])
    await project.exec("git", ...git, ...args);
  return `git+${pathToFileURL(folder).href}`;
}

/** @param source Where npm gets the plugin from. */
export async function installExample(project: Project, name: string, source: string, path?: string): Promise<void> {
  rmSync(join(project.root, "hardhat.config.js"));
  cpSync(join(REPOSITORY, "examples", name), project.root, {
    recursive: true,
    filter: (it) => !GENERATED.includes(basename(it)),
  });
  if (path !== undefined) project.env.PATH = path;
  const manifest = JSON.parse(project.read("package.json").toString()) as { devDependencies: Record<string, string> };
  manifest.devDependencies["hardhat-crosschain"] = source;
  project.write("package.json", JSON.stringify(manifest));
  await project.exec("npm", ...INSTALL);
}
