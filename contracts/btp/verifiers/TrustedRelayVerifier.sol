// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {RLPnReader} from "../../libraries/RLPnReader.sol";
import {IHeightAdjustable} from "../interfaces/IHeightAdjustable.sol";
import {IVerifier} from "../interfaces/IVerifier.sol";

/// @title Takes the relay's word for what another network has sent
/// @notice It proves nothing: ANY RELAY OF THE LINK CAN FORGE ANY MESSAGE. It reads icon-bridge's relay message,
/// `[[<Receipt>, ...]]` with `Receipt = [txIndex, <[[next, seq, message], ...]>, height]`. One instance serves one link.
/// @dev Invariant: the messages returned are numbered `_seq + 1`, `_seq + 2`, ... and all are addressed to `_bmc`.
contract TrustedRelayVerifier is IVerifier, IHeightAdjustable {
    using RLPnReader for RLPnReader.Cursor;

    struct Harvest {
        bytes32 bmcHash;
        uint256 firstSeq;
        uint256 height;
        uint256 count;
        bytes[] messages;
    }

    address private immutable BMC;
    uint256 private immutable OFFSET;

    uint256 private _lastHeight;

    event LastHeightSet(uint256 height);

    error CallerNotBMC(address caller);
    error WrongNextBMC(string next);
    error SequenceGap(uint256 expected, uint256 actual);

    modifier onlyBMC() {
        require(msg.sender == BMC, CallerNotBMC(msg.sender));
        _;
    }

    /// @param offset A source block that is not later than the link's first message.
    constructor(address bmc, uint256 offset) {
        BMC = bmc;
        OFFSET = offset;
        _lastHeight = offset;
    }

    /// @inheritdoc IVerifier
    /// @dev Receipts below the last height and events that were received before are skipped, so relays may overlap.
    function handleRelayMessage(
        string calldata _bmc,
        string calldata,
        uint256 _seq,
        bytes calldata _msg
    ) external onlyBMC returns (bytes[] memory messages) {
        // Every event that is kept spells out `_bmc`, which bounds their number.
        messages = new bytes[](_msg.length / bytes(_bmc).length);
        Harvest memory harvest = Harvest(keccak256(bytes(_bmc)), _seq + 1, _lastHeight, 0, messages);

        _readRelayMessage(RLPnReader.open(_msg), harvest);

        _lastHeight = harvest.height;
        uint256 count = harvest.count;
        // Shortens the array.
        assembly ("memory-safe") {
            mstore(messages, count)
        }
    }

    /// @inheritdoc IHeightAdjustable
    function setLastHeight(uint256 height) external onlyBMC {
        _lastHeight = height;
        emit LastHeightSet(height);
    }

    /// @inheritdoc IVerifier
    function getStatus() external view returns (uint256 height, uint256 offset, uint256 lastHeight) {
        return (_lastHeight, OFFSET, _lastHeight);
    }

    function _readRelayMessage(RLPnReader.Cursor memory cursor, Harvest memory harvest) private pure {
        uint256 outer = cursor.enterList();
        uint256 fields = cursor.enterList();
        while (cursor.hasNext()) _readReceipt(cursor.readWrapped(), harvest);
        cursor.leaveList(fields);
        cursor.leaveList(outer);
        cursor.finish();
    }

    function _readReceipt(RLPnReader.Cursor memory receipt, Harvest memory harvest) private pure {
        uint256 outer = receipt.enterList();
        receipt.readUint(); // the transaction's index
        RLPnReader.Cursor memory events = receipt.readWrapped();
        uint256 height = receipt.readUint();
        receipt.leaveList(outer);
        receipt.finish();

        bool current = height >= harvest.height;
        if (current) harvest.height = height;

        outer = events.enterList();
        while (events.hasNext()) {
            uint256 list = events.enterList();
            bytes memory next = events.readBytes();
            uint256 seq = events.readUint();
            bytes memory message = events.readBytes();
            events.leaveList(list);
            if (current && events.fault == RLPnReader.Fault.None) _keep(harvest, next, seq, message);
        }
        events.leaveList(outer);
        events.finish();
    }

    function _keep(Harvest memory harvest, bytes memory next, uint256 seq, bytes memory message) private pure {
        require(keccak256(next) == harvest.bmcHash, WrongNextBMC(string(next)));
        uint256 expected = harvest.firstSeq + harvest.count;
        require(seq <= expected, SequenceGap(expected, seq));
        if (seq == expected) harvest.messages[harvest.count++] = message;
    }
}
