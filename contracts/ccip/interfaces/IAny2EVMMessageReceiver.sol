// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Client} from "../libraries/Client.sol";

/// @title What a CCIP application receives with
/// @dev It must report this interface through ERC-165, or it gets the tokens and no call.
interface IAny2EVMMessageReceiver {
    /// @dev Must refuse every caller but its router. A revert undoes the token transfer too.
    function ccipReceive(Client.Any2EVMMessage calldata message) external;
}
