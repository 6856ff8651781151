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

/// @title Limits one provider's share of the value of flash loans
/// @notice The first loan of a window is all from one provider, so each provider has a floor that no share applies to.
/// Beyond the floors, `k` providers can go on only if the cap is above `1/k`.
/// @dev Invariant: after each loan, its provider's value in the last `trackingWindow` is at most the floor, or at most
/// the cap's share of all.
contract PolicyProviderConcentration is UsagePolicy {
    using SlidingWindow for SlidingWindow.Window;
    using Strings for uint256;

    uint16 private _maxProviderConcentrationBps = 5000;
    uint32 private _trackingWindow = 7 days;
    uint40 private _horizonAtChange;
    uint128 private _concentrationFloor = 100_000e18;

    SlidingWindow.Window private _totalVolume;
    mapping(address provider => SlidingWindow.Window) private _providerVolumes;

    event MaxProviderConcentrationBpsSet(uint256 bps);
    event TrackingWindowSet(uint256 duration);
    event ConcentrationFloorSet(uint256 floor);

    constructor(IPolicyEngine engine_) PolicyModule(engine_) {
        _totalVolume.reserve();
    }

    function setMaxProviderConcentrationBps(uint16 bps) external onlyOwner {
        _checkRange(bps, 1, BPS);
        _maxProviderConcentrationBps = bps;
        emit MaxProviderConcentrationBpsSet(bps);
    }

    function setTrackingWindow(uint32 duration) external onlyOwner {
        _checkRange(duration, 1, MAX_WINDOW);
        (_trackingWindow, _horizonAtChange) = (duration, _horizon());
        emit TrackingWindowSet(duration);
    }

    /// @param floor In the unit of the prices.
    function setConcentrationFloor(uint128 floor) external onlyOwner {
        _checkRange(floor, 1, type(uint128).max);
        _concentrationFloor = floor;
        emit ConcentrationFloorSet(floor);
    }

    function evaluate(bytes32 actionType, bytes calldata actionData) external view returns (PolicyDecision memory) {
        if (actionType != PolicyActions.FLASH_LOAN) return _allow();
        (address asset, uint256 amount, address provider) = abi.decode(actionData, (address, uint256, address));
        (uint256 value, string memory problem) = _valueOf(asset, amount);
        if (bytes(problem).length != 0) return _deny(problem);

        uint256 horizon = _horizon();
        uint256 own = _providerVolumes[provider].most(horizon) + value;
        if (own <= _concentrationFloor) return _allow();
        uint256 total = Math.max(own, _totalVolume.least(horizon) + value);
        return own * BPS <= total * _maxProviderConcentrationBps ? _allow() : _denyShare(own, total);
    }

    function maxProviderConcentrationBps() external view returns (uint256) {
        return _maxProviderConcentrationBps;
    }

    function trackingWindow() external view returns (uint256) {
        return _trackingWindow;
    }

    function concentrationFloor() external view returns (uint256) {
        return _concentrationFloor;
    }

    function name() external pure returns (string memory) {
        return "PolicyProviderConcentration";
    }

    /// @notice At the window's edge this errs upwards, and {totalVolume} downwards, so that no share is understated.
    function providerVolume(address provider) external view returns (uint256 volume) {
        return _providerVolumes[provider].most(_horizon());
    }

    function totalVolume() external view returns (uint256 volume) {
        return _totalVolume.least(_horizon());
    }

    function _record(bytes32 actionType, bytes calldata actionData) internal override {
        if (actionType != PolicyActions.FLASH_LOAN) return;
        (address asset, uint256 amount, address provider) = abi.decode(actionData, (address, uint256, address));
        (uint128 value, ) = _valueOf(asset, amount);
        (uint256 period, uint256 horizon) = (_trackingWindow, _horizon());
        _providerVolumes[provider].add(value, period, horizon);
        _totalVolume.add(value, period, horizon);
    }

    function _horizon() private view returns (uint40) {
        return SlidingWindow.horizonOf(_trackingWindow, _horizonAtChange);
    }

    function _denyShare(uint256 own, uint256 total) private view returns (PolicyDecision memory) {
        string memory share = Math.ceilDiv(own * BPS, total).toString();
        string memory cap = uint256(_maxProviderConcentrationBps).toString();
        string memory amounts = string.concat(own.toString(), " of ", total.toString());
        return
            _deny(
                string.concat(
                    "The provider would have ",
                    amounts,
                    ", which is ",
                    share,
                    " bps and above the cap of ",
                    cap
                )
            );
    }
}
