import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { installNode } from "../support/installed";
import { textOf, TUTORIAL } from "../support/manual";
import { Project, until } from "../support/project";

/** Each fenced block, with the text before it and the output that the text after it promises. */
const STEPS = [...textOf(TUTORIAL).matchAll(/([^]*?)^```(\w+)\n([^]*?)^```\s*(?:It prints `(.*?)`)?/gm)].map(
  ([, text, language, code, prints]) => ({ file: /Save this as `(.*?)`/.exec(text)?.[1], language, code, prints }),
);

describe("The tutorial", function () {
  this.timeout(1_200_000);
  const [tools, project] = [new Project(), new Project()];
  after(() => [tools, project].forEach((it) => it.remove()));

  /** Starts a task that runs until it is stopped, and waits for the URL that it prints. */
  async function serve(args) {
    const running = project.start(...args);
    const url = await until(args.join(" "), () => {
      expect(running.child.exitCode, running.output.stderr).to.equal(null);
      return / at (http:\S+?)\/?\.?\s/.exec(running.output.stdout)?.[1];
    });
    return { ...running, url };
  }

  it("leads from an empty folder to a passing test and a running relay", async () => {
    for (const name of ["package.json", "hardhat.config.js"]) rmSync(join(project.root, name));
    Object.assign(project.env, {
      PATH: await installNode(tools, 22),
      npm_config_prefer_offline: "true",
      npm_config_audit: "false",
    });
    const tarball = tools.pack();
    let relay;

    async function run(line) {
      const [command, ...args] = line.replace(/\/path\/to\/\S+/, tarball).split(" ");
      if (line.startsWith("npx hardhat node")) {
        // The tutorial's ports may be taken here, so the node gets a free one, and the config follows.
        const { url } = await serve([...args.slice(1, -1), "0"]);
        const config = project.read("hardhat.config.js").toString();
        const written = `"http://127.0.0.1:${args.at(-1)}"`;
        expect(config).to.include(written);
        project.write("hardhat.config.js", config.replace(written, `"http://127.0.0.1:${new URL(url).port}"`));
      } else if (line === "npx hardhat btp:relay") relay = await serve(args.slice(1));
      else return (await project.exec(command, ...args)).stdout;
    }

    expect(STEPS.filter(({ prints }) => prints)).to.have.length(2);
    for (const { file, language, code, prints } of STEPS) {
      let output;
      if (language === "sh") for (const line of code.trim().split("\n")) output = await run(line);
      else project.write(file, code);
      if (prints) expect(output).to.include(prints);
    }

    const page = await fetch(new URL("/", relay.url));
    expect([page.status, page.headers.get("content-type").split(";")[0]]).to.deep.equal([200, "text/html"]);
    relay.child.kill("SIGINT");
    expect((await relay.exit).code).to.equal(0);
  });
});
