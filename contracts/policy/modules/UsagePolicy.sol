// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {ERC165} from "@openzeppelin/contracts/utils/introspection/ERC165.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";
import {IPolicyRecorder} from "../interfaces/IPolicyRecorder.sol";
import {PolicyModule} from "./PolicyModule.sol";

/// @title The base of the modules that add up what has been used
/// @dev Amounts of different assets are added by their value, in one unit of 18 decimals. The owner sets the prices: an
/// oracle could be moved by the very flash loan that is being judged.
abstract contract UsagePolicy is IPolicyRecorder, PolicyModule, ERC165 {
    using EnumerableSet for EnumerableSet.AddressSet;

    struct Price {
        /// Of one whole token. Zero for none.
        uint128 price;
        uint8 decimals;
    }

    uint256 internal constant MAX_WINDOW = 365 days;
    uint256 private constant MAX_DECIMALS = 36;

    mapping(address asset => Price) private _prices;
    EnumerableSet.AddressSet private _assets;

    event AssetPriceSet(address indexed asset, uint256 price, uint8 decimals);

    error CallerNotEngine(address caller);

    /// @inheritdoc IPolicyRecorder
    function record(bytes32 actionType, bytes calldata actionData) external {
        if (msg.sender != address(ENGINE)) revert CallerNotEngine(msg.sender);
        _record(actionType, actionData);
    }

    /// @notice What has been used keeps the value that it had. With a price of zero, the asset is denied.
    function setAssetPrice(address asset, uint128 price, uint8 decimals) external onlyOwner {
        _checkRange(decimals, 0, MAX_DECIMALS);
        _prices[asset] = Price(price, decimals);
        if (price == 0) _assets.remove(asset);
        else _assets.add(asset);
        emit AssetPriceSet(asset, price, decimals);
    }

    function assetPrice(address asset) external view returns (Price memory) {
        return _prices[asset];
    }

    /// @notice Those that have a price.
    function assets() external view returns (address[] memory) {
        return _assets.values();
    }

    function supportsInterface(bytes4 interfaceId) public view override returns (bool) {
        return interfaceId == type(IPolicyRecorder).interfaceId || super.supportsInterface(interfaceId);
    }

    /// @dev The action has just been allowed.
    function _record(bytes32 actionType, bytes calldata actionData) internal virtual;

    /// @return value Rounded up, so that no amount is free.
    /// @return problem Empty, unless the amount cannot be counted. Otherwise both it and its value fit 128 bits.
    function _valueOf(address asset, uint256 amount) internal view returns (uint128 value, string memory problem) {
        Price memory price = _prices[asset];
        if (price.price == 0) return (0, string.concat("Asset ", Strings.toChecksumHexString(asset), " has no price"));
        uint256 exact = amount > type(uint128).max ? amount : Math.ceilDiv(amount * price.price, 10 ** price.decimals);
        if (exact > type(uint128).max)
            return (0, string.concat("Amount ", Strings.toString(amount), " is too large to count"));
        value = uint128(exact);
    }
}
