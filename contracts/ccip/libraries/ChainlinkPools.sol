// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {ERC165Checker} from "@openzeppelin/contracts/utils/introspection/ERC165Checker.sol";
import {IChainlinkPool} from "../interfaces/IChainlinkPool.sol";

/// @title Tells Chainlink's token pools from contracts that only hold tokens
library ChainlinkPools {
    /// @dev What the pools report through ERC-165 since version 1.5.
    bytes4 private constant POOL_V1 = 0xaff2afbf;
    /// @dev Enough for a getter behind a proxy. A fallback function that writes would use up all that it is given.
    uint256 private constant GETTER_GAS = 30_000;

    function hasPoolInterface(address pool) internal view returns (bool) {
        return ERC165Checker.supportsERC165InterfaceUnchecked(pool, POOL_V1);
    }

    /// @dev Of any version. Those before 1.5 are known by their `getToken`.
    function isPoolOf(address pool, address token) internal view returns (bool) {
        (bool answers, uint256 word) = ask(pool, IChainlinkPool.getToken.selector);
        return (answers && word == uint160(token)) || hasPoolInterface(pool);
    }

    /// @return answers Whether the pool has this getter.
    /// @return word The first word that it returns.
    function ask(address pool, bytes4 getter) internal view returns (bool answers, uint256 word) {
        (bool success, bytes memory answer) = pool.staticcall{gas: GETTER_GAS}(abi.encodePacked(getter));
        if (success && answer.length >= 32) return (true, uint256(bytes32(answer)));
    }
}
