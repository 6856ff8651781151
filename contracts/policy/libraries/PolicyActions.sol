// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title The types of action that the reference modules know
/// @dev The data of each is the ABI encoding of the values named here. Amounts are in the asset's smallest unit.
library PolicyActions {
    /// @dev `(address asset, uint256 amount, address provider)`
    bytes32 internal constant FLASH_LOAN = keccak256("FLASH_LOAN");
    /// @dev `(address asset, uint256 amount, uint256 liquidity, uint256 spreadBps)`
    bytes32 internal constant SWAP = keccak256("SWAP");
    /// @dev `(uint256 before, uint256 after)`. A health factor of 1 is 1e18, and with no debt it is 2^256 - 1.
    bytes32 internal constant HEALTH_CHANGE = keccak256("HEALTH_CHANGE");
    /// @dev `(address asset, uint256 amount, address recipient)`
    bytes32 internal constant PAYOUT = keccak256("PAYOUT");
}
