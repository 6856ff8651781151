// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title What a guarded contract asks
interface IPolicyEngine {
    /// @param module Zero if no module is enabled.
    /// @param hasFailed Whether the module gave no verdict at all.
    error PolicyDenied(address engine, bytes32 actionType, address module, bool hasFailed, string reason);

    /// @notice Reverts with {PolicyDenied}, or else records the action. For authorised callers only.
    function enforce(bytes32 actionType, bytes calldata actionData) external;

    /// @notice The same, but a denial is returned and logged, and nothing is recorded of it.
    function tryEnforce(
        bytes32 actionType,
        bytes calldata actionData
    ) external returns (bool allowed, string memory reason, address module);

    /// @notice The verdict alone. `actionData` is the caller's claim, so this guards nothing.
    /// @return allowed Whether some module is enabled, and all that are allow it.
    /// @return reason That of the first denial.
    /// @return module Whose that is.
    function evaluateAll(
        bytes32 actionType,
        bytes calldata actionData
    ) external view returns (bool allowed, string memory reason, address module);

    function owner() external view returns (address);
}
