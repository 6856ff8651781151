import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { CCIP_VARIABLES, ccipProfileOf } from "../../../plugin/config/ccip-profile";
import { withValues } from "../../../plugin/config/env-file";
import { privateKey } from "../../../plugin/config/variables";
import { loadVariables } from "../../../tasks/project/env-files";

const KEY = `0x${"ab".repeat(32)}`;
const [ID_1, ID_2] = [`0x${"f7".repeat(32)}`, `0x${"0c".repeat(32)}`];
const ADDRESS = "0x5FbDB2315678afecb367f032d93F642f64180aa3";
const REQUIRED = {
  SOURCE_RPC_URL: "http://127.0.0.1:1/a?key=b",
  DEST_RPC_URL: "http://127.0.0.1:2",
  ...Object.fromEntries(
    ["SOURCE_ROUTER", "SOURCE_BRIDGE", "DEST_ROUTER", "DEST_BRIDGE"].map((name) => [`${name}_ADDRESS`, ADDRESS]),
  ),
};
const FULL = {
  PRIVATE_KEY: KEY,
  ...REQUIRED,
  DEST_CHAIN_SELECTOR: "11344663589394136015",
  START_BLOCK: "3012930",
  RELAY_SKIP_MESSAGE_IDS: `${ID_1},${ID_2}`,
  RELAY_QUEUE_STATE_PATH: "C:\\relay\\new.db",
  RELAY_SHEDDING: "1",
};
const textOf = (values, line = (name, value) => `${name}=${value}`) =>
  `${Object.entries(values)
    .map(([name, value]) => line(name, value))
    .join("\n")}\n`;

describe("A CCIP profile", () => {
  let top, root, inherited;
  const write = (name, content) => writeFileSync(join(root, name), content);
  const variables = () => loadVariables(root, "bsc", CCIP_VARIABLES);
  const read = (content) => {
    write(".env.bsc", content);
    const loaded = variables();
    return { ...ccipProfileOf(loaded), key: loaded.optional("PRIVATE_KEY", privateKey), warnings: loaded.warnings };
  };
  const readWith = (values) => read(textOf({ ...REQUIRED, ...values }));

  beforeEach(() => {
    top = mkdtempSync(join(tmpdir(), "crosschain-env-"));
    root = join(top, "project/services/relay");
    mkdirSync(root, { recursive: true });
    inherited = process.env;
    process.env = {};
  });
  afterEach(() => {
    process.env = inherited;
    rmSync(top, { recursive: true });
  });

  it("has the documented defaults", () => {
    expect(readWith({})).to.deep.include({
      ...{ mode: "router", startBlock: "latest", skips: [], isShedding: false, warnings: [] },
      sheddingIntervals: { sourcePollMs: 60_000, queuePollMs: 5000 },
      health: { host: "0.0.0.0", port: 9860, portSetting: undefined },
    });
  });

  it("keeps a selector above 2^53 exact, and a Windows path as it is", () => {
    const { dest, ...rest } = read(textOf(FULL));
    expect(dest.selector).to.equal(11344663589394136015n);
    expect(rest).to.deep.include({
      key: KEY,
      startBlock: 3012930,
      skips: [ID_1, ID_2],
      storePath: "C:\\relay\\new.db",
    });
  });

  const clean = textOf(FULL);
  const utf16 = Buffer.from(clean.replaceAll("\n", "\r\n"), "utf16le");
  for (const [title, content] of Object.entries({
    "a byte-order mark": `\ufeff${clean}`,
    "UTF-16 with a mark": Buffer.concat([Buffer.of(0xff, 0xfe), utf16]),
    "UTF-16 without one": utf16,
    "big-endian UTF-16": Buffer.concat([Buffer.of(0xfe, 0xff), Buffer.from(utf16).swap16()]),
    CRLF: clean.replaceAll("\n", "\r\n"),
    "no last newline": clean.trimEnd(),
    "a comment in Latin-1": Buffer.from(`# für Jürgen's relay\n${clean}`, "latin1"),
    "double quotes": textOf(FULL, (name, value) => `${name}="${value}"`),
    "single quotes and comments": textOf(FULL, (name, value) => `${name}='${value}' # it's "fine"`),
    export: textOf(FULL, (name, value) => `export ${name}=${value}`),
    "trailing comments": textOf(FULL, (name, value) => `${name}=${value}  # why`),
    "spaces, tabs and empty lines": textOf(FULL, (name, value) => `\n  ${name} \t= ${value}\u00a0 `),
    "hex in upper case": textOf(
      FULL,
      (name, value) => `${name}=${value.replace(/0x\w+/g, (hex) => hex.toUpperCase())}`,
    ),
    "hex without 0x": clean.replaceAll("0x", ""),
    "a list with spaces and a last comma": clean.replace(`,${ID_2}`, ` , ${ID_2},`),
    "a quoted list over several lines": clean.replace(`${ID_1},${ID_2}`, `"\n  ${ID_1},\n  ${ID_2}\n"`),
    "a variable that is set twice": `START_BLOCK=1\n${clean}`,
  })) {
    it(`reads the same with ${title}`, () => expect(read(content)).to.deep.equal(read(clean)));
  }

  it("takes every spelling of the two switches", () => {
    for (const on of ["1", "true", "yes", "on", "TRUE", "On"]) {
      expect([
        readWith({ RELAY_SHEDDING: on }).isShedding,
        readWith({ RELAY_DELIVERY_ENABLED: on }).isShedding,
      ]).to.deep.equal([true, false]);
    }
    for (const off of ["0", "false", "no", "off", "No"]) {
      expect(readWith({ RELAY_SHEDDING: off }).isShedding).to.be.false;
      expect(readWith({ RELAY_SHEDDING: off, RELAY_DELIVERY_ENABLED: off }).isShedding).to.be.true;
      expect(readWith({ RELAY_HEALTH_ENABLED: off }).health).to.be.undefined;
    }
  });

  it("raises an interval to its minimum, and says so", () => {
    const { sheddingIntervals, warnings } = readWith({
      RELAY_SHEDDING_SOURCE_POLL_INTERVAL_MS: "4999",
      RELAY_SHEDDING_QUEUE_POLL_MS: "0",
    });
    expect(sheddingIntervals).to.deep.equal({ sourcePollMs: 5000, queuePollMs: 1000 });
    expect(warnings[1]).to.equal("RELAY_SHEDDING_QUEUE_POLL_MS in .env.bsc is below its minimum, so 1000 is used.");
  });

  it("takes a variable from the process, then .env.local, then the profile, then .env", () => {
    const origin = () => Object.values(variables().environment.get("START_BLOCK"));
    write(".env.bsc", "");
    write("../../.env", "START_BLOCK=5");
    expect(variables().environment.get("START_BLOCK")).to.be.undefined;
    for (const [i, file] of [".env", ".env.bsc", ".env.local"].entries()) {
      write(file, `START_BLOCK=${i}`);
      expect(origin()).to.deep.equal([`${i}`, file]);
    }
    process.env.START_BLOCK = "latest";
    expect(origin()).to.deep.equal(["latest", "the environment"]);
  });

  it("lets an empty value clear a later file's, and says so of ids that were to be skipped", () => {
    write(".env.local", "RELAY_SKIP_MESSAGE_IDS=");
    expect(readWith({ RELAY_SKIP_MESSAGE_IDS: ID_1 })).to.deep.include({
      skips: [],
      warnings: [
        "RELAY_SKIP_MESSAGE_IDS in .env.local overrides the list in .env.bsc, so 1 of that list's ids are not skipped.",
      ],
    });
  });

  it("expands ${PRIVATE_KEY} from the parent project's .env, through files that only pass it on", () => {
    write(".env", 'PRIVATE_KEY="${PRIVATE_KEY}"');
    expect(() => readWith({ PRIVATE_KEY: "${PRIVATE_KEY}" })).to.throw(
      "PRIVATE_KEY in .env.bsc refers to ${PRIVATE_KEY}, which is not set",
    );
    write("../../.env", `set -a\nPRIVATE_KEY=${KEY}\nHOST=127.0.0.1`);
    const { key, dest, warnings } = readWith({ PRIVATE_KEY: "${PRIVATE_KEY}", DEST_RPC_URL: "http://${HOST}:7/" });
    expect([key, dest.url, warnings]).to.deep.equal([KEY, "http://127.0.0.1:7/", []]);
  });

  it("refuses references that go round in a circle or multiply", () => {
    expect(() => readWith({ START_BLOCK: "${A}", A: "${B}", B: "${A}" })).to.throw(
      "START_BLOCK in .env.bsc refers to ${A}",
    );
    const doubling = Object.fromEntries(Array.from({ length: 60 }, (_, i) => [`V${i}`, `\${V${i + 1}}\${V${i + 1}}`]));
    expect(() => readWith({ START_BLOCK: "${V0}", ...doubling, V60: "" })).to.throw("more than 256 references");
    expect(() => readWith({ START_BLOCK: "${V54}", ...doubling, V60: "1".repeat(50_000) })).to.throw("more than 1 MiB");
    expect(() => read("#".repeat(2 ** 20 + 1))).to.throw("larger than 1 MiB");
  });

  it("runs nothing", () => {
    const trap = join(top, "ran");
    const commands = `$(touch ${trap}) \`touch ${trap}\``;
    const { storePath, warnings } = read(`${textOf({ ...REQUIRED, RELAY_QUEUE_STATE_PATH: commands })}touch ${trap}\n`);
    expect([storePath, warnings, existsSync(trap)]).to.deep.equal([
      commands,
      ["Line 8 of .env.bsc sets no variable, and is ignored."],
      false,
    ]);
  });

  for (const [name, ...values] of [
    ["START_BLOCK", "0x10", "-1", "3,012,930", "1e6", "earliest"],
    ["RELAY_SHEDDING", "2", "maybe", "“1”", '"1'],
    ["RELAY_SHEDDING_QUEUE_POLL_MS", "5s", "1.5"],
    ["DEST_DELIVERY_MODE", "fast"],
    ["DEST_CHAIN_SELECTOR", "1.1344663589394136e19", "18446744073709551616", "0"],
    ["DEST_WETH9_ADDRESS", ADDRESS.replace("F", "f"), KEY, `0x${"0".repeat(40)}`, "<token>"],
    ["DEST_RPC_URL", "wss://secret.example", "secret.example:8545"],
    ["RELAY_SKIP_MESSAGE_IDS", `${ID_1},0xf718`, `${ID_1};${ID_2}`],
    ["RELAY_QUEUE_STATE_PATH", "$HOME/queue.db", "~/queue.db"],
    ["RELAY_HEALTH_PORT", "65536"],
    ["RELAY_HEALTH_HOST", "127.0.0.1:9860", "http://localhost"],
    ["PRIVATE_KEY", KEY.slice(0, -1), `0x${"f".repeat(64)}`, "$PRIVATE_KEY"],
  ]) {
    it(`names ${name} and its file for a bad value, which it does not repeat`, () => {
      write(".env.bsc", textOf(REQUIRED));
      for (const value of values) {
        write(".env.local", `${name}=${value}\n`);
        const thrown = expect(() => readWith({}), value).to.throw(`${name} in .env.local `);
        if (value.length > 8) thrown.that.has.property("message").that.does.not.include(value);
      }
    });
  }

  it("names every variable that is missing", () => {
    expect(() => read(`SOURCE_ROUTER_ADDRESS=${ADDRESS}`)).to.throw(
      "SOURCE_RPC_URL, SOURCE_BRIDGE_ADDRESS, DEST_RPC_URL, DEST_ROUTER_ADDRESS, DEST_BRIDGE_ADDRESS are not set in the environment or .env.bsc.",
    );
  });

  it("does not pass over a line that was meant to set something", () => {
    const after = (lines) => () => read(textOf(REQUIRED) + lines);
    expect(after("RELAY_SHEDDING 1")).to.throw("Line 7 of .env.bsc must have the form RELAY_SHEDDING=value.");
    expect(after(`RELAY_SKIP_MESSAGE_IDS=${ID_1}\nRELAY_SKIP_MESSAGE_IDS=${ID_2}`)).to.throw("is set on lines 7 and 8");
    expect(after(`RELAY_SKIP_MESSAGE_IDS=${ID_1},\n# and\n${ID_2}`)).to.throw("Line 9 of .env.bsc seems to continue");
    expect(after("relay_shedding=1")).to.throw("must spell RELAY_SHEDDING in upper case");
    expect(after(`RELAY_SKIP_MESSAGE_IDS=${ID_1},\n${ID_2}`)).to.throw(
      "Line 8 of .env.bsc seems to continue RELAY_SKIP_MESSAGE_IDS",
    );
    expect(after("RELAY_SHEDING=1\nOTHER_TOOL=1")().warnings).to.deep.equal([
      "RELAY_SHEDING in .env.bsc is not a relay variable, and is ignored.",
    ]);
    expect(after('NOTE="unclosed\nRELAY_SHEDDING="1"')().isShedding).to.be.true;
  });

  for (const [name, selector, port] of [
    ["mainnet", 5009297550715157269n, 9860],
    ["bsc", 11344663589394136015n, 9861],
    ["avax", 6433500567565415381n, 9862],
  ]) {
    it(`has an example for ${name}, which works once its placeholders are filled in`, () => {
      const example = readFileSync(join(__dirname, `../../../profiles/.env.${name}.example`), "utf8");
      process.env.PRIVATE_KEY = KEY;
      expect(() => read(example)).to.throw("is still a placeholder");
      const filled = example
        .replace(/<[\w-]+-url>/g, "http://127.0.0.1:1")
        .replace("<source-chain-id>", "138")
        .replace(/=<.*>/g, `=${ADDRESS}`);
      const { dest, health, warnings } = read(filled);
      expect([dest.selector, health.port, warnings]).to.deep.equal([selector, port, []]);
    });
  }
});

describe("Rewriting an env file", () => {
  it("changes, adds and removes only what it is told to", () => {
    const text = "# mine\r\nexport A='1' # kept\r\nB=2\r\nC=3\r\nKEY=${KEY}\r\n";
    expect(withValues(text, { A: "1", B: "two", C: undefined, D: "4" })).to.equal(
      "# mine\r\nexport A='1' # kept\r\nB=two\r\nKEY=${KEY}\r\nD=4\r\n",
    );
  });
});
