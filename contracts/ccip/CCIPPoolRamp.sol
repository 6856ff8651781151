// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IChainlinkPool} from "./interfaces/IChainlinkPool.sol";
import {ChainlinkPools} from "./libraries/ChainlinkPools.sol";

/// @title Drives Chainlink's token pools for one router
/// @notice A pool takes orders only from the on-ramp and off-ramp that its router names. This contract is both.
/// @dev It has no storage and holds nothing, so the router's admin can replace it at any time.
/// Invariants:
/// 1. Only the router makes it call a pool's `lockOrBurn` or `releaseOrMint`.
/// 2. No tokens leave with pool data that the destination cannot rebuild. A message has no field for that data, so the
///    destination's pool is always given the source's decimals.
/// 3. The amount that a release reports has arrived at its receiver.
contract CCIPPoolRamp {
    using ChainlinkPools for address;

    struct Transfer {
        address sender;
        address receiver;
        /// On this chain.
        address token;
        /// In the source's decimals.
        uint256 amount;
    }

    /// @dev Up to version 1.6, and from 2.0 on. Each returns the router first.
    bytes4 private constant GET_ROUTER = bytes4(keccak256("getRouter()"));
    bytes4 private constant GET_DYNAMIC_CONFIG = bytes4(keccak256("getDynamicConfig()"));

    address private immutable ROUTER;

    error OnlyRouter(address caller);
    /// @notice It is not one of Chainlink's pools of version 1.5.1 or later.
    error UnsupportedPool(address pool);
    error PoolHasAnotherRouter(address pool, address router);
    error PoolHasAnotherToken(address pool, address token);
    error PoolHasAnotherRemoteToken(address pool, uint64 remoteChainSelector, bytes remoteToken);
    error PoolLacksChain(address pool, uint64 remoteChainSelector);
    error PoolLacksRemotePool(address pool, uint64 remoteChainSelector, address remotePool);
    error UnsupportedPoolData(address pool, bytes poolData);
    error InexactRelease(address token, uint256 reported, uint256 balanceBefore, uint256 balanceAfter);

    modifier onlyRouter() {
        if (msg.sender != ROUTER) revert OnlyRouter(msg.sender);
        _;
    }

    constructor(address router_) {
        ROUTER = router_;
    }

    /// @dev The router has moved the tokens to the pool.
    function lockOrBurn(address pool, uint64 destChainSelector, Transfer calldata transfer) external onlyRouter {
        IChainlinkPool.Lock memory lock = IChainlinkPool.Lock({
            receiver: abi.encode(transfer.receiver),
            destChainSelector: destChainSelector,
            sender: transfer.sender,
            amount: transfer.amount,
            token: transfer.token
        });
        bytes memory poolData = IChainlinkPool(pool).lockOrBurn(lock).poolData;
        if (keccak256(poolData) != keccak256(abi.encode(IChainlinkPool(pool).getTokenDecimals())))
            revert UnsupportedPoolData(pool, poolData);
    }

    /// @return amount In this chain's decimals.
    function releaseOrMint(
        address pool,
        uint64 sourceChainSelector,
        address sourcePool,
        uint8 sourceDecimals,
        Transfer calldata transfer
    ) external onlyRouter returns (uint256 amount) {
        IChainlinkPool.Release memory release = IChainlinkPool.Release({
            sender: abi.encode(transfer.sender),
            sourceChainSelector: sourceChainSelector,
            receiver: transfer.receiver,
            amount: transfer.amount,
            token: transfer.token,
            sourcePool: abi.encode(sourcePool),
            poolData: abi.encode(sourceDecimals),
            offchainData: ""
        });
        uint256 before = IERC20(transfer.token).balanceOf(transfer.receiver);
        amount = IChainlinkPool(pool).releaseOrMint(release);
        // A pool that pays itself from its own balance has as much as before.
        if (transfer.receiver == pool) return amount;
        uint256 balance = IERC20(transfer.token).balanceOf(transfer.receiver);
        if (balance < before || balance - before != amount)
            revert InexactRelease(transfer.token, amount, before, balance);
    }

    function router() external view returns (address) {
        return ROUTER;
    }

    /// @notice Reverts unless the pool would lock or burn `token` for that chain on this contract's orders.
    function checkCanSend(address pool, uint64 destChainSelector, address token) external view {
        _checkPool(pool, destChainSelector);
        address poolToken = IChainlinkPool(pool).getToken();
        if (poolToken != token) revert PoolHasAnotherToken(pool, poolToken);
    }

    /// @notice Reverts unless the pool would pay for `sourceToken` that `sourcePool` has sent.
    /// @dev A message names no pool, so the pool itself cannot tell when it is asked to pay for another's token.
    function checkCanPay(
        address pool,
        uint64 sourceChainSelector,
        address sourcePool,
        address sourceToken
    ) external view {
        _checkPool(pool, sourceChainSelector);
        bytes memory remoteToken = IChainlinkPool(pool).getRemoteToken(sourceChainSelector);
        if (keccak256(remoteToken) != keccak256(abi.encode(sourceToken)))
            revert PoolHasAnotherRemoteToken(pool, sourceChainSelector, remoteToken);
        if (!IChainlinkPool(pool).isRemotePool(sourceChainSelector, abi.encode(sourcePool)))
            revert PoolLacksRemotePool(pool, sourceChainSelector, sourcePool);
    }

    function _checkPool(address pool, uint64 remoteChainSelector) private view {
        (bool hasDecimals, ) = pool.ask(IChainlinkPool.getTokenDecimals.selector);
        (bool hasRouter, uint256 poolRouter) = pool.ask(GET_ROUTER);
        if (!hasRouter) (hasRouter, poolRouter) = pool.ask(GET_DYNAMIC_CONFIG);
        if (!pool.hasPoolInterface() || !hasDecimals || !hasRouter) revert UnsupportedPool(pool);
        if (poolRouter != uint160(ROUTER)) revert PoolHasAnotherRouter(pool, address(uint160(poolRouter)));
        if (!IChainlinkPool(pool).isSupportedChain(remoteChainSelector))
            revert PoolLacksChain(pool, remoteChainSelector);
    }
}
