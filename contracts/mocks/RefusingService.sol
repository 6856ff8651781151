// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {BTPService} from "../btp/services/BTPService.sol";

/// @dev Refuses every message, to show how an error finds its way back.
contract RefusingService is BTPService {
    event Undelivered(uint256 sn, uint256 code, string reason);

    constructor(address bmc_) BTPService(bmc_, "refuser") {}

    function send(string calldata toNetwork, bytes calldata payload) external {
        _send(toNetwork, payload);
    }

    function _onMessage(string calldata, uint256, bytes calldata) internal pure override {
        revert("closed for business");
    }

    function _onError(string calldata, uint256 sn, uint256 code, string calldata reason) internal override {
        emit Undelivered(sn, code, reason);
    }
}
