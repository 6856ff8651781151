import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { Interface } from "ethers";
import { loadAbi, loadAdapter } from "../../plugin/policy/audit/adapter-file";
import { A } from "../support/policy";

describe("An audit's files", () => {
  let [folder, count] = ["", 0];
  before(() => void (folder = mkdtempSync(join(tmpdir(), "audit-files-"))));
  after(() => rmSync(folder, { recursive: true }));
  const file = (ending, content) => {
    const path = join(folder, `file ${count++}${ending}`);
    writeFileSync(path, content);
    return path;
  };

  describe("take an adapter", () => {
    for (const [title, ending, text] of [
      ["as an object", ".cjs", `module.exports = { assets: ["${A.toLowerCase()}"] };`],
      ["as a function", ".js", `module.exports = ({ ethers }) => ({ assets: [ethers.getAddress("${A}")] });`],
      ["as an ES module", ".mjs", `export default async () => ({ assets: ["${A}"] });`],
      ["as Windows saves it", ".js", `\ufeff// Mine\r\nmodule.exports = { assets: ["${A}"] };\r\n`],
    ])
      it(title, async () => expect((await loadAdapter(file(ending, text))).assets).to.deep.equal([A]));
  });

  describe("refuse an adapter", () => {
    for (const [title, ending, content, complaint] of [
      ["in JSON", ".json", "{}", "must name a JavaScript file"],
      ["in UTF-16", ".js", Buffer.from("\ufeffmodule.exports = {};", "utf16le"), "is not text in UTF-8"],
      ["that is cut short", ".js", "module.exports = {", "cannot be loaded"],
      ["that exports nothing", ".js", "", "exports nothing"],
      ["with a misspelt key", ".js", "module.exports = { asets: [] };", "asets"],
      ["with a wrong address", ".js", 'module.exports = { assets: ["0x12"] };', "assets.0 must be"],
      ["with an unknown convention", ".js", 'module.exports = { conventions: ["x"] };', "conventions.0 must be"],
    ])
      it(title, () => expect(loadAdapter(file(ending, content))).to.be.rejectedWith(complaint));

    it("whose encoder fails or gives no action, by the encoder's name", async () => {
      const text = "module.exports = { actions: { swap: () => ({ type: 1 }), payout: () => nothing } };";
      const { actions } = await loadAdapter(file(".js", text));
      expect(() => actions.swap({})).to.throw("actions.swap gives a wrong result: type must be");
      expect(() => actions.payout({})).to.throw("actions.payout fails: nothing is not defined");
    });
  });

  describe("take an ABI", () => {
    const abi = JSON.parse(new Interface(["function resetUsage(address asset)"]).formatJson());
    for (const [title, content] of [
      ["as a list", JSON.stringify(abi)],
      ["in an artifact", JSON.stringify({ abi, bytecode: "0x" })],
      ["in solc's metadata", JSON.stringify({ output: { abi } })],
      ["in an explorer's answer", JSON.stringify({ status: "1", result: JSON.stringify(abi) })],
      ["as PowerShell redirects it", Buffer.from(`\ufeff${JSON.stringify(abi)}\r\n`, "utf16le")],
      ["as signatures", "\r\nresetUsage(address)\r\nfunction other() external;\r\n"],
    ])
      it(title, () => expect(loadAbi(file(".json", content)).hasFunction("resetUsage(address)")).to.equal(true));
  });

  describe("refuse an ABI", () => {
    for (const [title, content, complaint] of [
      ["that is an explorer's refusal", '{"status":"0","result":"Contract source code not verified"}', "has no ABI"],
      ["with a line that is none", "resetUsage(address)\nhello there", "entry 2 is not part of an ABI: hello there"],
      ["without a function", "[]", "has no function"],
    ])
      it(title, () => expect(() => loadAbi(file(".json", content))).to.throw(complaint));
  });
});
