// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

struct PolicyDecision {
    bool allowed;
    /// Empty if allowed. An engine passes on its first 256 bytes.
    string reason;
}

/// @title One rule of a policy engine
/// @dev An engine gives each call 400,000 gas, and takes any failure for a denial. A module allows the types of action
/// that it has no opinion on.
interface IPolicyModule {
    function setEnabled(bool enabled) external;

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory);

    /// @notice Of 1 to 64 bytes. It is read once, when the module is registered.
    function name() external view returns (string memory);

    function isEnabled() external view returns (bool);
}
