// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Pausable} from "@openzeppelin/contracts/utils/Pausable.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {SlidingWindow} from "../../../policy/libraries/SlidingWindow.sol";
import {Asset} from "./BTSCodec.sol";
import {IBTSGuard} from "./IBTS.sol";

/// @title Bounds what a false peer can take from a token service, and lets a pauser stop it
/// @notice The service's owner is its owner. It holds nothing, and never delays a refund.
/// @dev Invariants:
/// 1. In no interval of a coin's period does the service pay out and mint more of it than its limit.
/// 2. Only what is paid counts, and a change of the limit or the period forgets none of it early.
/// 3. The pauser can pause, and nothing else.
contract BTSGuard is IBTSGuard, Pausable {
    using SlidingWindow for SlidingWindow.Window;

    struct Flow {
        uint128 limit;
        /// Zero for a coin without a limit.
        uint32 period;
        /// As of the last change of the period.
        uint40 horizon;
        SlidingWindow.Window window;
    }

    address private immutable SERVICE;

    address private _pauser;
    mapping(string coinName => Flow) private _flows;

    event PauserSet(address indexed pauser);
    event FlowLimitSet(string coinName, uint256 limit, uint256 period);

    error NotOwner(address caller);
    error NotPauser(address caller);
    error CallerNotService(address caller);

    modifier onlyOwner() {
        require(msg.sender == Ownable(SERVICE).owner(), NotOwner(msg.sender));
        _;
    }

    constructor(address service_) {
        SERVICE = service_;
    }

    /// @param pauser_ Zero for none.
    function setPauser(address pauser_) external onlyOwner {
        _pauser = pauser_;
        emit PauserSet(pauser_);
    }

    /// @notice No transfer can then be sent, and each that comes in is refused and so refunded.
    function pause() external {
        require(msg.sender == _pauser || msg.sender == Ownable(SERVICE).owner(), NotPauser(msg.sender));
        _pause();
    }

    function unpause() external onlyOwner {
        _unpause();
    }

    /// @param limit In the coin's smallest unit.
    /// @param period In seconds. Zero lifts the limit.
    function setFlowLimit(string calldata coinName, uint128 limit, uint32 period) external onlyOwner {
        Flow storage flow = _flows[coinName];
        if (flow.period != 0) flow.horizon = _horizonOf(flow);
        (flow.limit, flow.period) = (limit, period);
        emit FlowLimitSet(coinName, limit, period);
    }

    /// @inheritdoc IBTSGuard
    function recordPayout(Asset[] calldata assets) external {
        require(msg.sender == SERVICE, CallerNotService(msg.sender));
        for (uint256 i = 0; i < assets.length; ++i) {
            Flow storage flow = _flows[assets[i].coinName];
            if (flow.period != 0) flow.window.add(SafeCast.toUint128(assets[i].value), flow.period, _horizonOf(flow));
        }
    }

    /// @inheritdoc IBTSGuard
    function checkSending() external view {
        _requireNotPaused();
    }

    /// @inheritdoc IBTSGuard
    function checkPayout(Asset[] calldata assets) external view returns (string memory problem) {
        if (paused()) return "paused";
        for (uint256 i = 0; i < assets.length; ++i) {
            Flow storage flow = _flows[assets[i].coinName];
            if (flow.period == 0) continue;
            uint256 total = flow.window.most(_horizonOf(flow));
            // A batch may name a coin more than once.
            bytes32 name = keccak256(bytes(assets[i].coinName));
            for (uint256 j = 0; j <= i; ++j) if (keccak256(bytes(assets[j].coinName)) == name) total += assets[j].value;
            if (total > flow.limit) return "above the flow limit";
        }
    }

    function flowLimit(string calldata coinName) external view returns (uint256 limit, uint256 period, uint256 used) {
        Flow storage flow = _flows[coinName];
        return (flow.limit, flow.period, flow.window.most(_horizonOf(flow)));
    }

    function pauser() external view returns (address) {
        return _pauser;
    }

    function service() external view returns (address) {
        return SERVICE;
    }

    function _horizonOf(Flow storage flow) private view returns (uint40) {
        return SlidingWindow.horizonOf(flow.period, flow.horizon);
    }
}
