import { expect } from "chai";
import { parseEther, ZeroAddress } from "ethers";
import { routerKit } from "../../../plugin/ccip/contracts";
import { deployCcip } from "../../../plugin/ccip/deploy";
import { CcipLane } from "../../../plugin/ccip/lane";
import { Neighbours } from "../../../plugin/ccip/neighbours";
import { CCIP } from "../../../plugin/ccip/protocol";
import { tracedChainsOf } from "../../../plugin/ccip/tracing";
import { EvmAccount, EvmChain, openStore, Relay } from "../../../plugin/relay";
import { scopeOf } from "../../../plugin/tracing/protocol";
import { traceTransaction } from "../../../plugin/tracing/trace";
import { MockToken__factory, ScriptedReceiver__factory } from "../../../typechain-types";
import { word } from "../../support/ccip-contracts";
import { startNode } from "../../support/node";

import { released } from "../../support/released";
describe("A lane with the routers of the first release", () => {
  const records = new Map();
  let ends;
  const deploy = async (source = {}) => {
    const lanes = [[{ ...ends[0], ...source }, ends[1]]];
    return (await deployCcip({ lanes, records, save: (...entry) => records.set(...entry), log() {} }))[0];
  };

  before(async () => {
    ends = await Promise.all(
      [138, 56].map(async (chainId) => {
        const { name, local } = await startNode(`chain ${chainId}`, chainId);
        const [admin] = local.signers;
        const placeRouter = async ({ data }) => {
          const sent = await admin.sendTransaction({
            data: data.replace(routerKit.bytecode, released("CCIPRelayRouter")),
          });
          const { contractAddress: address, blockNumber: block } = await sent.wait();
          return { address, block };
        };
        const owner = new EvmAccount(await EvmChain.connect({ name, endpoints: [local] }), local.keys[0]);
        const erc20 = await new MockToken__factory(admin).deploy();
        return {
          admin,
          owner,
          erc20,
          token: erc20.target,
          relayers: [owner.address],
          skipsEstimates: true,
          placeRouter,
        };
      }),
    );
  });

  it("takes a further token, and its trace still tells whether a receiver was called", async () => {
    const route = await deploy();
    const [from, to] = ends;
    const receiver = await new ScriptedReceiver__factory(to.admin).deploy();
    await to.erc20.transfer(route.pair.dest.pool, 5);
    await from.erc20.approve(route.source.at.router, 5);
    const send = (account, tokens) =>
      routerKit
        .connect(route.source.at.router, from.admin)
        .ccipSend(route.dest.selector, [word(account), "0x01", tokens, ZeroAddress, "0x"], {
          value: parseEther("0.01"),
        });
    const sent = [await send(receiver, [[from.token, 5]]), await send(receiver, []), await send(to.admin, [])];

    const lane = await CcipLane.open({
      route,
      relayer: to.owner,
      neighbours: new Neighbours(route.source, []),
      startBlock: 0,
    });
    await (await Relay.open({ lanes: [lane], store: await openStore() })).drain();
    const scope = scopeOf(tracedChainsOf(route), [CCIP]);
    const hops = await Promise.all(sent.map(({ hash }) => traceTransaction(scope, scope.chains[0], hash)));
    expect(hops.map(([{ state }]) => state)).to.deep.equal(["delivered", "delivered", "failed"]);
    expect(await to.erc20.balanceOf(receiver)).to.equal(5);
  });

  it("says that it takes no further fee token", async () => {
    await deploy();
    await expect(deploy({ addedFeeToken: { token: ends[0].token } })).to.be.rejectedWith("takes only one fee token");
  });
});
