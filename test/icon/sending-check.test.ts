import { expect } from "chai";
import { sendingProblemOf } from "../../plugin/btp/icon/sending-check";
import { iconWorld } from "../support/icon-world";
import { refusal } from "../support/rig";

describe("Finding out whether ICON's token service sends", () => {
  async function setUp() {
    const world = await iconWorld("a");
    await world.link(["icon", "a"]);
    world.sent.length = 0;
    const answer = (error) => (world.faults.debug_estimateStep = () => Promise.reject(error));
    return { ...world, answer, problem: (account) => sendingProblemOf(world.deployment("icon"), account) };
  }
  const noDebugApi = refusal("MethodNotFound", -32601);

  it("costs nothing where a node tries a transfer out", async () => {
    const { simulator, owner, sent, problem } = await setUp();
    expect(await problem(owner)).to.be.undefined;
    await simulator.disableSending();
    expect(await problem(owner)).to.include({ isCertain: true });
    expect(sent).to.be.empty;
  });

  it("takes one empty transfer elsewhere", async () => {
    const { simulator, owner, sent, answer, problem } = await setUp();
    answer(noDebugApi);
    expect(await problem(owner)).to.be.undefined;
    await simulator.disableSending();
    expect(await problem(owner)).to.include({ isCertain: true });
    expect(sent.map(({ data, value }) => [data.method, value])).to.deep.equal(
      Array(2).fill(["transferNativeCoin", undefined]),
    );
  });

  it("says what it needs when it has neither such a node nor a funded account", async () => {
    const { owner, sent, answer, problem } = await setUp();
    answer(noDebugApi);
    for (const account of [undefined, owner.derive("empty")]) {
      const { isCertain, text } = await problem(account);
      expect(isCertain).to.be.false;
      expect(text).to.include("a funded account, or a node that serves /api/v3d");
    }
    expect(sent).to.be.empty;
  });

  it("is not certain of a build that answers in another way", async () => {
    const { answer, problem } = await setUp();
    answer(refusal("SCOREError(-30003): MethodNotFound", -30003));
    const { isCertain, text } = await problem();
    expect(isCertain).to.be.false;
    expect(text).to.include("with status 3");
  });
});
