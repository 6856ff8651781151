/** How each protocol moves money, and what its books must say afterwards. They are read from the chains alone. */
import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { tokenKit } from "../../plugin/btp/clients/contracts";

/** It has no key, so that only transfers change its balances. */
const PAYEE = "0x00000000000000000000000000000000000ca5e5";

const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);
const paymentsIn = async (token) =>
  (await token.queryFilter(token.filters.Transfer(undefined, PAYEE))).map(({ args }) => args[2]);
/** The token service's default fee is 0.1% and a millionth of a coin. */
const netOf = (amount) => amount - amount / 1000n - 10n ** 12n;

async function tokenService(from, to) {
  const wrapped = tokenKit.connect(await to.bts.coinId(await from.bts.getNativeCoinName()), to.provider);
  return {
    transfer: (value) => from.bts.transferNativeCoin(to.btpAddressOf(PAYEE), { value, gasLimit: 600_000 }),
    payments: () => paymentsIn(wrapped),
    /** The replies are back too. */
    isOver: async () => !(await from.bts.hasPendingRequest()),
    async checkBooks(sent) {
      expect(await paymentsIn(wrapped), "payments").to.deep.equal(sent.map(netOf));
      expect(await wrapped.totalSupply(), "minted").to.equal(sum(sent.map(netOf)));
      expect(await from.provider.getBalance(from.bts), "locked").to.equal(sum(sent));
      const ends = await from.bts.queryFilter("TransferEnd");
      expect(
        ends.map(({ args }) => args[2]),
        "the replies' codes",
      ).to.deep.equal(sent.map(() => 0n));
    },
  };
}

async function wethBridge({ ccip: from }, { ccip: to }) {
  await from.weth.deposit({ value: 10n ** 20n });
  await from.weth.approve(from.bridge, 10n ** 20n);
  const inventory = await to.weth.balanceOf(to.relayBridge);
  const value = await from.bridge.getFee(to.selector, PAYEE, 1, ZeroAddress);
  return {
    transfer: (amount) => from.bridge.sendCrossChain(to.selector, PAYEE, amount, { value, gasLimit: 600_000 }),
    payments: () => paymentsIn(to.weth),
    isOver: () => true,
    async checkBooks(sent) {
      // The bridge lets its transfers pass each other.
      expect(await paymentsIn(to.weth), "payments").to.have.members(sent);
      expect(await to.weth.balanceOf(to.relayBridge), "inventory").to.equal(inventory - sum(sent));
      expect(await from.weth.balanceOf(from.bridge), "locked").to.equal(sum(sent));
    },
  };
}

async function anchoredTokenService(besu, to) {
  const service = await tokenService(besu, to);
  const first = (await besu.provider.getBlockNumber()) + 1;
  const anchors = async () =>
    (await to.tether.queryFilter("StateProofAnchored")).flatMap(({ args: [number, hash] }) =>
      number >= first ? [[Number(number), hash]] : [],
    );
  const due = async (confirmations) => (await besu.provider.getBlockNumber()) - confirmations - first + 1;
  return {
    ...service,
    anchors,
    isOver: async (confirmations) => (await service.isOver()) && (await anchors()).length >= (await due(confirmations)),
    async checkBooks(sent, confirmations) {
      await service.checkBooks(sent);
      const blocks = [];
      for (let number = first, count = await due(confirmations); count-- > 0; number++) {
        const params = [`0x${number.toString(16)}`, false];
        blocks.push([number, (await besu.besu.request({ method: "eth_getBlockByNumber", params })).hash]);
      }
      expect(await anchors(), "anchors").to.have.deep.members(blocks);
    },
  };
}

/**
 * `batch` is how many transactions one batch of transfers takes, with its replies and without anchors. `reserve` is the
 * gas that a transaction must have left for its last transfer, which for the token service is its limit in the BMC.
 */
export const PROTOCOLS = {
  BTP: { options: { chains: ["alpha", "beta"], bts: true, ccip: false }, open: tokenService, batch: 2, reserve: 2e6 },
  CCIP: { options: { chains: ["alpha", "beta"] }, open: wethBridge, batch: 1, reserve: 0 },
  anchoring: {
    options: { chains: ["besu", "beta"], bts: true, ccip: false },
    open: anchoredTokenService,
    batch: 2,
    reserve: 2e6,
  },
};
