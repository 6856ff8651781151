// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {BTPService} from "../btp/services/BTPService.sol";

/// @dev Sends, and does nothing with what it receives.
contract NoopService is BTPService {
    constructor(address bmc_) BTPService(bmc_, "noop") {}

    function send(string calldata toNetwork, bytes calldata payload) external {
        _send(toNetwork, payload);
    }

    function _onMessage(string calldata, uint256, bytes calldata) internal virtual override {}

    function _onError(string calldata, uint256, uint256, string calldata) internal override {}
}

/// @dev Keeps the payload and counts it, which is the receiver's work in the benchmark of other relayers.
contract SinkService is NoopService {
    uint256 public count;
    bytes32 public last;

    constructor(address bmc_) NoopService(bmc_) {}

    function _onMessage(string calldata, uint256, bytes calldata payload) internal override {
        last = bytes32(payload);
        ++count;
    }
}
