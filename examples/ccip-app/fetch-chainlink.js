// Unpacks Chainlink's contracts alone. Installing their package would fetch a dependency from GitHub.
const { execFileSync } = require("node:child_process");
const { mkdirSync, rmSync } = require("node:fs");

const name = "@chainlink/contracts-ccip";
const version = process.env.CHAINLINK_VERSION ?? "2.0.0";
const folder = `node_modules/${name}`;

const pack = ["pack", "--silent", "--prefer-offline", `${name}@${version}`];
const tarball = execFileSync("npm", pack, { encoding: "utf8" }).trim();
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder, { recursive: true });
execFileSync("tar", ["-xzf", tarball, "-C", folder, "--strip-components=1"]);
rmSync(tarball);
