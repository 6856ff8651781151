// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

// The first release's name for it.
// solhint-disable-next-line no-unused-import
import {BMC4Routes as BMCRoutes} from "./bmc/BMC4Routes.sol";
