// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";

/// @title What amounts of different assets are worth, in one unit of 18 decimals
abstract contract AssetPrices {
    using EnumerableSet for EnumerableSet.AddressSet;

    struct Price {
        /// Of one whole token. Zero for none.
        uint128 price;
        uint8 decimals;
    }

    uint256 internal constant MAX_DECIMALS = 36;

    mapping(address asset => Price) private _prices;
    EnumerableSet.AddressSet private _assets;

    event AssetPriceSet(address indexed asset, uint256 price, uint8 decimals);

    function assetPrice(address asset) external view returns (Price memory) {
        return _prices[asset];
    }

    /// @notice Those that have a price.
    function assets() external view returns (address[] memory) {
        return _assets.values();
    }

    /// @param decimals At most {MAX_DECIMALS}.
    function _setPrice(address asset, uint128 price, uint8 decimals) internal {
        _prices[asset] = Price(price, decimals);
        if (price == 0) _assets.remove(asset);
        else _assets.add(asset);
        emit AssetPriceSet(asset, price, decimals);
    }

    /// @return value Rounded up, so that no amount is free.
    /// @return problem Empty, unless the amount cannot be counted. Otherwise both it and its value fit 128 bits.
    function _valueOf(address asset, uint256 amount) internal view returns (uint128 value, string memory problem) {
        Price storage entry = _prices[asset];
        (uint256 price, uint256 decimals) = (entry.price, entry.decimals);
        if (price == 0) return (0, string.concat("Asset ", Strings.toChecksumHexString(asset), " has no price"));
        uint256 exact;
        // Both factors have 128 bits, and the power fewer.
        unchecked {
            exact = amount > type(uint128).max ? amount : Math.ceilDiv(amount * price, 10 ** decimals);
        }
        if (exact > type(uint128).max)
            return (0, string.concat("Amount ", Strings.toString(amount), " is too large to count"));
        value = uint128(exact);
    }
}
