// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {RLPnReader} from "../../../libraries/RLPnReader.sol";
import {IconValidators} from "./IconValidators.sol";

/// @title The headers of an ICON chain that its validators have vouched for
/// @notice A header is taken on the votes of the trusted validators, so heights may be skipped and empty blocks cost
/// nothing. This trusts that at most two thirds of that set are ever dishonest, for as long as it stays the trusted one.
/// @dev Invariants:
/// - A header is verified only by the votes of the set that is trusted at that moment, or as the parent of a verified one.
/// - The trusted set is the one that the highest verified header names, and the height never falls.
/// - Every verified header is above `OFFSET`, so no message from before the first trusted block is ever taken.
abstract contract IconHeaders is IconValidators {
    using RLPnReader for RLPnReader.Cursor;

    struct Header {
        uint256 height;
        bytes32 prevId;
        bytes32 nextValidatorsHash;
        /// Zero if the block before had no transactions.
        bytes32 receiptsRoot;
    }

    uint256 internal immutable OFFSET;
    bytes32 private immutable OFFSET_HASH;

    uint128 internal _height;
    /// @dev The header that named the trusted set, which signs from the next height on.
    uint128 private _validatorsSince;
    bytes32 private _blockHash;
    /// @dev By keccak256, so that naming a header again takes no SHA3-256.
    mapping(bytes32 header => bool) private _verified;

    event HeaderVerified(uint256 indexed height, bytes32 blockHash);

    error HeaderAlreadyVerified(uint256 height);
    error HeaderNotVerified(uint256 height);
    /// @notice The header is from before the trusted set's time. Reach it with {verifyAncestors}.
    error HeaderTooOld(uint256 height, uint256 validatorsSince);
    error HeaderNotAboveOffset(uint256 height, uint256 offset);
    error HeaderConflicts(uint256 height);
    error NoHeaders();
    error NotParent(uint256 height);
    error WrongValidators(uint256 height, bytes32 nextValidatorsHash);

    constructor(uint64 height, bytes32 blockHash) {
        OFFSET = _validatorsSince = _height = height;
        OFFSET_HASH = _blockHash = blockHash;
    }

    /// @notice Reaches a header that was skipped before a change of validators. Anyone may call: it needs no trust.
    /// @param headers A verified header, then its parent, and so on. The last one becomes verified.
    function verifyAncestors(bytes[] calldata headers) external {
        require(headers.length != 0, NoHeaders());
        Header memory header = _verifiedHeader(headers[0]);
        bytes32[] memory hashes = HASHER.hashEach(headers);
        for (uint256 i = 1; i < headers.length; ++i) {
            require(hashes[i] == header.prevId, NotParent(header.height));
            header = _parse(headers[i]);
        }
        require(header.height > OFFSET, HeaderNotAboveOffset(header.height, OFFSET));
        _verified[keccak256(headers[headers.length - 1])] = true;
        emit HeaderVerified(header.height, hashes[headers.length - 1]);
    }

    /// @param headerKeccak keccak256 of the header's bytes.
    function isVerified(bytes32 headerKeccak) external view returns (bool) {
        return _verified[headerKeccak];
    }

    /// @notice The block that this verifier was told to trust, and on which all else rests.
    function trustedBlock() external view returns (uint256 height, bytes32 blockHash) {
        return (OFFSET, OFFSET_HASH);
    }

    function validatorsSince() external view returns (uint256) {
        return _validatorsSince;
    }

    /// @param update At `[<header>, <votes>, <validators> or null]`.
    function _applyUpdate(RLPnReader.Cursor memory update) internal returns (Header memory header) {
        uint256 outer = update.enterList();
        bytes memory encoded = update.readBytes();
        RLPnReader.Cursor memory votes = update.readWrapped();
        bytes memory validators = "";
        if (update.hasNext() && !update.skipNull()) validators = update.readBytes();
        update.leaveList(outer);
        update.finish();

        header = _parse(encoded);
        require(!_verified[keccak256(encoded)], HeaderAlreadyVerified(header.height));
        require(header.height > _validatorsSince, HeaderTooOld(header.height, _validatorsSince));
        bytes32 blockHash = HASHER.hash(encoded);
        _checkVotes(header.height, blockHash, votes);

        if (header.height > _height) _advance(header, blockHash, validators);
        else require(header.height != _height, HeaderConflicts(header.height));
        _verified[keccak256(encoded)] = true;
        emit HeaderVerified(header.height, blockHash);
    }

    function _verifiedHeader(bytes memory encoded) internal view returns (Header memory header) {
        header = _parse(encoded);
        require(_verified[keccak256(encoded)], HeaderNotVerified(header.height));
    }

    /// @dev `[version, height, timestamp, proposer, prevId, votesHash, nextValidatorsHash, patchTransactionsHash,
    /// normalTransactionsHash, logsBloom, <[stateHash, patchReceiptHash, normalReceiptHash]>]`
    function _parse(bytes memory encoded) internal pure returns (Header memory header) {
        RLPnReader.Cursor memory cursor = RLPnReader.open(encoded);
        uint256 outer = cursor.enterList();
        cursor.next();
        header.height = cursor.readUint();
        if (header.height > type(uint64).max) cursor.fail(RLPnReader.Fault.OutOfRange);
        cursor.next();
        cursor.next();
        header.prevId = cursor.readHash();
        cursor.next();
        header.nextValidatorsHash = cursor.readHash();
        for (uint256 i = 0; i < 3; ++i) cursor.next();
        if (!cursor.skipNull()) header.receiptsRoot = _receiptsRootOf(cursor.readWrapped());
        cursor.leaveList(outer);
        cursor.finish();
    }

    function _advance(Header memory header, bytes32 blockHash, bytes memory validators) private {
        require(header.height > _height + 1 || header.prevId == _blockHash, HeaderConflicts(header.height));
        // `_parse` has bounded the height.
        _height = uint128(header.height);
        _blockHash = blockHash;
        if (header.nextValidatorsHash == validatorsHash()) return;

        require(
            HASHER.hash(validators) == header.nextValidatorsHash,
            WrongValidators(header.height, header.nextValidatorsHash)
        );
        _setValidators(validators, header.nextValidatorsHash);
        _validatorsSince = _height;
    }

    function _receiptsRootOf(RLPnReader.Cursor memory result) private pure returns (bytes32 root) {
        uint256 outer = result.enterList();
        result.next();
        result.next();
        root = result.readHash();
        result.leaveList(outer);
        result.finish();
    }
}
