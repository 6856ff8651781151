/** What a test can do about an error of our contracts, or of a pool. */

type Remedy = (args: readonly string[], chain: string) => string;

const otherChain =
  (member: string): Remedy =>
  (_, chain) =>
    `Each chain has its own addresses: check that the contract on ${chain} was deployed with ${chain}.${member}.`;
const noLane: Remedy = (_, chain) =>
  `${chain} has no CCIP lane with that selector. Pass the destination's \`ccip.selector\`, or give that chain the option \`selector\`.`;

const CCIP: Record<string, Remedy> = {
  UnsupportedDestinationChain: noLane,
  UnknownDestination: noLane,
  UnsupportedToken: (_, chain) =>
    `No lane carries that token yet. Call net.addToken({ ${chain}: token }) or net.addPools(…), or send ${chain}.ccip.bnm.`,
  FeeTokenNotSupported: (_, chain) =>
    `Pay in the native coin, ${chain}.ccip.link or ${chain}.ccip.weth, or call net.addFeeToken({ ${chain}: token }).`,
  InsufficientFeeTokenAmount: () =>
    "Send what router.getFee() returns as the call's value: here a message is not free.",
  InvalidMsgValue: () => "With a fee token, send no value.",
  FeeTooHigh: ([fee]) => `Send or allow at least ${fee}, which the bridge's getFee() returns.`,
  InvalidEVMAddress: () => "The receiver must be abi.encode(address), of an address from 1024 up.",
  MessageTooLarge: ([most]) => `Send at most ${most} bytes, or raise the lane's limit with router.setLane.`,
  MessageGasLimitTooHigh: () => "Lower the gas limit in extraArgs, or raise the lane's limit with router.setLane.",
  UnsupportedNumberOfTokens: () => "Send one message for each token.",
  CannotSendZeroTokens: () => "Leave tokenAmounts empty.",
  InvalidExtraArgsTag: () => "Build extraArgs with Client._argsToBytes, or leave them empty.",
  ExtraArgOutOfOrderExecutionMustBeTrue: () => "Set allowOutOfOrderExecution in extraArgs.",
  InexactTransfer: () => "A token that takes a fee on transfer, or rebases, cannot be sent.",
  InvalidGasLimitOverride: ([own]) => `A retry takes at least the message's own gas limit, ${own}.`,
  InvalidRouter: otherChain("ccip.router"),
  UnsupportedPool: () => "It must be one of Chainlink's pools of version 1.5.1 or later, or inherit their TokenPool.",
  PoolHasAnotherRouter: (_, chain) =>
    `Deploy the pool with ${chain}.ccip.router, or on a fork give the chain the option routerAt.`,
  PoolHasAnotherToken: () => "Name the token that the pool's getToken() returns.",
  PoolLacksChain: () => "net.addPools introduces pools to each other.",
  PoolLacksRemotePool: () => "net.addPools introduces pools to each other.",
  PoolNeedsPoolRoute: () => "Call net.addPools, or the router's setPoolRoute.",
  UnsupportedPoolData: () =>
    "A message has no room for a pool's own data. The pool must return abi.encode(its decimals).",
  TokenMaxCapacityExceeded: () => "That is more than the pool's rate limit ever allows at once.",
  TokenRateLimitReached: ([wait], chain) => `The pool's rate limit allows it after ${wait} s on ${chain}.`,
};

const BTP: Record<string, Remedy> = {
  NotService: ([svc], chain) => `Register the sender first: ${chain}.addService("${svc}", contract).`,
  NoRoute: () => "Pass the destination's `btpNetwork`.",
  NotPeer: () => "Pass a recipient from the destination's `btpAddressOf`.",
  InvalidBTPAddress: () => "Build it with the destination's `btpAddressOf`.",
  ServiceExists: () => "Choose another name, or call bmc.removeService first.",
  PayloadTooLarge: ([, most]) => `Send at most ${most} bytes.`,
  CallerNotBMC: otherChain("bmc"),
  UnregisteredCoin: () => "Register the token with its chain's `addCoin`, which returns the coin's name.",
  NotAboveFee: ([, , fee]) => `Transfer more than the fee, ${fee}.`,
};

const TOKENS: Record<string, Remedy> = {
  ERC20InsufficientAllowance: ([spender, , needed]) => `The payer must first approve ${spender} for ${needed}.`,
  ERC20InsufficientBalance: ([holder], chain) =>
    `Fund ${holder} first. LINK and BnM come from ${chain}.ccip.link.mint(to, amount) and ${chain}.ccip.bnm.drip(to).`,
};

const REMEDIES = new Map(Object.entries({ ...CCIP, ...BTP, ...TOKENS }));

export function remedyFor(error: string, args: readonly unknown[], chain: string): string | undefined {
  return REMEDIES.get(error)?.(args.map(String), chain);
}
