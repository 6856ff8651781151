// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {IChainlinkPool} from "../ccip/interfaces/IChainlinkPool.sol";
import {DevnetToken} from "./DevnetToken.sol";

/// @title Burns and mints a {DevnetToken}, unit for unit
/// @dev It checks no caller, since anyone can mint that token.
contract DevnetPool is IChainlinkPool {
    DevnetToken private immutable TOKEN;
    address private immutable ROUTER;

    mapping(uint64 remoteChainSelector => address) private _remoteTokens;

    constructor(DevnetToken token, address router, uint64[] memory remoteChains, address[] memory remoteTokens) {
        (TOKEN, ROUTER) = (token, router);
        for (uint256 i = 0; i < remoteChains.length; ++i) _remoteTokens[remoteChains[i]] = remoteTokens[i];
    }

    function lockOrBurn(Lock calldata lock) external returns (Locked memory) {
        TOKEN.burn(lock.amount);
        return Locked(getRemoteToken(lock.destChainSelector), abi.encode(TOKEN.decimals()));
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

    function isSupportedChain(uint64 remoteChainSelector) external view returns (bool) {
        return _remoteTokens[remoteChainSelector] != address(0);
    }

    function isRemotePool(uint64, bytes calldata) external pure returns (bool) {
        return true;
    }

    function supportsInterface(bytes4 id) external pure returns (bool) {
        return id == 0xaff2afbf || id == 0x01ffc9a7;
    }

    function getRemoteToken(uint64 remoteChainSelector) public view returns (bytes memory) {
        return abi.encode(_remoteTokens[remoteChainSelector]);
    }
}
