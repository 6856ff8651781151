import { expect } from "chai";
import { anchorGasBound } from "../../../plugin/anchoring/tether";
import { deployTether, headerAt, range } from "../../support/tether";

describe("Anchors", () => {
  it("cost no more than the relay's bound, whatever the number of validators", async () => {
    for (const size of [1, 4, 25, 100]) {
      const [validators, more] = [range(0, size), range(0, size + 1)];
      const { anchor } = await deployTether({ validators });
      const fields = { logsBloom: `0x${"ff".repeat(256)}` };
      for (const [header, changesSet] of [
        [headerAt(1, { validators, signers: validators, fields, round: 1 }), false],
        [headerAt(3, { validators, fields, listsValidators: false }), false],
        [headerAt(5, { validators: more, signers: more, fields }), true],
      ]) {
        expect((await (await anchor(header)).wait()).gasUsed).to.be.below(0.9 * anchorGasBound(header, changesSet));
      }
    }
  });
});
