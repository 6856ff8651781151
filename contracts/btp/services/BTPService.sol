// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {IBMC} from "../interfaces/IBMC.sol";
import {IBTPService} from "../interfaces/IBTPService.sol";

/// @title Base contract for a BTP service
/// @notice Deploy your service on each chain, and have each BMC's owner register it under the same name. Send with
/// {_send}; receive in {_onMessage}. Only the BMC can reach the hooks.
/// @dev Any network that the BMC can reach may send. A service that guards value checks `fromNetwork`.
abstract contract BTPService is IBTPService {
    IBMC private immutable BMC;
    // Every message needs the name, and reading it from storage would cost 2,100 gas each time.
    bytes32 private immutable NAME;
    uint256 private immutable NAME_LENGTH;

    uint256 private _lastSn;

    error CallerNotBMC(address caller);
    error WrongService(string svc);
    error NameTooLong(string name);

    /// @dev In line, since Hardhat's stack traces would otherwise blame a shared function for a service's own revert.
    modifier onlyBMC(string calldata svc) virtual {
        if (msg.sender != address(BMC)) revert CallerNotBMC(msg.sender);
        // The same contract could be registered under a second name, whose peers are not this service.
        if (bytes(svc).length != NAME_LENGTH || bytes32(bytes(svc)) != NAME) revert WrongService(svc);
        _;
    }

    /// @param name_ At most 32 bytes.
    constructor(address bmc_, string memory name_) {
        if (bytes(name_).length > 32) revert NameTooLong(name_);
        BMC = IBMC(bmc_);
        NAME = bytes32(bytes(name_));
        NAME_LENGTH = bytes(name_).length;
    }

    /// @inheritdoc IBTPService
    function handleBTPMessage(
        string calldata _from,
        string calldata _svc,
        uint256 _sn,
        bytes calldata _msg
    ) external onlyBMC(_svc) {
        _onMessage(_from, _sn, _msg);
    }

    /// @inheritdoc IBTPService
    function handleBTPError(
        string calldata _src,
        string calldata _svc,
        uint256 _sn,
        uint256 _code,
        string calldata _msg
    ) external onlyBMC(_svc) {
        _onError(_src, _sn, _code, _msg);
    }

    /// @inheritdoc IBTPService
    function handleFeeGathering(string calldata _fa, string calldata _svc) external onlyBMC(_svc) {
        _onFeeGathering(_fa);
    }

    function bmc() public view returns (IBMC) {
        return BMC;
    }

    function serviceName() public view returns (string memory name) {
        name = new string(32);
        (bytes32 word, uint256 length) = (NAME, NAME_LENGTH);
        // Fills the one word of `name`, and shortens it.
        assembly ("memory-safe") {
            mstore(add(name, 0x20), word)
            mstore(name, length)
        }
    }

    /// @notice Sends `payload` to this service on `toNetwork`, under the next serial number.
    function _send(string memory toNetwork, bytes memory payload) internal returns (uint256 sn) {
        sn = _nextSn();
        _sendAs(toNetwork, sn, payload);
    }

    /// @notice Sends under a serial number of your choice. By BTP's custom a response repeats its request's.
    function _sendAs(string memory toNetwork, uint256 sn, bytes memory payload) internal {
        BMC.sendMessage(toNetwork, serviceName(), sn, payload);
    }

    function _nextSn() internal returns (uint256) {
        return ++_lastSn;
    }

    /// @notice A message has arrived. Revert to refuse it; the sender's {_onError} then gets the reason.
    function _onMessage(string calldata fromNetwork, uint256 sn, bytes calldata payload) internal virtual;

    /// @notice The BMC `failedAt` says that the message `sn` failed there.
    /// @dev ANY BMC THAT CAN REACH THIS ONE CAN SAY SO, about any sn and as often as it likes. Before you refund, check
    /// that `sn` is pending, that `failedAt` is its destination or a hop on the way there, and settle it only once.
    function _onError(string calldata failedAt, uint256 sn, uint256 code, string calldata reason) internal virtual;

    /// @notice Override this if the service collects fees. Any linked BMC may ask, so check `aggregator`.
    // solhint-disable-next-line no-empty-blocks
    function _onFeeGathering(string calldata aggregator) internal virtual {}
}
