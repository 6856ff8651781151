// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @dev Makes the receipt of a call as hard to read as it can for its size.
contract Litterer {
    event Nothing() anonymous;

    function callAmongLogs(uint256 count, address target, bytes calldata data) external {
        for (uint256 i = 0; i < count; ++i) emit Nothing();
        Address.functionCall(target, data);
    }
}
