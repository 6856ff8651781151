// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {BTPService} from "../btp/services/BTPService.sol";

/// @dev Has whatever name a test gives it, and refuses all.
contract NamedService is BTPService {
    error Refused();

    constructor(address bmc_, string memory name_) BTPService(bmc_, name_) {}

    function _onMessage(string calldata, uint256, bytes calldata) internal pure override {
        revert Refused();
    }

    function _onError(string calldata, uint256, uint256, string calldata) internal pure override {
        revert Refused();
    }
}
