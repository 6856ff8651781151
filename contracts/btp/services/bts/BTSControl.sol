// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {BLACKLIST, BTSCodec} from "./BTSCodec.sol";
import {IBTS} from "./IBTS.sol";

/// @title Carries out the requests of a token service's controller
/// @dev A contract of its own, since the service has no room for it. It has no state. Invariants:
/// 1. It acts only for the service that made it, and only on the blacklist and the token limits.
/// 2. A request takes effect in full or not at all.
contract BTSControl {
    IBTS private immutable SERVICE = IBTS(msg.sender);
    BTSCodec private immutable CODEC;
    bytes32 private immutable NETWORK_HASH;

    error CallerNotService(address caller);

    constructor(BTSCodec codec, bytes32 networkHash) {
        (CODEC, NETWORK_HASH) = (codec, networkHash);
    }

    /// @param network The peer that asks.
    /// @return problem Empty for a success.
    function carryOut(string calldata network, bytes calldata payload) external returns (string memory problem) {
        require(msg.sender == address(SERVICE), CallerNotService(msg.sender));
        if (!Strings.equal(network, SERVICE.controller())) return "not the controller";
        (uint256 kind, bytes memory body) = CODEC.open(payload);
        return kind == BLACKLIST ? _changeBlacklist(body) : _changeLimits(body);
    }

    function _changeBlacklist(bytes memory body) private returns (string memory problem) {
        (uint256 action, string[] memory texts, string memory network) = CODEC.readBlacklist(body);
        if (keccak256(bytes(network)) != NETWORK_HASH || action > 1) return "invalid request";
        address[] memory accounts = new address[](texts.length);
        for (uint256 i = 0; i < texts.length; ++i) {
            accounts[i] = SERVICE.accountOf(texts[i]);
            if (accounts[i] == address(0)) return "invalid account";
        }
        for (uint256 i = 0; i < accounts.length; ++i) SERVICE.setBlacklisted(accounts[i], action == 0);
    }

    function _changeLimits(bytes memory body) private returns (string memory problem) {
        (string[] memory names, uint256[] memory limits, string memory network) = CODEC.readTokenLimit(body);
        if (keccak256(bytes(network)) != NETWORK_HASH || names.length != limits.length) return "invalid request";
        for (uint256 i = 0; i < names.length; ++i) if (!SERVICE.isValidCoin(names[i])) return "unregistered coin";
        SERVICE.setTokenLimit(names, limits);
    }
}
