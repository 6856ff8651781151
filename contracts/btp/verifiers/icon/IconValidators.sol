// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {RLPnReader} from "../../../libraries/RLPnReader.sol";
import {RLPnWriter} from "../../../libraries/RLPnWriter.sol";
import {ISha3} from "../../../libraries/sha3/ISha3.sol";

/// @title The trusted validators of an ICON chain, and their votes
/// @notice An ICON address is made from a public key with SHA3-256, and `ecrecover` gives one made with keccak256. So
/// each key is shown here once, through {bindKeys}, and both addresses are worked out from it.
/// @dev Invariants:
/// - `_iconIds[a]` is zero, or the ICON address of the key whose EVM address is a.
/// - `_validators` is the list that hashes to `_validatorsHash`.
/// - Votes pass only if more than two thirds of that list have precommitted the block, and nobody else is among them.
abstract contract IconValidators {
    using RLPnReader for RLPnReader.Cursor;

    uint256 private constant MAX_VALIDATORS = 256;
    uint256 private constant FIELD_PRIME = 2 ** 256 - 2 ** 32 - 977;
    bytes private constant PRECOMMIT = hex"01";

    ISha3 internal immutable HASHER;

    mapping(address signer => bytes20) private _iconIds;
    bytes20[] private _validators;
    bytes32 private _validatorsHash;

    event KeyBound(address indexed signer, bytes20 indexed iconId);
    event ValidatorsChanged(bytes32 validatorsHash);

    error InvalidPublicKey(bytes key);
    error InvalidValidators();
    error InvalidSignature(uint256 height, uint256 vote);
    /// @notice `signer` is no trusted validator, or its key is not bound, or it signed something else.
    error UnknownSigner(uint256 height, address signer);
    error RepeatedSigner(uint256 height, address signer);
    error TooFewVotes(uint256 height, uint256 votes, uint256 validators);

    constructor(ISha3 hasher_, bytes memory validators) {
        HASHER = hasher_;
        _setValidators(validators, hasher_.hash(validators));
    }

    /// @notice Anyone may bind any key: it only states a fact.
    /// @param keys The 64 bytes of each, without a prefix.
    function bindKeys(bytes[] calldata keys) external {
        bytes32[] memory hashes = HASHER.hashEach(keys);
        for (uint256 i = 0; i < keys.length; ++i) {
            require(keys[i].length == 64, InvalidPublicKey(keys[i]));
            address signer = address(bytes20(keccak256(keys[i]) << 96));
            _iconIds[signer] = bytes20(hashes[i] << 96);
            emit KeyBound(signer, bytes20(hashes[i] << 96));
        }
    }

    /// @return Zero if the key of `signer` is not bound.
    function iconIdOf(address signer) external view returns (bytes20) {
        return _iconIds[signer];
    }

    function getValidators() external view returns (bytes20[] memory) {
        return _validators;
    }

    function hasher() external view returns (ISha3) {
        return HASHER;
    }

    function validatorsHash() public view returns (bytes32) {
        return _validatorsHash;
    }

    /// @param list `[entry, ...]`, each an address of 21 bytes or a public key. The caller has checked its hash.
    function _setValidators(bytes memory list, bytes32 listHash) internal {
        RLPnReader.Cursor memory cursor = RLPnReader.open(list);
        uint256 outer = cursor.enterList();
        uint256 count = 0;
        // Overwritten in place, since most changes keep most slots.
        for (; cursor.hasNext(); ++count) {
            bytes20 id = _idOf(cursor.readBytes());
            if (count < _validators.length) _validators[count] = id;
            else _validators.push(id);
        }
        cursor.leaveList(outer);
        require(cursor.tryFinish() && count != 0 && count <= MAX_VALIDATORS, InvalidValidators());
        while (_validators.length > count) _validators.pop();
        _validatorsHash = listHash;
        emit ValidatorsChanged(listHash);
    }

    /// @param votes At `[round, partSetId, [[timestamp, signature], ...]]`.
    function _checkVotes(uint256 height, bytes32 blockHash, RLPnReader.Cursor memory votes) internal view {
        (bytes[] memory messages, bytes[] memory signatures) = _readVotes(height, blockHash, votes);
        bytes20[] memory validators = _validators;
        require(3 * messages.length > 2 * validators.length, TooFewVotes(height, messages.length, validators.length));

        bytes32[] memory digests = HASHER.hashEach(messages);
        uint256 seen = 0;
        for (uint256 i = 0; i < digests.length; ++i) {
            address signer = _recover(digests[i], signatures[i]);
            require(signer != address(0), InvalidSignature(height, i));
            bytes20 id = _iconIds[signer];
            uint256 place = 0;
            while (place < validators.length && validators[place] != id) ++place;
            require(id != 0 && place < validators.length, UnknownSigner(height, signer));
            require((seen >> place) & 1 == 0, RepeatedSigner(height, signer));
            seen |= 1 << place;
        }
    }

    /// @dev A validator signs `[height, round, 1, blockHash, partSetId, timestamp]`. The round, the part set and the
    /// timestamp are copied as they came, each as exactly one item, so none can shift the fields that matter.
    function _readVotes(
        uint256 height,
        bytes32 blockHash,
        RLPnReader.Cursor memory votes
    ) private view returns (bytes[] memory messages, bytes[] memory signatures) {
        uint256 outer = votes.enterList();
        bytes memory shared = bytes.concat(
            RLPnWriter.encodeUint(height),
            votes.readRaw(),
            PRECOMMIT,
            hex"a0",
            blockHash
        );
        shared = bytes.concat(shared, votes.readRaw());

        // Room for one vote too many, which is enough to find the one that is unknown or repeated.
        messages = new bytes[](_validators.length + 1);
        signatures = new bytes[](messages.length);
        uint256 count = 0;
        uint256 fields = votes.enterList();
        for (; votes.hasNext() && count < messages.length; ++count) {
            uint256 items = votes.enterList();
            messages[count] = RLPnWriter.encodeList(bytes.concat(shared, votes.readRaw()));
            signatures[count] = votes.readBytes();
            votes.leaveList(items);
        }
        votes.leaveList(fields);
        votes.leaveList(outer);
        votes.finish();
        // Shortens the array.
        assembly ("memory-safe") {
            mstore(messages, count)
        }
    }

    /// @dev `r || s || v`, with v 0 or 1. A high s passes, as on ICON: votes are told apart by signer, not by bytes.
    function _recover(bytes32 digest, bytes memory signature) private pure returns (address) {
        if (signature.length != 65 || signature[64] > 0x01) return address(0);
        (bytes32 r, bytes32 s) = abi.decode(signature, (bytes32, bytes32));
        return ecrecover(digest, 27 + uint8(signature[64]), r, s);
    }

    function _idOf(bytes memory entry) private view returns (bytes20) {
        bytes memory body = Bytes.slice(entry, 1);
        if (entry.length == 21) return bytes20(body);
        if (entry.length == 33) {
            // A compressed key: y is the root of x^3 + 7 that is even after 02, and odd after 03.
            uint256 x = uint256(bytes32(body));
            uint256 square = addmod(mulmod(mulmod(x, x, FIELD_PRIME), x, FIELD_PRIME), 7, FIELD_PRIME);
            uint256 y = Math.modExp(square, (FIELD_PRIME + 1) / 4, FIELD_PRIME);
            body = abi.encode(x, (y ^ uint8(entry[0])) & 1 == 0 ? y : FIELD_PRIME - y);
        }
        require(body.length == 64, InvalidPublicKey(entry));
        return bytes20(HASHER.hash(body) << 96);
    }
}
