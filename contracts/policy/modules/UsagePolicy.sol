// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ERC165} from "@openzeppelin/contracts/utils/introspection/ERC165.sol";
import {IPolicyRecorder} from "../interfaces/IPolicyRecorder.sol";
import {AssetPrices} from "./AssetPrices.sol";
import {PolicyModule} from "./PolicyModule.sol";

/// @title The base of the modules that add up what has been used
/// @dev Amounts of different assets are added by their value. The owner sets the prices: an oracle could be moved by the
/// very flash loan that is being judged.
///
/// {PolicyModule} is the last base with storage, so that a module's first settings share the slot of its switch, which
/// the engine has just read.
abstract contract UsagePolicy is IPolicyRecorder, AssetPrices, PolicyModule, ERC165 {
    uint256 internal constant MAX_WINDOW = 365 days;

    error CallerNotEngine(address caller);

    /// @inheritdoc IPolicyRecorder
    function record(bytes32 actionType, bytes calldata actionData) external {
        if (msg.sender != address(ENGINE)) revert CallerNotEngine(msg.sender);
        _record(actionType, actionData);
    }

    /// @notice What has been used keeps the value that it had. With a price of zero, the asset is denied.
    function setAssetPrice(address asset, uint128 price, uint8 decimals) external onlyOwner {
        _checkRange(decimals, 0, MAX_DECIMALS);
        _setPrice(asset, price, decimals);
    }

    function supportsInterface(bytes4 interfaceId) public view override returns (bool) {
        return interfaceId == type(IPolicyRecorder).interfaceId || super.supportsInterface(interfaceId);
    }

    /// @dev The action has just been allowed.
    function _record(bytes32 actionType, bytes calldata actionData) internal virtual;
}
