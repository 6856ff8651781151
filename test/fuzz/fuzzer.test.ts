import { expect } from "chai";
import { Evm } from "./evm";
import { targets } from "./faulty-targets";
import { complaintsOf, Fuzzer } from "./fuzzer";
import { CAPS, Sandbox } from "./sandbox";

describe("The fuzzer", () => {
  let sandbox, evm;
  before(async () => (evm = await Evm.start()));

  const start = (caps) => (sandbox = new Sandbox(require.resolve("./faulty-targets"), { ...CAPS, ...caps }));
  const fuzzerOf = (name) =>
    Fuzzer.of(
      targets.find((it) => it.name === name),
      sandbox,
      evm,
    );

  describe("in a run", () => {
    before(() => start());
    after(() => sandbox.close());
    const complaintsAbout = async (name) => complaintsOf(await (await fuzzerOf(name)).run(40));

    it("passes sound parsers, and a difference that a rule explains", async () => {
      expect(await complaintsAbout("sound")).to.deep.equal([]);
      expect(await complaintsAbout("a rule that holds")).to.deep.equal([]);
    });

    it("fails a target whose inputs are all accepted, or all refused", async () => {
      expect(await complaintsAbout("accepts all")).to.deep.equal(["No input was refused."]);
      expect(await complaintsAbout("refuses all")).to.deep.equal(["No input was accepted."]);
    });

    it("fails a target of which no accepted value was compared", async () => {
      const complaints = await complaintsAbout("is too large for its contract");
      expect(complaints).to.deep.equal(["No input was accepted in both languages."]);
    });

    for (const [name, complaint] of [
      ["another value", 'disagreement: TypeScript accepted "1", and Solidity accepted "0"'],
      ["another verdict", 'disagreement: TypeScript accepted "0", and Solidity refused Refused'],
      ["a rule that is broken", "disagreement: Solidity should refuse it"],
      ["a part that is read after all", 'disagreement: TypeScript accepted "0", and Solidity refused Refused'],
      ["a TypeError", "unnamed error: TypeScript: TypeError"],
      ["a stack overflow", "unnamed error: TypeScript: RangeError"],
      ["an empty revert", "unnamed error: Solidity: Error: an empty revert"],
      ["a revert with a string", "unnamed error: Solidity: Error: a revert with 0x08c379a0"],
      ["a panic", "unnamed error: Solidity: Error: a revert with 0x4e487b71"],
    ]) {
      it(`reports ${name}, with its input`, async () => {
        const complaints = await complaintsAbout(name);
        expect(complaints).to.have.length(1);
        expect(complaints[0])
          .to.include(complaint)
          .and.to.match(/for "3"$/);
      });
    }
  });

  describe("at a cap", () => {
    afterEach(() => sandbox.close());

    for (const [name, caps, kind, detail] of [
      ["a contract's endless loop", {}, "gas cap", "12000000 gas"],
      ["a regular expression that backtracks", { cpuMs: 300 }, "time cap", "300 ms of processor time"],
      ["a wait without end", { wallMs: 1000 }, "time cap", "no answer in 1000 ms"],
      ["a heap that grows", { heapMiB: 128, cpuMs: 60_000 }, "memory cap", "128 MiB of heap"],
      ["buffers that grow", { cpuMs: 60_000 }, "memory cap", "512 MiB resident"],
    ]) {
      it(`stops ${name}, and names its input`, async () => {
        start(caps);
        const { fault } = await (await fuzzerOf(name)).judge(3);
        expect(fault).to.include({ kind, input: 3 });
        expect(fault.detail).to.include(detail);
      });
    }

    it("goes on in a new process", async () => {
      start();
      const fuzzer = await fuzzerOf("buffers that grow");
      expect((await fuzzer.judge(3)).fault).to.exist;
      expect((await fuzzer.judge(0)).outcomes.TypeScript.kind).to.equal("accepted");
    });
  });
});
