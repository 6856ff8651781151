// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {BMCBase} from "./BMCBase.sol";
import {BMCLinks} from "./BMCLinks.sol";
import {BMCOwners} from "./BMCOwners.sol";

/// @title The BTP 1.x message center of an EVM chain
/// @notice It is not upgradeable and holds no funds. Each part builds on the one before, and lists its invariants:
/// {BMCOwners}, {BMCServices}, {BMCLinks}, {BMCRoutes}, {BMCDelivery}, {BMCBase}.
contract BMC is BMCBase {
    /// @param network This chain's name in BTP, such as `0x1.eth`.
    constructor(
        string memory network,
        address owner
    ) BMCOwners(owner) BMCLinks(string.concat("btp://", network, "/", Strings.toChecksumHexString(address(this)))) {}
}
