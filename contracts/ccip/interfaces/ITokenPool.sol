// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title Where a router gets the tokens that a message carries
/// @dev A pool that is itself a message's receiver has the tokens already, so it is not asked to release them.
interface ITokenPool {
    /// @notice The pool will not pay for now, through no fault of the message. A router stores no failure for this.
    error PayoutDeferred();

    function release(bytes32 messageId, uint64 sourceChainSelector, address receiver, uint256 amount) external;

    /// @notice The one token that it pays.
    function token() external view returns (address);

    /// @notice How much it can pay now.
    function inventory() external view returns (uint256);
}
