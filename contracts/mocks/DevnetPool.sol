// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {IChainlinkPool} from "../ccip/interfaces/IChainlinkPool.sol";
import {DevnetToken} from "./DevnetToken.sol";

/// @title Burns and mints a {DevnetToken}, unit for unit, for any chain
/// @dev It checks no caller, since anyone can mint that token.
contract DevnetPool is IChainlinkPool {
    DevnetToken private immutable TOKEN;
    address private immutable ROUTER;

    constructor(DevnetToken token, address router) {
        (TOKEN, ROUTER) = (token, router);
    }

    function lockOrBurn(Lock calldata lock) external returns (Locked memory) {
        TOKEN.burn(lock.amount);
        return Locked("", "");
    }

    function releaseOrMint(Release calldata release) external returns (uint256) {
        TOKEN.mint(release.receiver, release.amount);
        return release.amount;
    }

    function getToken() external view returns (address) {
        return address(TOKEN);
    }

    function getTokenDecimals() external view returns (uint8) {
        return TOKEN.decimals();
    }

    function getRouter() external view returns (address) {
        return ROUTER;
    }

    function isSupportedChain(uint64) external pure returns (bool) {
        return true;
    }

    function isRemotePool(uint64, bytes calldata) external pure returns (bool) {
        return true;
    }

    function supportsInterface(bytes4 id) external pure returns (bool) {
        return id == 0xaff2afbf || id == 0x01ffc9a7;
    }
}
