import { expect } from "chai";
import { hexlify } from "ethers";
import { bmcMessage, relayMessage } from "../../plugin/codecs";
import { noise } from "../support/arbitraries";
import { expectRefusal } from "../support/consumer";
import { linkedProject } from "../support/project";

describe("Tasks in a project that has deployed nothing", () => {
  let project;
  before(() => {
    project = linkedProject();
  });
  afterEach(() => project.configure({}));
  after(() => project.remove());

  describe("btp:relay", () => {
    it("says that it uses a devnet, and shows a small, a fragmented and a failing message", async () => {
      const { stdout, stderr } = await project.hardhat("btp:relay", "--once", "--json");
      expect(JSON.parse(stdout)).to.include({
        delivered: 4,
        failed: 1,
        pending: 0,
        transactions: 7,
        fragments: 3,
        devnet: true,
      });
      expect(stderr).to.match(
        /Nothing is deployed[^]*#2 echo, 5 bytes: delivered[^]*sending 3 fragments[^]*reverted with "closed for business"[^]*error 40/,
      );
    });

    it("never falls back to a devnet when a network is named", async () => {
      await expectRefusal(project, ["btp:relay", "--network", "localhost"], "BTP is not deployed on localhost");
      const { stdout } = await expectRefusal(
        project,
        ["btp:relay", "--chains", "sepolia,b", "--json"],
        'Unknown network "sepolia"',
      );
      expect(JSON.parse(stdout).error).to.include("The Hardhat config has: localhost");
    });

    it("refuses an unknown config key", async () => {
      project.configure({ crosschain: { netwroks: {} } });
      await expectRefusal(project, ["btp:relay", "--once"], 'unknown key "netwroks"');
    });
  });

  describe("btp:decode", () => {
    const message = {
      src: "btp://a.b/c",
      dst: "btp://d.e/f",
      svc: "\u009bsvc",
      sn: -(2n ** 70n),
      payload: Uint8Array.of(0xc3, 0x28, 0xf8, 0),
    };
    const encoded = Buffer.from(bmcMessage.encode(message));
    const expected = {
      ...message,
      sn: "-1180591620717411303424",
      payload: "0xc328f800",
      decoded: { kind: "error", code: 40, message: null },
    };

    it("reads hex, base64 and files as people save them", async () => {
      const inputs = [
        [hexlify(encoded)],
        ["--data", encoded.toString("base64url")],
        [project.write("raw.bin", encoded)],
        [
          "--file",
          project.write(
            "hex.txt",
            Buffer.from(`\ufeff${encoded.toString("hex").toUpperCase().replace(/.{40}/g, "$&\r\n")}\r\n`, "utf16le"),
          ),
        ],
      ];
      for (const { stdout } of await Promise.all(
        inputs.map((input) => project.hardhat("btp:decode", "--type", "bmc-message", ...input)),
      )) {
        expect(JSON.parse(stdout)).to.deep.equal(expected);
        expect(stdout).not.to.include("\u009b");
      }
    });

    for (const [args, complaint] of [
      [["--type", "block", "0x80"], "--type must be rlpn, int,"],
      [["--type", "rlpn"], "Give exactly one of an argument, --data or --file"],
      [["--type", "rlpn", "0x8g"], 'Malformed hex: "g" at offset 3'],
      [["--type", "rlpn", "wQ*="], 'Malformed base64: "*"'],
      [["--type", "rlpn", "missing.bin"], "Cannot read missing.bin: there is no such file"],
      [["--type", "rlpn", "--file", "/dev/zero"], "larger than 16 MiB"],
      [["--type", "relay-message", "0xc5c483c2ff01"], "receipts[0].index at offset 4 is cut short"],
    ]) {
      it(`refuses ${args.join(" ")}`, () => expectRefusal(project, ["btp:decode", ...args], complaint));
    }
  });

  describe("btp:fragment", () => {
    it("cuts a file and joins it again, through a pipe that holds more than 64 KiB", async () => {
      const content = noise(150_000);
      const cut = await project.hardhat(
        "btp:fragment",
        "--file",
        project.write("large.bin", content),
        "--max-bytes",
        "60000",
        "--json",
      );
      expect(JSON.parse(cut.stdout).fragments.map(({ idx, msg }) => [idx, msg.length])).to.deep.equal([
        [-3, 20_000],
        [2, 60_000],
        [1, 60_000],
        [0, 60_000],
      ]);
      // As PowerShell's `>` saves it.
      const saved = project.write("pieces.json", Buffer.from(`\ufeff${cut.stdout}`, "utf16le"));
      expect((await project.json("btp:fragment", "--join", "--file", saved, "--out", "joined.bin")).data).to.equal(
        hexlify(content),
      );
      expect(project.read("joined.bin").equals(content)).to.be.true;
    });

    it("decodes a relay message saved as base64, and leaves other text as it is", async () => {
      const encoded = Buffer.from(relayMessage.encode({ receipts: [{ index: 0n, height: 1n, events: [] }] }));
      for (const [content, expected] of [
        [`${encoded.toString("base64")}\n`, encoded],
        ["abcd", Buffer.from("abcd")],
      ]) {
        const { fragments } = await project.json("btp:fragment", "--file", project.write("input.txt", content));
        expect(Buffer.from(fragments[0].msg, "base64url")).to.deep.equal(expected);
      }
    });

    it("names a missing fragment", async () => {
      const path = project.write("gap.json", '[{"idx": -2, "msg": "AAAA"}, {"idx": 0, "msg": "AAAA"}]');
      await expectRefusal(project, ["btp:fragment", "--join", "--file", path], "Fragment 1 is missing");
    });
  });

  it("leaves the codecs and the engine usable without Hardhat", async () => {
    project.write(
      "imports.js",
      `const { rlpn } = require("hardhat-crosschain/codecs"), { Relay } = require("hardhat-crosschain/relay");
       console.log(rlpn.encode(128n).join(), typeof Relay.open, Object.keys(require.cache).some((path) => /node_modules.hardhat[^-]/.test(path)));`,
    );
    const { execFileSync } = await import("node:child_process");
    expect(execFileSync(process.execPath, ["imports.js"], { cwd: project.root, encoding: "utf8" })).to.equal(
      "130,0,128 function false\n",
    );
  });
});
