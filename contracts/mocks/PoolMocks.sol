// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {IChainlinkPool} from "../ccip/interfaces/IChainlinkPool.sol";
import {DevnetToken} from "./DevnetToken.sol";

/// @dev A pool with Chainlink's interface that tells what it was asked, and answers as it was told.
contract ScriptedPool is IChainlinkPool {
    struct Script {
        address router;
        /// It has `getDynamicConfig` in place of `getRouter`.
        bool isVersion2;
        bool hasInterface;
        bool hasDecimals;
        uint64 remoteChain;
        address remotePool;
        address remoteToken;
        bytes poolData;
        uint256 minted;
        uint256 reported;
        bool refuses;
    }

    DevnetToken private immutable TOKEN;
    Script private _script;

    event Locking(address caller, Lock lock, uint256 balance);
    event Releasing(address caller, Release release);

    error Refused();

    constructor(DevnetToken token) {
        TOKEN = token;
    }

    function script(Script calldata script_) external {
        _script = script_;
    }

    /// @dev Lets a test act as this contract.
    function forward(address target, bytes calldata data) external payable {
        (bool success, bytes memory result) = target.call{value: msg.value}(data);
        assembly {
            if iszero(success) {
                revert(add(result, 0x20), mload(result))
            }
        }
    }

    function lockOrBurn(Lock calldata lock) external returns (Locked memory) {
        require(!_script.refuses, Refused());
        emit Locking(msg.sender, lock, TOKEN.balanceOf(address(this)));
        return Locked("", _script.poolData);
    }

    function releaseOrMint(Release calldata release) external returns (uint256) {
        require(!_script.refuses, Refused());
        emit Releasing(msg.sender, release);
        TOKEN.mint(release.receiver, _script.minted);
        return _script.reported;
    }

    function getToken() external view returns (address) {
        return address(TOKEN);
    }

    function getTokenDecimals() external view returns (uint8) {
        require(_script.hasDecimals, Refused());
        return TOKEN.decimals();
    }

    function getRouter() external view returns (address) {
        require(!_script.isVersion2 && _script.router != address(0), Refused());
        return _script.router;
    }

    function getDynamicConfig() external view returns (address, address, address) {
        require(_script.isVersion2, Refused());
        return (_script.router, address(0), address(0));
    }

    function isSupportedChain(uint64 chain) external view returns (bool) {
        return chain == _script.remoteChain;
    }

    function getRemoteToken(uint64) external view returns (bytes memory) {
        return abi.encode(_script.remoteToken);
    }

    function isRemotePool(uint64, bytes calldata pool) external view returns (bool) {
        return abi.decode(pool, (address)) == _script.remotePool;
    }

    function supportsInterface(bytes4 id) external view returns (bool) {
        return _script.hasInterface && id == 0xaff2afbf;
    }
}
