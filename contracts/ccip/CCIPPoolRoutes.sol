// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {CCIPPoolRamp} from "./CCIPPoolRamp.sol";
import {CCIPSourceRouter} from "./CCIPSourceRouter.sol";
import {IChainlinkPool} from "./interfaces/IChainlinkPool.sol";
import {ExactGasCall} from "./libraries/ExactGasCall.sol";
import {Message} from "./libraries/Message.sol";

/// @title The part of a router that has Chainlink's pools pay the tokens of arriving messages
/// @dev Invariant: a pool is routed a source's token only if it has that token and its pool as its own counterparts.
abstract contract CCIPPoolRoutes is CCIPSourceRouter {
    /// @dev The pool converts the amount to its own decimals.
    struct PoolRoute {
        IChainlinkPool pool;
        /// The gas for the ramp, and so for the pool's `releaseOrMint`.
        uint32 releaseGasLimit;
        /// The pool that locks or burns the token on the source chain.
        address sourcePool;
        uint8 sourceDecimals;
    }

    /// @dev To one of Chainlink's pools or to an {ITokenPool}, which takes the first slot alone.
    struct Route {
        address pool;
        uint32 releaseGasLimit;
        bool isChainlinkPool;
        uint8 sourceDecimals;
        address sourcePool;
    }

    mapping(uint64 sourceChainSelector => mapping(address sourceToken => Route)) internal _routes;

    event PoolRouteSet(uint64 indexed sourceChainSelector, address indexed sourceToken, PoolRoute route);

    /// @notice Names one of Chainlink's pools to pay for a token of a source chain. {setTokenRoute} removes the route.
    function setPoolRoute(
        uint64 sourceChainSelector,
        address sourceToken,
        PoolRoute calldata route
    ) external onlyRole(DEFAULT_ADMIN_ROLE) {
        _requiredRamp().checkCanPay(address(route.pool), sourceChainSelector, route.sourcePool, sourceToken);
        _routes[sourceChainSelector][sourceToken] = Route({
            pool: address(route.pool),
            releaseGasLimit: route.releaseGasLimit,
            isChainlinkPool: true,
            sourceDecimals: route.sourceDecimals,
            sourcePool: route.sourcePool
        });
        emit PoolRouteSet(sourceChainSelector, sourceToken, route);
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

    /// @dev After a success, the return data is the amount that has arrived.
    function _tryReleaseOrMint(
        Message calldata message,
        Route storage route,
        address token
    ) internal returns (bool success, bytes memory reason) {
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
        return ExactGasCall.tryCall(address(poolRamp()), route.releaseGasLimit, call);
    }
}
