// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {MainnetTether} from "../../anchoring/MainnetTether.sol";
import {BesuHeader} from "../../libraries/BesuHeader.sol";
import {StateProofs} from "../../libraries/StateProofs.sol";
import {IBMC} from "../interfaces/IBMC.sol";
import {IVerifier} from "../interfaces/IVerifier.sol";

/// @title Believes the messages of a Besu chain that are proven against its tether
/// @notice A relay message is `abi.encode(ReceiptProof[] receipts, uint256 lastSeq)`. A block that is not anchored yet is
/// anchored on the way. One instance serves one link, and has no owner.
/// @dev Invariants:
/// 1. Each message returned is the data of a `Message` event, in an anchored block, that the linked BMC emitted for this
///    BMC, and they are numbered `_seq + 1`, `_seq + 2`, ...
/// 2. None is from a lower block than the one before. The tether goes on trusting retired validators for the heights of
///    their time, and this keeps them from adding messages there.
contract AnchoredVerifier is IVerifier {
    struct ReceiptProof {
        /// With its seals. Empty for the block of the receipt before.
        bytes header;
        uint256 txIndex;
        bytes[] nodes;
    }

    struct Harvest {
        bytes32 nextHash;
        uint256 firstSeq;
        uint256 lastSeq;
        uint256 count;
        bytes[] messages;
    }

    address private immutable BMC;
    MainnetTether private immutable TETHER;
    address private immutable EMITTER;
    bytes32 private immutable LINK_HASH;
    uint256 private immutable OFFSET;

    uint256 private _lastHeight;

    error CallerNotBMC(address caller);
    error WrongLink(string link);
    error NotTheAnchoredBlock(uint256 blockNumber, bytes32 anchoredHash);
    error BlockTooOld(uint256 blockNumber, uint256 lastHeight);
    error SequenceGap(uint256 expected, uint256 actual);

    /// @param network The Besu chain's name in BTP, such as `0x8a.eth`.
    /// @param emitter The BMC there.
    /// @param offset A block of that chain that is not later than the link's first message.
    constructor(address bmc, MainnetTether tether_, string memory network, address emitter, uint256 offset) {
        BMC = bmc;
        TETHER = tether_;
        EMITTER = emitter;
        LINK_HASH = keccak256(abi.encodePacked("btp://", network, "/", Strings.toChecksumHexString(emitter)));
        OFFSET = offset;
        _lastHeight = offset;
    }

    /// @inheritdoc IVerifier
    /// @dev Messages that were received before are passed over, so relays may overlap. So are those after `lastSeq`, so
    /// that the many messages of one transaction can be delivered in parts.
    function handleRelayMessage(
        string calldata _bmc,
        string calldata _prev,
        uint256 _seq,
        bytes calldata _msg
    ) external returns (bytes[] memory messages) {
        require(msg.sender == BMC, CallerNotBMC(msg.sender));
        require(keccak256(bytes(_prev)) == LINK_HASH, WrongLink(_prev));

        // Every event that is kept spells out `_bmc`, which bounds their number.
        messages = new bytes[](_msg.length / bytes(_bmc).length);
        Harvest memory harvest = Harvest(keccak256(bytes(_bmc)), _seq + 1, 0, 0, messages);
        _readRelayMessage(_msg, harvest);

        uint256 count = harvest.count;
        // Shortens the array.
        assembly ("memory-safe") {
            mstore(messages, count)
        }
    }

    /// @inheritdoc IVerifier
    function getStatus() external view returns (uint256 height, uint256 offset, uint256 lastHeight) {
        return (_lastHeight, OFFSET, _lastHeight);
    }

    function tether() external view returns (MainnetTether) {
        return TETHER;
    }

    function _readRelayMessage(bytes calldata encoded, Harvest memory harvest) private {
        ReceiptProof[] memory receipts;
        (receipts, harvest.lastSeq) = abi.decode(encoded, (ReceiptProof[], uint256));
        BesuHeader.Header memory header;
        for (uint256 i = 0; i < receipts.length; ++i) {
            ReceiptProof memory receipt = receipts[i];
            if (i == 0 || receipt.header.length != 0) header = _anchored(receipt.header);
            uint256 before = harvest.count;
            StateProofs.Log[] memory logs = StateProofs.logsOf(
                header.receiptsRoot,
                receipt.txIndex,
                EMITTER,
                receipt.nodes
            );
            for (uint256 j = 0; j < logs.length; ++j) _keep(logs[j], harvest);
            if (harvest.count == before) continue;
            require(header.number >= _lastHeight, BlockTooOld(header.number, _lastHeight));
            _lastHeight = header.number;
        }
    }

    function _anchored(bytes memory encoded) private returns (BesuHeader.Header memory header) {
        header = BesuHeader.decode(encoded);
        if (!TETHER.isAnchored(header.number)) {
            TETHER.anchorStateProof(
                header.number,
                header.hash,
                header.stateRoot,
                header.parentHash,
                header.timestamp,
                encoded,
                header.seals.length
            );
        }
        (bytes32 anchored, ) = TETHER.trustedAnchor(header.number);
        require(anchored == header.hash, NotTheAnchoredBlock(header.number, anchored));
    }

    function _keep(StateProofs.Log memory log, Harvest memory harvest) private pure {
        // A BMC has no anonymous event, so each of its logs has a topic.
        if (log.topics[0] != IBMC.Message.selector) return;
        (string memory next, uint256 seq, bytes memory message) = abi.decode(log.data, (string, uint256, bytes));
        uint256 expected = harvest.firstSeq + harvest.count;
        if (keccak256(bytes(next)) != harvest.nextHash || seq < expected || seq > harvest.lastSeq) return;
        require(seq == expected, SequenceGap(expected, seq));
        harvest.messages[harvest.count++] = message;
    }
}
