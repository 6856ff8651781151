/** FUZZ_RUNS sets the number of inputs a target, FC_SEED the seed, and VECTORS_DIR adds other people's recordings. */
import { expect } from "chai";
import { Evm } from "./evm";
import { complaintsOf, describeFault, Fuzzer } from "./fuzzer";
import { usesVectors } from "./samples";
import { Sandbox } from "./sandbox";
import { targets } from "./targets";

const RUNS = Number(process.env.FUZZ_RUNS ?? 150);

describe(`Fuzzing, ${usesVectors ? "with" : "without"} the vectors`, function () {
  // The caps see to it that every input ends.
  this.timeout(0);
  let sandbox, evm;
  before(async () => {
    expect(RUNS, "FUZZ_RUNS").to.be.at.least(1);
    [sandbox, evm] = [new Sandbox(require.resolve("./targets")), await Evm.start()];
  });
  after(() => sandbox.close());

  for (const target of targets) {
    describe(target.name, () => {
      let fuzzer;
      before(async () => (fuzzer = await Fuzzer.of(target, sandbox, evm)));

      it("are read alike, or refused by name", async () => {
        evm.peakGas = 0;
        const report = await fuzzer.run(Math.ceil(RUNS / (target.cost ?? 1)));
        const { accepted, refused, differing, compared } = report;
        console.log(
          `      ${accepted} accepted, ${refused} refused, ${differing} differ by design; ${compared} compared, in at most ${evm.peakGas} gas`,
        );
        const complaints = complaintsOf(report);
        if (complaints.length > 0) expect.fail(complaints.join("\n"));
      });

      const { stricter = [], unread } = target;
      const differences = [
        ...stricter.map(({ side, refuses, example }) => [`only ${side} refuses ${refuses}`, side, example]),
        ...(unread ? [[`only TypeScript checks ${unread.parts}`, "TypeScript", unread.example]] : []),
      ];
      for (const [title, side, example] of differences) {
        it(title, async () => {
          const { outcomes, differsByDesign, fault } = await fuzzer.judge(example());
          if (fault) expect.fail(describeFault(fault));
          expect([outcomes[side].kind, differsByDesign]).to.deep.equal(["refused", true]);
        });
      }
    });
  }
});
