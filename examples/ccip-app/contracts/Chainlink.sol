// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

// Has Hardhat compile Chainlink's example applications, unchanged.
// solhint-disable-next-line no-unused-import
import {DefensiveExample} from "@chainlink/contracts-ccip/contracts/applications/DefensiveExample.sol";
