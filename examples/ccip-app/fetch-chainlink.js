// Unpacks Chainlink's contracts alone. Installing their packages would fetch a dependency from GitHub.
const { execFileSync } = require("node:child_process");
const { mkdirSync, rmSync } = require("node:fs");

const versions = {
  "@chainlink/contracts-ccip": process.env.CHAINLINK_VERSION ?? "2.0.0",
  "@chainlink/contracts": "1.5.0",
};

for (const [name, version] of Object.entries(versions)) {
  const folder = `node_modules/${name}`;
  const pack = ["pack", "--silent", "--prefer-offline", `${name}@${version}`];
  const tarball = execFileSync("npm", pack, { encoding: "utf8" }).trim();
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  execFileSync("tar", ["-xzf", tarball, "-C", folder, "--strip-components=1"]);
  rmSync(tarball);
}
