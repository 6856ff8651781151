// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

// The first release's name for it.
// solhint-disable-next-line no-unused-import
import {BMC5Delivery as BMCDelivery} from "./bmc/BMC5Delivery.sol";
