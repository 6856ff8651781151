// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title A verifier that takes heights on trust, so that a wrong one may need correcting
interface IHeightAdjustable {
    /// @notice Only the verifier's BMC may call.
    function setLastHeight(uint256 height) external;
}
