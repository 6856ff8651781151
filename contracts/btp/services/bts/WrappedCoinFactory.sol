// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {WrappedCoin} from "./WrappedCoin.sol";

/// @dev Keeps a coin's creation code out of the service, which has no room for it.
contract WrappedCoinFactory {
    function create(string calldata name, string calldata symbol, uint8 decimals) external returns (address) {
        return address(new WrappedCoin(name, symbol, decimals, msg.sender));
    }
}
