// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title What a BMC calls on a service (a BSH, in BTP's terms)
interface IBTPService {
    /// @notice A message from the same service on the network `_from`. Reverting sends an error back to it.
    function handleBTPMessage(string calldata _from, string calldata _svc, uint256 _sn, bytes calldata _msg) external;

    /// @notice This service's message `_sn` was not delivered.
    /// @param _src BTP address of the BMC where it failed, which may be one on the way.
    function handleBTPError(
        string calldata _src,
        string calldata _svc,
        uint256 _sn,
        uint256 _code,
        string calldata _msg
    ) external;

    /// @notice A linked BMC asks for the fees collected so far to be sent to the BTP address `_fa`.
    function handleFeeGathering(string calldata _fa, string calldata _svc) external;
}
