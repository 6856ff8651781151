// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {BMC6Entry} from "./bmc/BMC6Entry.sol";
import {BMC3Links} from "./bmc/BMC3Links.sol";
import {BMC1Owners} from "./bmc/BMC1Owners.sol";

/// @title The BTP 1.x message center of an EVM chain
/// @notice It is not upgradeable and holds no funds. Each part builds on the one before, and lists its invariants:
/// {BMC1Owners}, {BMC2Services}, {BMC3Links}, {BMC4Routes}, {BMC5Delivery}, {BMC6Entry}.
contract BMC is BMC6Entry {
    /// @param network This chain's name in BTP, such as `0x1.eth`.
    constructor(
        string memory network,
        address owner
    ) BMC1Owners(owner) BMC3Links(string.concat("btp://", network, "/", Strings.toChecksumHexString(address(this)))) {}
}
