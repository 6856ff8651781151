import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "chai";
import { parseConfig } from "../../plugin/config/config";
import { TASKS } from "../../tasks/definitions";
import { blocksOf, PAGES, textOf } from "../support/manual";
import { REPOSITORY } from "../support/project";

/** By their headings. */
const sectionsOf = (page) =>
  new Map(
    textOf(page)
      .split(/^## /m)
      .slice(1)
      .map((text) => [text.slice(0, text.indexOf("\n")), text]),
  );

describe("The reference", () => {
  const sections = sectionsOf("docs/reference.md");
  const headings = [...sections.keys()].filter((heading) => heading.includes(":"));

  it("has every task, and no other", () => {
    expect(headings.flatMap((it) => it.split(", "))).to.have.members(TASKS.map(({ name }) => name));
  });

  for (const heading of headings) {
    it(`has every flag of ${heading}, and no other`, () => {
      const defined = TASKS.filter(({ name }) => heading.split(", ").includes(name))
        .flatMap(({ options, flags }) => Object.keys({ ...options, ...flags }))
        .map((name) => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`);
      const common = ["--json", "--network"];
      expect([...new Set([...sections.get(heading).match(/--[a-z][a-z-]*/g), ...common])]).to.have.members([
        ...new Set([...defined, ...common]),
      ]);
    });
  }

  it("has every key of the config, and no other", () => {
    const keysIn = (section) => [...section.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/\w+/g));
    // The complaint about an unknown key lists the known ones.
    const keysBeside = (config) => {
      try {
        return parseConfig(config, ["a"]);
      } catch ({ message }) {
        return /Its keys are (.*)\./.exec(message)[1].split(", ");
      }
    };
    expect(keysIn(sections.get("Configuration"))).to.have.members([
      ...keysBeside({ x: 1 }),
      ...keysBeside({ networks: { a: { x: 1 } } }),
    ]);
    expect(keysIn(sectionsOf("docs/status.md").get("Thresholds"))).to.have.members(keysBeside({ freshness: { x: 1 } }));
  });
});

describe("The manual", () => {
  it("has no link that leads nowhere", () => {
    const anchorsOf = (page) =>
      [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
    const links = PAGES.flatMap((page) =>
      [...textOf(page).matchAll(/\]\(([^)# ]*)(?:#([^)]*))?\)/g)].map(([link, path, anchor]) => ({
        ...{ page, link, anchor },
        target: path ? join(dirname(page), path) : page,
      })),
    );
    const isGood = ({ target, anchor }) =>
      existsSync(join(REPOSITORY, target)) && (!anchor || anchorsOf(target).filter((it) => it === anchor).length === 1);
    expect(links.length).to.be.above(50);
    expect(links.filter((it) => !isGood(it))).to.deep.equal([]);
  });

  for (const [page, language, file] of [
    ["testing", "solidity", "btp-service/contracts/Greeter.sol"],
    ["ccip", "solidity", "ccip-app/contracts/Courier.sol"],
    ["ccip", "js", "ccip-app/test/courier.js"],
    ["policy", "solidity", "policy-module/contracts/MaxLoan.sol"],
  ]) {
    it(`shows examples/${file} as it is`, () => {
      const bare = (code) => code.replace(/\s+/g, "");
      expect(bare(blocksOf(language, `docs/${page}.md`)[0].code)).to.equal(bare(textOf(`examples/${file}`)));
    });
  }
});
