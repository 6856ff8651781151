// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {IPolicyEngine} from "./interfaces/IPolicyEngine.sol";

/// @title Puts a contract's actions under a policy engine
/// @notice The engine must have authorised the contract. Call {_guard} on every path into a guarded action, with facts
/// that the contract has read on chain, and not with what its caller says.
/// @dev Invariant: an action that is denied before its execution never begins. Only the later phases can be set to warn.
abstract contract GovernanceGuard {
    enum Phase {
        Before,
        During,
        After
    }

    IPolicyEngine private immutable ENGINE;

    /// @dev A bit for each phase.
    uint256 private _warningPhases;

    /// @notice The action would have been denied, and has gone ahead.
    event PolicyWarning(Phase indexed phase, bytes32 indexed actionType, address indexed module, string reason);
    event WarnOnlySet(Phase indexed phase, bool isWarnOnly);

    error NotPolicyOwner(address caller);
    error MustDenyBeforeExecution();

    constructor(IPolicyEngine engine) {
        ENGINE = engine;
    }

    /// @notice Has a phase warn instead of deny. That loosens the policy, so it is for the engine's owner alone.
    /// @dev What goes ahead with a warning is not recorded, so guard whatever must be counted in the first phase.
    function setWarnOnly(Phase phase, bool warns) external {
        if (msg.sender != ENGINE.owner()) revert NotPolicyOwner(msg.sender);
        if (phase == Phase.Before) revert MustDenyBeforeExecution();
        uint256 bit = 1 << uint256(phase);
        _warningPhases = warns ? _warningPhases | bit : _warningPhases & ~bit;
        emit WarnOnlySet(phase, warns);
    }

    function policyEngine() external view returns (IPolicyEngine) {
        return ENGINE;
    }

    function isWarnOnly(Phase phase) public view returns (bool) {
        return _warningPhases & (1 << uint256(phase)) != 0;
    }

    /// @dev What is allowed is recorded at once, so call it before the outside call that it guards.
    function _guard(Phase phase, bytes32 actionType, bytes memory actionData) internal virtual {
        if (phase == Phase.Before || !isWarnOnly(phase)) return ENGINE.enforce(actionType, actionData);
        (bool allowed, string memory reason, address module) = ENGINE.tryEnforce(actionType, actionData);
        if (!allowed) emit PolicyWarning(phase, actionType, module, reason);
    }
}
