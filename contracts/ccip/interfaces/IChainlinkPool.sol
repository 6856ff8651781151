// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title What a router needs of one of Chainlink's token pools, from version 1.5.1 on
/// @dev Between EVM chains, an address in `bytes` is `abi.encode(address)`.
interface IChainlinkPool {
    struct Lock {
        bytes receiver;
        uint64 destChainSelector;
        address sender;
        uint256 amount;
        address token;
    }

    struct Locked {
        bytes destToken;
        /// For the destination's pool. The standard pools give their decimals.
        bytes poolData;
    }

    struct Release {
        bytes sender;
        uint64 sourceChainSelector;
        address receiver;
        /// In the source's decimals.
        uint256 amount;
        address token;
        bytes sourcePool;
        bytes poolData;
        bytes offchainData;
    }

    /// @dev The tokens must be in the pool already.
    function lockOrBurn(Lock calldata lock) external returns (Locked memory);

    /// @return amount What the receiver got, in this chain's decimals.
    function releaseOrMint(Release calldata release) external returns (uint256 amount);

    function getToken() external view returns (address);

    function getTokenDecimals() external view returns (uint8);

    function isSupportedChain(uint64 remoteChainSelector) external view returns (bool);

    function getRemoteToken(uint64 remoteChainSelector) external view returns (bytes memory);

    function isRemotePool(uint64 remoteChainSelector, bytes calldata remotePool) external view returns (bool);
}
