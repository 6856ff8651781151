import { expect } from "chai";
import { toQuantity } from "ethers";
import { startAnvil } from "../support/anvil";
import { KEY } from "../support/ccip-project";
import { expectRefusal } from "../support/consumer";
import { linkedProject } from "../support/project";
import { startProxy } from "../support/server";

const CANCUN = /shanghai lacks the opcodes MCOPY, TLOAD.* Set cancunTime in its genesis file/;
const SMALL = /A block of small holds 4,700,000 gas, and .* needs about [\d,]+\. .*--target-gas-limit/;

describe("The check of a chain before it is used", () => {
  let project, nodes, front;
  /** Where `moved` has its eth_call without an address answered, as if it had been at that fork all along. */
  let forkOfMoved;

  before(async () => {
    const flags = {
      good: [],
      moved: [],
      shanghai: ["--hardfork", "shanghai"],
      london: ["--hardfork", "london"],
      medium: ["--gas-limit", "7000000"],
      small: ["--gas-limit", "4700000"],
    };
    nodes = Object.fromEntries(
      await Promise.all(Object.keys(flags).map(async (name, i) => [name, await startAnvil(1001 + i, ...flags[name])])),
    );
    front = await startProxy(nodes.moved.url, ({ method, params }, forward) =>
      method === "eth_call" && !params[0].to && forkOfMoved ? forkOfMoved(params[0]) : forward(),
    );
    const urls = Object.entries({ ...nodes, moved: front }).map(([name, { url }]) => [name, { url }]);
    project = linkedProject();
    project.configure({ networks: Object.fromEntries(urls) });
    project.env.PRIVATE_KEY = KEY;
  });
  afterEach(() => (forkOfMoved = undefined));
  after(async () => {
    project.remove();
    await Promise.all([front, ...Object.values(nodes)].map((node) => node.stop()));
  });

  for (const [args, ...complaints] of [
    [
      "btp:deploy --chains good,shanghai,small,london",
      CANCUN,
      SMALL,
      /london lacks the opcodes PUSH0, .* Set shanghaiTime and cancunTime/,
    ],
    ["btp:deploy --chains good,medium", /medium holds 7,000,000 gas, and deploying the token service needs/],
    ["ccip:deploy --source good --dest shanghai", CANCUN],
    ["ccip:deploy --source shanghai --dest small", CANCUN, SMALL],
    ["anchor:deploy --source london --dest shanghai", CANCUN],
    ["anchor:deploy --source london --dest small", SMALL],
    ["policy:deploy --network shanghai", CANCUN],
  ]) {
    it(`stops \`${args}\` before any transaction, and says what to set`, async () => {
      const { stderr } = await expectRefusal(project, args.split(" "), complaints[0]);
      for (const complaint of complaints) expect(stderr).to.match(complaint);
      for (const { provider } of Object.values(nodes)) expect(await provider.getBlockNumber()).to.equal(0);
    });
  }

  describe("with a deployment that exists", () => {
    const atShanghai = (call) =>
      nodes.shanghai.provider.send("eth_call", [call, "latest"]).then(
        (result) => ({ result }),
        ({ info }) => ({ error: info.error }),
      );
    const doctor = async () => {
      const { stdout, code } = await project.start("ccip:doctor", "--json").exit;
      return { code, ...Object.fromEntries(JSON.parse(stdout).checks.map((check) => [check.name, check])) };
    };
    before(async () => {
      await project.hardhat("btp:deploy", "--chains", "good,moved", "--no-bts");
      await project.hardhat("ccip:deploy", "--source", "good", "--dest", "moved");
      await project.hardhat("ccip:fund", "--amount", "1", "--wrap");
    });

    it("fails the doctor, the relays and ccip:fund on a chain without Cancun", async () => {
      forkOfMoved = atShanghai;
      expect(await doctor()).to.nested.include({ code: 1, "destination opcodes.ok": false, "source opcodes.ok": true });
      for (const task of ["btp:relay --once", "ccip:relay --once", "ccip:fund --amount 1 --wrap"])
        await expectRefusal(project, task.split(" "), /moved lacks the opcodes MCOPY, TLOAD/);
    });

    it("warns, and goes on, where a node runs no probe or a block is too small for the largest message", async () => {
      forkOfMoved = () => ({ error: { code: -32602, message: "missing value for field 'to'" } });
      await nodes.moved.provider.send("evm_setBlockGasLimit", [toQuantity(4_700_000)]);
      await nodes.moved.provider.send("evm_mine", []);
      expect(await doctor()).to.nested.include({
        code: 0,
        "destination opcodes.warning": true,
        "block gas limit.warning": true,
      });
      expect((await project.hardhat("btp:relay", "--once")).stderr)
        .to.include("moved was not checked for the Cancun opcodes")
        .and.include("--target-gas-limit");
    });
  });
});
