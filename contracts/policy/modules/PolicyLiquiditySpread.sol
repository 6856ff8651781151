// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";
import {IPolicyEngine} from "../interfaces/IPolicyEngine.sol";
import {PolicyDecision} from "../interfaces/IPolicyModule.sol";
import {PolicyActions} from "../libraries/PolicyActions.sol";
import {PolicyModule} from "./PolicyModule.sol";

/// @title Keeps swaps to markets that are deep and tight enough
/// @dev Invariant: an allowed swap has at most the largest spread, at least its asset's depth, and takes at most the
/// largest share of the liquidity.
contract PolicyLiquiditySpread is PolicyModule {
    using EnumerableSet for EnumerableSet.AddressSet;
    using Strings for uint256;

    uint16 private _maxSpreadBps = 50;
    uint16 private _maxLiquidityShareBps = 1000;
    mapping(address asset => uint256) private _minLiquidityDepths;
    /// @dev Only for listing.
    EnumerableSet.AddressSet private _assets;

    event MaxSpreadBpsSet(uint256 bps);
    event MaxLiquidityShareBpsSet(uint256 bps);
    event MinLiquidityDepthSet(address indexed asset, uint256 depth);

    constructor(IPolicyEngine engine_) PolicyModule(engine_) {}

    function setMaxSpreadBps(uint16 bps) external onlyOwner {
        _checkRange(bps, 0, BPS);
        _maxSpreadBps = bps;
        emit MaxSpreadBpsSet(bps);
    }

    /// @notice The ratio of a swap to the liquidity. It starts at a tenth.
    function setMaxLiquidityShareBps(uint16 bps) external onlyOwner {
        _checkRange(bps, 1, BPS);
        _maxLiquidityShareBps = bps;
        emit MaxLiquidityShareBpsSet(bps);
    }

    /// @param depth In the asset's smallest unit. It starts at zero, which leaves the share as the only limit.
    function setMinLiquidityDepth(address asset, uint256 depth) external onlyOwner {
        _minLiquidityDepths[asset] = depth;
        _assets.add(asset);
        emit MinLiquidityDepthSet(asset, depth);
    }

    function evaluate(bytes32 actionType, bytes calldata actionData) external view returns (PolicyDecision memory) {
        if (actionType != PolicyActions.SWAP) return _allow();
        (address asset, uint256 amount, uint256 liquidity, uint256 spreadBps) = abi.decode(
            actionData,
            (address, uint256, uint256, uint256)
        );
        if (spreadBps > _maxSpreadBps)
            return _denyWith("The spread is ", spreadBps, " bps, above the maximum of ", _maxSpreadBps);
        uint256 limit = _minLiquidityDepths[asset];
        if (liquidity < limit) return _denyWith("The liquidity is ", liquidity, ", below the minimum of ", limit);
        limit = Math.mulDiv(liquidity, _maxLiquidityShareBps, BPS);
        if (amount > limit) return _denyWith("The amount is ", amount, ", and its liquidity allows ", limit);
        return _allow();
    }

    function maxSpreadBps() external view returns (uint256) {
        return _maxSpreadBps;
    }

    function maxLiquidityShareBps() external view returns (uint256) {
        return _maxLiquidityShareBps;
    }

    function minLiquidityDepth(address asset) external view returns (uint256) {
        return _minLiquidityDepths[asset];
    }

    /// @notice Those whose depth has ever been set.
    function assets() external view returns (address[] memory) {
        return _assets.values();
    }

    function name() external pure returns (string memory) {
        return "PolicyLiquiditySpread";
    }

    function _denyWith(
        string memory start,
        uint256 a,
        string memory link,
        uint256 b
    ) private pure returns (PolicyDecision memory) {
        return _deny(string.concat(start, a.toString(), link, b.toString()));
    }
}
