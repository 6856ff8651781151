// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {IPolicyEngine} from "../interfaces/IPolicyEngine.sol";
import {PolicyDecision} from "../interfaces/IPolicyModule.sol";
import {PolicyActions} from "../libraries/PolicyActions.sol";
import {SlidingWindow} from "../libraries/SlidingWindow.sol";
import {PolicyModule} from "./PolicyModule.sol";
import {UsagePolicy} from "./UsagePolicy.sol";

/// @title Limits the volume of flash loans and payouts, for each asset and for all together
/// @notice A limit of zero, which each starts at, blocks. For no limit, set 2^256 - 1.
/// @dev Invariant: in no interval of `periodDuration`, wherever it begins, is more recorded than the limit, if both held
/// throughout it. Changing a limit or the period forgets nothing that is still in the window.
contract PolicyFlashVolume is UsagePolicy {
    using SlidingWindow for SlidingWindow.Window;
    using Strings for uint256;

    uint32 private _periodDuration = 1 days;
    uint40 private _horizonAtChange;
    /// @dev The global limit again, cut down to fit this slot. No volume reaches 2^161, so it gives the same verdicts.
    uint168 private _globalCap;
    uint256 private _globalVolumeLimit;
    mapping(address asset => uint256) private _assetVolumeLimits;

    SlidingWindow.Window private _globalVolume;
    mapping(address asset => SlidingWindow.Window) private _assetVolumes;

    event PeriodDurationSet(uint256 duration);
    event AssetVolumeLimitSet(address indexed asset, uint256 limit);
    event GlobalVolumeLimitSet(uint256 limit);

    constructor(IPolicyEngine engine_) PolicyModule(engine_) {
        _globalVolume.reserve();
    }

    function setPeriodDuration(uint32 duration) external onlyOwner {
        _checkRange(duration, 1, MAX_WINDOW);
        (_periodDuration, _horizonAtChange) = (duration, _horizon());
        emit PeriodDurationSet(duration);
    }

    /// @notice An asset's first limit above zero also pays for the slots of its window, which takes about 800,000 gas.
    /// @param limit In the asset's smallest unit.
    function setAssetVolumeLimit(address asset, uint256 limit) external onlyOwner {
        _assetVolumeLimits[asset] = limit;
        if (limit != 0) _assetVolumes[asset].reserve();
        emit AssetVolumeLimitSet(asset, limit);
    }

    /// @param limit In the unit of the prices.
    function setGlobalVolumeLimit(uint256 limit) external onlyOwner {
        (_globalVolumeLimit, _globalCap) = (limit, uint168(Math.min(limit, type(uint168).max)));
        emit GlobalVolumeLimitSet(limit);
    }

    function evaluate(bytes32 actionType, bytes calldata actionData) external view returns (PolicyDecision memory) {
        if (!_isCounted(actionType)) return _allow();
        (address asset, uint256 amount, ) = abi.decode(actionData, (address, uint256, address));
        (uint256 value, string memory problem) = _valueOf(asset, amount);
        if (bytes(problem).length != 0) return _deny(problem);

        uint256 horizon = _horizon();
        uint256 volume = _assetVolumes[asset].most(horizon) + amount;
        if (volume > _assetVolumeLimits[asset]) return _denyAbove("Asset", volume, _assetVolumeLimits[asset]);
        volume = _globalVolume.most(horizon) + value;
        if (volume > _globalCap) return _denyAbove("Global", volume, _globalCap);
        return _allow();
    }

    function periodDuration() external view returns (uint256) {
        return _periodDuration;
    }

    function assetVolumeLimit(address asset) external view returns (uint256) {
        return _assetVolumeLimits[asset];
    }

    function globalVolumeLimit() external view returns (uint256) {
        return _globalVolumeLimit;
    }

    function name() external pure returns (string memory) {
        return "PolicyFlashVolume";
    }

    /// @notice What counts against its limit now.
    function assetVolume(address asset) external view returns (uint256 volume) {
        return _assetVolumes[asset].most(_horizon());
    }

    function globalVolume() external view returns (uint256 volume) {
        return _globalVolume.most(_horizon());
    }

    function _record(bytes32 actionType, bytes calldata actionData) internal override {
        if (!_isCounted(actionType)) return;
        (address asset, uint128 amount, ) = abi.decode(actionData, (address, uint128, address));
        (uint128 value, ) = _valueOf(asset, amount);
        (uint256 period, uint256 horizon) = (_periodDuration, _horizon());
        _assetVolumes[asset].add(amount, period, horizon);
        _globalVolume.add(value, period, horizon);
    }

    function _horizon() private view returns (uint40) {
        return SlidingWindow.horizonOf(_periodDuration, _horizonAtChange);
    }

    function _denyAbove(
        string memory scope,
        uint256 volume,
        uint256 limit
    ) private view returns (PolicyDecision memory) {
        string memory period = uint256(_periodDuration).toString();
        return
            _deny(
                string.concat(
                    scope,
                    " volume would be ",
                    volume.toString(),
                    " in ",
                    period,
                    " s, above the limit of ",
                    limit.toString()
                )
            );
    }

    function _isCounted(bytes32 actionType) private pure returns (bool) {
        return actionType == PolicyActions.FLASH_LOAN || actionType == PolicyActions.PAYOUT;
    }
}
