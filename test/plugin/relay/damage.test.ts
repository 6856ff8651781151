import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { expect } from "chai";
import { openStore } from "../../../plugin/relay";
import { noise } from "../../support/arbitraries";
import { contentsOf, FORMATS, recorded } from "../../support/store-contents";

const PAGE = 4096;

describe("A damaged store", () => {
  const whole = readFileSync(join(FORMATS, "sqlite-2.db"));
  const { sender, contents } = recorded("sqlite-2");
  let folder,
    count = 0;
  before(() => (folder = mkdtempSync(join(tmpdir(), "crosschain-damage-"))));
  after(() => rmSync(folder, { recursive: true }));

  /** Expects a refusal that leaves the file alone, unless it still reads as it did. Returns whether it was refused. */
  async function isRefused(bytes) {
    const path = join(folder, `${count++}.db`);
    writeFileSync(path, bytes);
    const read = await openStore(path)
      .then((store) => contentsOf(store, sender).finally(() => store.close()))
      .catch((error) => error);
    if (isDeepStrictEqual(read, contents)) return false;
    expect(read.message).to.include(`The relay store ${path} is damaged, and is left as it is`);
    expect(readFileSync(path).equals(bytes)).to.be.true;
    return true;
  }
  const changed = (offset, bytes) => Buffer.from(whole).fill(bytes, offset, offset + bytes.length);
  const flipped = (text) => {
    const offset = whole.lastIndexOf(text) + text.length - 1;
    expect(offset).to.be.above(PAGE);
    return changed(offset, Buffer.of(whole[offset] ^ 1));
  };

  it("is refused whichever page is zeroed or overwritten, and wherever it is cut off", async () => {
    for (let offset = 0; offset < whole.length; offset += PAGE) {
      for (const bytes of [
        changed(offset, Buffer.alloc(PAGE)),
        changed(offset, noise(PAGE)),
        whole.subarray(0, offset + 100),
      ])
        expect(await isRefused(bytes), `page at ${offset}`).to.be.true;
    }
  });

  it("is refused for one bit in a queued message, or in a signed transaction", async () => {
    const { raw } = contents.transactions[0];
    const { data } = contents.lanes[0].items.at(-1);
    for (const text of [Buffer.from(data, "hex"), Buffer.from(raw.slice(0, 300))])
      expect(await isRefused(flipped(text))).to.be.true;
  });
});
