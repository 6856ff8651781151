// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {BMCBase} from "../btp/BMCBase.sol";
import {BMCLinks} from "../btp/BMCLinks.sol";
import {BMCOwners} from "../btp/BMCOwners.sol";

/// @dev The BMC under any BTP address, so that it can receive what was recorded on other chains. It is built
/// from the names of the first release, which so stay importable.
contract NamedBMC is BMCBase {
    constructor(string memory btpAddress, address owner) BMCOwners(owner) BMCLinks(btpAddress) {}
}
