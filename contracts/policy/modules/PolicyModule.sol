// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IPolicyEngine} from "../interfaces/IPolicyEngine.sol";
import {IPolicyModule, PolicyDecision} from "../interfaces/IPolicyModule.sol";

/// @title The base of the reference modules
/// @dev A module is owned by its engine's owner, so handing the engine over leaves no setting behind with a single key.
abstract contract PolicyModule is IPolicyModule {
    uint256 internal constant BPS = 10_000;

    IPolicyEngine internal immutable ENGINE;

    bool private _isDisabled;

    event EnabledSet(bool enabled);

    error NotPolicyOwner(address caller);
    error OutOfRange(uint256 value, uint256 min, uint256 max);

    modifier onlyOwner() {
        if (msg.sender != owner()) revert NotPolicyOwner(msg.sender);
        _;
    }

    constructor(IPolicyEngine engine_) {
        ENGINE = engine_;
    }

    /// @notice A module that is disabled is not asked, and records nothing.
    function setEnabled(bool enabled) external onlyOwner {
        _isDisabled = !enabled;
        emit EnabledSet(enabled);
    }

    function isEnabled() external view returns (bool) {
        return !_isDisabled;
    }

    function engine() external view returns (IPolicyEngine) {
        return ENGINE;
    }

    function owner() public view returns (address) {
        return ENGINE.owner();
    }

    function _allow() internal pure returns (PolicyDecision memory decision) {
        decision.allowed = true;
    }

    function _deny(string memory reason) internal pure returns (PolicyDecision memory decision) {
        decision.reason = reason;
    }

    function _checkRange(uint256 value, uint256 min, uint256 max) internal pure {
        if (value < min || value > max) revert OutOfRange(value, min, max);
    }
}
