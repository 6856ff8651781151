// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title What a module adds if its verdicts depend on earlier actions
/// @dev It must report this interface through ERC-165 when it is registered.
interface IPolicyRecorder {
    /// @notice Counts an action that every enabled module has allowed. It must refuse every caller but its engine.
    function record(bytes32 actionType, bytes calldata actionData) external;
}
