// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {IPolicyEngine} from "../interfaces/IPolicyEngine.sol";
import {PolicyDecision} from "../interfaces/IPolicyModule.sol";
import {PolicyActions} from "../libraries/PolicyActions.sol";
import {PolicyModule} from "./PolicyModule.sol";

/// @title Wants each cycle to leave a position healthier
/// @notice Both parameters have 18 decimals, and the improvement is relative: 1% takes 2.00 to 2.02. A cycle is compared
/// with its own start and not with the last cycle, or a fall in prices would block the very cycles that mend it.
/// @dev Invariant: an allowed cycle ends without debt, or at the threshold or above. Unless it began without debt, it
/// has also gained the minimum.
contract PolicyHFTrend is PolicyModule {
    using Strings for uint256;

    uint256 private constant ONE = 1e18;
    uint256 private constant NO_DEBT = type(uint256).max;

    uint128 private _minHFThreshold = 1.05e18;
    uint64 private _minHFImprovement = 0.01e18;

    event MinHFThresholdSet(uint256 threshold);
    event MinHFImprovementSet(uint256 improvement);

    constructor(IPolicyEngine engine_) PolicyModule(engine_) {}

    /// @param threshold At least 1, below which a position is liquidated.
    function setMinHFThreshold(uint128 threshold) external onlyOwner {
        _checkRange(threshold, ONE, type(uint128).max);
        _minHFThreshold = threshold;
        emit MinHFThresholdSet(threshold);
    }

    function setMinHFImprovement(uint64 improvement) external onlyOwner {
        _checkRange(improvement, 0, ONE);
        _minHFImprovement = improvement;
        emit MinHFImprovementSet(improvement);
    }

    function evaluate(bytes32 actionType, bytes calldata actionData) external view returns (PolicyDecision memory) {
        if (actionType != PolicyActions.HEALTH_CHANGE) return _allow();
        (uint256 start, uint256 end) = abi.decode(actionData, (uint256, uint256));
        if (end < _minHFThreshold) return _denyWith("is ", end, ", below the threshold of ", _minHFThreshold);
        // Nothing improves on having no debt, and a first loan can only lower it.
        if (end == NO_DEBT || start == NO_DEBT) return _allow();
        if (end < start) return _denyWith("falls from ", start, " to ", end);
        uint256 required = Math.mulDiv(start, _minHFImprovement, ONE, Math.Rounding.Ceil);
        if (end - start < required) return _denyWith("gains ", end - start, ", less than the required ", required);
        return _allow();
    }

    function minHFThreshold() external view returns (uint256) {
        return _minHFThreshold;
    }

    function minHFImprovement() external view returns (uint256) {
        return _minHFImprovement;
    }

    function name() external pure returns (string memory) {
        return "PolicyHFTrend";
    }

    function _denyWith(
        string memory verb,
        uint256 a,
        string memory link,
        uint256 b
    ) private pure returns (PolicyDecision memory) {
        return _deny(string.concat("The health factor ", verb, a.toString(), link, b.toString()));
    }
}
