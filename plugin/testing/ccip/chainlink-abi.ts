/** What a devnet needs of Chainlink's pools beyond what the router does. It is the same from 1.5.1 to 2.0. */
import { Interface } from "ethers";

const LIMIT = "(bool isEnabled, uint128 capacity, uint128 rate)";

export const POOL_ADMIN_ABI = [
  "function owner() view returns (address)",
  "function getToken() view returns (address)",
  "function getTokenDecimals() view returns (uint8)",
  "function isSupportedChain(uint64) view returns (bool)",
  "function getRemoteToken(uint64) view returns (bytes)",
  "function getRemotePools(uint64) view returns (bytes[])",
  "function isRemotePool(uint64, bytes) view returns (bool)",
  "function addRemotePool(uint64, bytes)",
  `function applyChainUpdates(uint64[], (uint64, bytes[], bytes, ${LIMIT}, ${LIMIT})[])`,
];

/** Those that a transfer can meet. A pool on a fork, or one deployed from bytecode, has no artifact in the project. */
export const CHAINLINK_ERRORS = new Interface(
  [
    "TokenMaxCapacityExceeded(uint256, uint256, address)",
    "TokenRateLimitReached(uint256, uint256, address)",
    "CursedByRMN()",
    "ChainNotAllowed(uint64)",
    "CallerIsNotARampOnRouter(address)",
    "SenderNotAllowed(address)",
    "InvalidToken(address)",
    "InvalidSourcePoolAddress(bytes)",
    "InvalidRemoteChainDecimals(bytes)",
    "OverflowDetected(uint8, uint8, uint256)",
    "InsufficientLiquidity()",
    "InsufficientBalance(uint256, uint256)",
    "TokenAmountCannotBeZero()",
    "UnauthorizedCaller(address)",
    "SenderNotMinter(address)",
    "SenderNotBurner(address)",
    "MaxSupplyExceeded(uint256)",
    "OnlyCallableByOwner()",
    "InvalidRouter(address)",
  ].map((signature) => `error ${signature}`),
);
