// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Pausable} from "@openzeppelin/contracts/utils/Pausable.sol";
import {BesuHeader} from "../libraries/BesuHeader.sol";
import {Epoch, Epochs} from "./Epochs.sol";

/// @title The blocks of a Besu chain that a tether has verified
/// @notice Anyone may anchor a block, in any order. The owner is the admin.
/// @dev Invariants:
/// 1. An anchor's values are those of a header that a trusted set has sealed, or that its anchored child names.
/// 2. A height is anchored once, and its anchor does not change until {recover} discards them all.
/// 3. Where two neighbouring heights are anchored, the higher names the lower as its parent.
/// 4. While the tether is frozen, nothing is anchored and nothing is proven.
abstract contract TetherAnchors is Ownable2Step, Pausable {
    using Epochs for Epochs.Timeline;
    using SafeCast for uint256;

    /// @dev All is zero for a block that is not anchored. So is `blockNumber` for block 0: ask {isAnchored}.
    struct StateProof {
        uint256 blockNumber;
        bytes32 blockHash;
        bytes32 stateRoot;
        bytes32 previousBlockHash;
        uint256 timestamp;
        uint256 validatorCount;
        /// `keccak256(abi.encode(…))` of the first five.
        bytes32 proofHash;
        /// This chain's time.
        uint256 anchoredAt;
    }

    struct Anchor {
        bytes32 blockHash;
        bytes32 stateRoot;
        bytes32 previousBlockHash;
        uint64 timestamp;
        uint64 anchoredAt;
        uint16 validatorCount;
    }

    /// @dev All that a recovery leaves behind.
    struct Generation {
        Epochs.Timeline trust;
        mapping(uint256 blockNumber => Anchor) anchors;
    }

    uint256 private immutable TRUSTING_PERIOD;

    mapping(uint256 generation => Generation) private _generations;

    // One slot, which every anchor writes.
    bool private _isFrozen;
    uint64 private _latestBlock;
    uint64 private _anchorCount;
    uint32 private _generation = 1;

    event StateProofAnchored(
        uint256 indexed blockNumber,
        bytes32 indexed blockHash,
        bytes32 indexed proofHash,
        bytes32 stateRoot,
        uint256 timestamp,
        uint256 validatorCount
    );
    event ConflictDetected(uint256 indexed blockNumber, bytes32 anchoredHash, bytes32 conflictingHash);
    event Frozen(address account);
    event Recovered(uint256 indexed generation);

    error TetherFrozen();
    error NotFrozen();
    error AdminNeeded();
    error JudgeTooLate(uint256 asOf, uint256 blockNumber);
    error InvalidTrustingPeriod();
    error HeaderMismatch(string field);
    error WrongValidatorCount(uint256 given, uint256 seals);
    error AlreadyAnchored(uint256 blockNumber);
    error NotAnchored(uint256 blockNumber);
    error BrokenLink(uint256 childNumber, bytes32 parentHash, bytes32 namedParent);

    modifier whenNotFrozen() {
        if (_isFrozen) revert TetherFrozen();
        _;
    }

    /// @param fromBlock The first block that `validators` seal. The deployer vouches that they are honest now.
    /// @param trustingPeriod_ In seconds: how long a set is believed after the last block that it is known to have sealed.
    constructor(
        address admin_,
        uint256 fromBlock,
        address[] memory validators,
        bool isPinned,
        uint32 trustingPeriod_
    ) Ownable(admin_) {
        if (trustingPeriod_ == 0) revert InvalidTrustingPeriod();
        TRUSTING_PERIOD = trustingPeriod_;
        _current().trust.appoint(fromBlock, validators, isPinned);
    }

    /// @notice Anchors a block. A valid header that differs from its height's anchor freezes the tether instead, also
    /// during a pause.
    /// @param signatures The RLP of the whole header, with its seals in `extraData`.
    /// @param validatorCount How many seals it has.
    function anchorStateProof(
        uint256 blockNumber,
        bytes32 blockHash,
        bytes32 stateRoot,
        bytes32 previousBlockHash,
        uint256 timestamp,
        bytes memory signatures,
        uint256 validatorCount
    ) external whenNotFrozen {
        BesuHeader.Header memory header = BesuHeader.decode(signatures);
        if (header.number != blockNumber) revert HeaderMismatch("blockNumber");
        if (header.hash != blockHash) revert HeaderMismatch("blockHash");
        if (header.stateRoot != stateRoot) revert HeaderMismatch("stateRoot");
        if (header.parentHash != previousBlockHash) revert HeaderMismatch("previousBlockHash");
        if (header.timestamp != timestamp) revert HeaderMismatch("timestamp");
        if (header.seals.length != validatorCount) revert WrongValidatorCount(validatorCount, header.seals.length);

        if (isAnchored(blockNumber)) _freezeFor(header, blockNumber);
        else _anchor(header);
    }

    /// @notice Freezes the tether with a header that differs from its height's anchor. Whoever forged that anchor may have
    /// brought in validators of their own before it, so any earlier set that is still trusted can be the judge.
    /// @param header As it is given to {anchorStateProof}.
    /// @param asOf A block of that set's epoch, and no later one than the header.
    function proveConflict(bytes memory header, uint256 asOf) external whenNotFrozen {
        BesuHeader.Header memory decoded = BesuHeader.decode(header);
        if (!isAnchored(decoded.number)) revert NotAnchored(decoded.number);
        if (asOf > decoded.number) revert JudgeTooLate(asOf, decoded.number);
        _freezeFor(decoded, asOf);
    }

    /// @notice Stops anchoring. What is anchored can still be proven against; to stop that too, {freeze}.
    function pause() external onlyOwner {
        _pause();
    }

    function unpause() external onlyOwner {
        _unpause();
    }

    /// @notice For when an anchor is known to be false. Only {recover} ends it.
    function freeze() external onlyOwner whenNotFrozen {
        _freeze();
    }

    /// @notice Trusts a set from a block on: after a change that headers do not show, or when trust has expired.
    /// @dev Whoever is named can anchor anything from that block on, so name today's set last.
    function setValidators(
        uint256 fromBlock,
        address[] calldata validators,
        bool isPinned
    ) external onlyOwner whenNotFrozen {
        _current().trust.renew(fromBlock, validators, isPinned);
    }

    /// @notice Starts over from a set. Every anchor is discarded, since whoever forged one could have forged any.
    function recover(uint256 fromBlock, address[] calldata validators, bool isPinned) external onlyOwner {
        if (!_isFrozen) revert NotFrozen();
        (_isFrozen, _latestBlock, _anchorCount) = (false, 0, 0);
        emit Recovered(++_generation);
        _current().trust.appoint(fromBlock, validators, isPinned);
    }

    /// @notice The anchor with the highest block number. Reverts if there is none.
    function latestAnchor() external view returns (StateProof memory) {
        if (_anchorCount == 0) revert NotAnchored(0);
        return stateProofs(_latestBlock);
    }

    function anchorCount() external view returns (uint256) {
        return _anchorCount;
    }

    /// @return hashes Zero for a block that is not anchored.
    function getBlockHashes(uint256[] calldata blockNumbers) external view returns (bytes32[] memory hashes) {
        mapping(uint256 => Anchor) storage anchors = _current().anchors;
        hashes = new bytes32[](blockNumbers.length);
        for (uint256 i = 0; i < blockNumbers.length; ++i) hashes[i] = anchors[blockNumbers[i]].blockHash;
    }

    /// @notice The set by which a block is judged. For a block before its `fromBlock`, there is none.
    function getEpoch(
        uint256 blockNumber
    )
        external
        view
        returns (uint256 fromBlock, address[] memory validators, bool isPinned, uint256 expiresAt, bool isExpired)
    {
        Epochs.Timeline storage trust = _current().trust;
        Epoch storage epoch = trust.at(blockNumber);
        validators = trust.sets[epoch.validatorsHash];
        expiresAt = epoch.confirmedAt + TRUSTING_PERIOD;
        return (epoch.fromBlock, validators, epoch.isPinned, expiresAt, block.timestamp >= expiresAt);
    }

    function trustingPeriod() external view returns (uint256) {
        return TRUSTING_PERIOD;
    }

    function frozen() external view returns (bool) {
        return _isFrozen;
    }

    /// @notice Counts from 1, and rises with each recovery.
    function generation() external view returns (uint256) {
        return _generation;
    }

    function admin() external view returns (address) {
        return owner();
    }

    /// @notice Always reverts. Without an admin, an expiry or a freeze would be for ever.
    function renounceOwnership() public pure override {
        revert AdminNeeded();
    }

    function isAnchored(uint256 blockNumber) public view returns (bool) {
        return _current().anchors[blockNumber].blockHash != 0;
    }

    /// @notice The record, also while the tether is frozen. A contract that acts on an anchor asks {trustedAnchor}.
    function stateProofs(uint256 blockNumber) public view returns (StateProof memory proof) {
        Anchor storage anchor = _current().anchors[blockNumber];
        if (anchor.blockHash == 0) return proof;
        proof = StateProof(
            blockNumber,
            anchor.blockHash,
            anchor.stateRoot,
            anchor.previousBlockHash,
            anchor.timestamp,
            anchor.validatorCount,
            0,
            anchor.anchoredAt
        );
        proof.proofHash = _proofHash(
            blockNumber,
            proof.blockHash,
            proof.stateRoot,
            proof.previousBlockHash,
            proof.timestamp
        );
    }

    /// @notice Reverts if the block is not anchored, or the tether is frozen.
    function trustedAnchor(
        uint256 blockNumber
    ) public view whenNotFrozen returns (bytes32 blockHash, bytes32 stateRoot) {
        Anchor storage anchor = _current().anchors[blockNumber];
        if (anchor.blockHash == 0) revert NotAnchored(blockNumber);
        return (anchor.blockHash, anchor.stateRoot);
    }

    function _anchor(BesuHeader.Header memory header) private whenNotPaused {
        Generation storage current = _current();
        uint64 number = header.number.toUint64();
        Anchor storage child = current.anchors[header.number + 1];
        if (child.blockHash == 0) {
            current.trust.verify(header, number, TRUSTING_PERIOD);
            current.trust.learn(header, TRUSTING_PERIOD);
        } else {
            // Its child vouches for it, whoever is trusted by now. That is how block 0, which has no seals, gets here.
            if (child.previousBlockHash != header.hash)
                revert BrokenLink(header.number + 1, header.hash, child.previousBlockHash);
            if (number != 0 || header.seals.length != 0) current.trust.checkedSigners(current.trust.at(number), header);
        }
        bytes32 parent = number == 0 ? bytes32(0) : current.anchors[number - 1].blockHash;
        if (parent != 0 && parent != header.parentHash) revert BrokenLink(number, parent, header.parentHash);

        current.anchors[number] = Anchor(
            header.hash,
            header.stateRoot,
            header.parentHash,
            header.timestamp.toUint64(),
            block.timestamp.toUint64(),
            header.seals.length.toUint16()
        );
        ++_anchorCount;
        if (number > _latestBlock) _latestBlock = number;
        emit StateProofAnchored(
            number,
            header.hash,
            _proofHash(number, header.hash, header.stateRoot, header.parentHash, header.timestamp),
            header.stateRoot,
            header.timestamp,
            header.seals.length
        );
    }

    /// @dev With a valid rival it must not revert, or the freeze would be undone.
    function _freezeFor(BesuHeader.Header memory header, uint256 asOf) private {
        bytes32 anchored = _current().anchors[header.number].blockHash;
        if (anchored == header.hash) revert AlreadyAnchored(header.number);
        _current().trust.verify(header, asOf, TRUSTING_PERIOD);
        emit ConflictDetected(header.number, anchored, header.hash);
        _freeze();
    }

    function _freeze() private {
        _isFrozen = true;
        emit Frozen(msg.sender);
    }

    function _current() private view returns (Generation storage) {
        return _generations[_generation];
    }

    function _proofHash(
        uint256 number,
        bytes32 hash,
        bytes32 stateRoot,
        bytes32 parentHash,
        uint256 timestamp
    ) private pure returns (bytes32) {
        return keccak256(abi.encode(number, hash, stateRoot, parentHash, timestamp));
    }
}
