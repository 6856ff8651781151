// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {CCIPPoolRamp} from "./CCIPPoolRamp.sol";
import {CCIPSourceRouter} from "./CCIPSourceRouter.sol";
import {IChainlinkPool} from "./interfaces/IChainlinkPool.sol";
import {ITokenPool} from "./interfaces/ITokenPool.sol";
import {ChainlinkPools} from "./libraries/ChainlinkPools.sol";
import {ExactGasCall} from "./libraries/ExactGasCall.sol";
import {Message} from "./libraries/Message.sol";

/// @title The part of a router that pays the token of an arriving message
/// @dev Invariants:
/// 1. A token is paid only by the pool that the admin has named for its source chain and address.
/// 2. {TokenHandlingError} is raised only for a pool that has failed with all of its route's gas.
abstract contract CCIPPayouts is CCIPSourceRouter {
    struct TokenRoute {
        ITokenPool pool;
        /// The gas for the pool's `release`.
        uint32 releaseGasLimit;
    }

    /// @dev The same through one of Chainlink's pools, which converts the amount to its own decimals.
    struct PoolRoute {
        IChainlinkPool pool;
        /// The gas for the ramp, and so for the pool's `releaseOrMint`.
        uint32 releaseGasLimit;
        /// The pool that locks or burns the token on the source chain.
        address sourcePool;
        uint8 sourceDecimals;
    }

    /// @dev Either kind. A {TokenRoute} takes the first slot alone.
    struct Route {
        address pool;
        uint32 releaseGasLimit;
        bool isChainlinkPool;
        uint8 sourceDecimals;
        address sourcePool;
    }

    mapping(uint64 sourceChainSelector => mapping(address sourceToken => Route)) private _routes;

    event TokenRouteSet(uint64 indexed sourceChainSelector, address indexed sourceToken, TokenRoute route);
    event PoolRouteSet(uint64 indexed sourceChainSelector, address indexed sourceToken, PoolRoute route);

    error NoTokenRoute(uint64 sourceChainSelector, address sourceToken);
    /// @notice One of Chainlink's pools takes {setPoolRoute}.
    error PoolNeedsPoolRoute(address pool);
    error TokenMismatch(address expected, address given);
    error InsufficientInventory(address pool, uint256 available, uint256 required);
    error TokenHandlingError(address pool, bytes reason);

    /// @notice Names the pool that pays for a token of a source chain, unit for unit. A zero pool removes the route.
    function setTokenRoute(
        uint64 sourceChainSelector,
        address sourceToken,
        TokenRoute calldata route
    ) external onlyRole(DEFAULT_ADMIN_ROLE) {
        address pool = address(route.pool);
        if (ChainlinkPools.hasPoolInterface(pool)) revert PoolNeedsPoolRoute(pool);
        if (pool != address(0) && (pool.code.length == 0 || route.pool.token() == address(0))) revert InvalidPool(pool);
        _routes[sourceChainSelector][sourceToken] = Route(pool, route.releaseGasLimit, false, 0, address(0));
        emit TokenRouteSet(sourceChainSelector, sourceToken, route);
    }

    /// @notice Names one of Chainlink's pools to pay for a token of a source chain. {setTokenRoute} removes the route.
    function setPoolRoute(
        uint64 sourceChainSelector,
        address sourceToken,
        PoolRoute calldata route
    ) external onlyRole(DEFAULT_ADMIN_ROLE) {
        _requiredRamp().checkCanPay(address(route.pool), sourceChainSelector, route.sourcePool);
        _routes[sourceChainSelector][sourceToken] = Route({
            pool: address(route.pool),
            releaseGasLimit: route.releaseGasLimit,
            isChainlinkPool: true,
            sourceDecimals: route.sourceDecimals,
            sourcePool: route.sourcePool
        });
        emit PoolRouteSet(sourceChainSelector, sourceToken, route);
    }

    /// @notice The pool of either kind.
    function getTokenRoute(uint64 sourceChainSelector, address sourceToken) external view returns (TokenRoute memory) {
        Route storage route = _routes[sourceChainSelector][sourceToken];
        return TokenRoute(ITokenPool(route.pool), route.releaseGasLimit);
    }

    /// @return poolRoute All zeros unless the pool is one of Chainlink's.
    function getPoolRoute(
        uint64 sourceChainSelector,
        address sourceToken
    ) external view returns (PoolRoute memory poolRoute) {
        Route storage route = _routes[sourceChainSelector][sourceToken];
        if (route.isChainlinkPool)
            return PoolRoute(IChainlinkPool(route.pool), route.releaseGasLimit, route.sourcePool, route.sourceDecimals);
    }

    /// @notice Chainlink's pools ask this before they release or mint. The router checks a message's source itself.
    function isOffRamp(uint64, address offRamp) external view returns (bool) {
        return offRamp != address(0) && offRamp == address(poolRamp());
    }

    /// @return amount What the receiver has got, in this chain's decimals.
    function _pay(bytes32 messageId, Message calldata message, address destToken) internal returns (uint256 amount) {
        Route storage route = _routes[message.sourceChainSelector][message.token];
        if (route.pool == address(0)) revert NoTokenRoute(message.sourceChainSelector, message.token);
        address token = route.isChainlinkPool ? IChainlinkPool(route.pool).getToken() : ITokenPool(route.pool).token();
        if (token != destToken) revert TokenMismatch(token, destToken);
        if (route.isChainlinkPool) return _releaseOrMint(message, route, token);
        _release(messageId, message, route);
        return message.amount;
    }

    /// @return isPool Whether the receiver is the {ITokenPool} of the message's own token, as in a bridge's transfer.
    /// @return gasLimit The gas of that pool's route.
    function _isPaidToItsPool(Message calldata message) internal view returns (bool isPool, uint256 gasLimit) {
        if (message.amount == 0) return (false, 0);
        Route storage route = _routes[message.sourceChainSelector][message.token];
        return (message.receiver == route.pool && !route.isChainlinkPool, route.releaseGasLimit);
    }

    /// @param reason Of a pool. From any other receiver, the same bytes are a failure like any other.
    function _checkDeferral(bytes memory reason) internal pure {
        if (bytes4(reason) == ITokenPool.PayoutDeferred.selector) revert ITokenPool.PayoutDeferred();
    }

    function _releaseOrMint(Message calldata message, Route storage route, address token) private returns (uint256) {
        CCIPPoolRamp.Transfer memory transfer = CCIPPoolRamp.Transfer(
            message.sender,
            message.receiver,
            token,
            message.amount
        );
        bytes memory call = abi.encodeCall(
            CCIPPoolRamp.releaseOrMint,
            (route.pool, message.sourceChainSelector, route.sourcePool, route.sourceDecimals, transfer)
        );
        (bool success, bytes memory reason) = ExactGasCall.tryCall(address(poolRamp()), route.releaseGasLimit, call);
        if (!success) revert TokenHandlingError(route.pool, reason);
        // The ramp is the admin's choice, so its answer is safe to copy.
        return abi.decode(LowLevelCall.returnData(), (uint256));
    }

    function _release(bytes32 messageId, Message calldata message, Route storage route) private {
        address pool = route.pool;
        uint256 available = ITokenPool(pool).inventory();
        if (available < message.amount) revert InsufficientInventory(pool, available, message.amount);
        if (message.receiver == pool) return;

        bytes memory call = abi.encodeCall(
            ITokenPool.release,
            (messageId, message.sourceChainSelector, message.receiver, message.amount)
        );
        (bool success, bytes memory reason) = ExactGasCall.tryCall(pool, route.releaseGasLimit, call);
        if (success) return;
        _checkDeferral(reason);
        revert TokenHandlingError(pool, reason);
    }
}
