// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {ISha3} from "./ISha3.sol";
import {KeccakF1600} from "./KeccakF1600.sol";

/// @title SHA3-256 for any EVM. It has no owner, and one instance can serve a whole chain.
/// @dev Invariant: `_progress[c]` is empty, or is the sponge after exactly the blocks that c commits to.
///
/// The assembly here touches only the memory that {KeccakF1600-_claimMemory} has set aside, and scratch space.
contract Sha3 is ISha3, KeccakF1600 {
    struct Progress {
        uint256 blocks;
        /// The commitment to the first {HEAD_BLOCKS}, once there are as many.
        bytes32 head;
        uint64[25] lanes;
    }

    /// @dev A quarter of the state, and the input that it is working on.
    struct Quarter {
        bool isBusy;
        uint256 input;
        uint256 offset;
    }

    uint256 private constant RATE = 136;
    uint256 private constant HEAD_BLOCKS = 8;
    /// @dev Shorter data is never looked up, since most of it would be looked up in vain.
    uint256 private constant MIN_ABSORBED_BLOCKS = 16;

    mapping(bytes32 commitment => Progress) private _progress;
    mapping(bytes32 digest => bytes32 commitment) private _heads;

    error NotAbsorbed(bytes32 commitment);
    error InvalidLength(uint256 length);

    /// @inheritdoc ISha3
    function absorb(bytes32 commitment, bytes calldata blocks) external returns (bytes32) {
        _claimMemory();
        require(blocks.length != 0 && blocks.length % RATE == 0, InvalidLength(blocks.length));
        (uint256 count, bytes32 head) = (_progress[commitment].blocks, _progress[commitment].head);
        if (commitment != 0) require(_restore(commitment), NotAbsorbed(commitment));

        for (uint256 offset = 0; offset < blocks.length; offset += RATE) {
            _xorBlock(blocks[offset:], EVERY_QUARTER);
            _permuteOne();
            commitment = _commit(commitment, blocks[offset:offset + RATE]);
            if (++count == HEAD_BLOCKS) head = commitment;
        }

        Progress memory progress;
        (progress.blocks, progress.head) = (count, head);
        for (uint256 i = 0; i < 25; ++i) progress.lanes[i] = uint64(_lane(i));
        _progress[commitment] = progress;
        return commitment;
    }

    /// @inheritdoc ISha3
    function finish(bytes32 commitment, bytes calldata tail) external returns (bytes32 digest) {
        _claimMemory();
        require(tail.length < RATE, InvalidLength(tail.length));
        require(_progress[commitment].blocks >= HEAD_BLOCKS && _restore(commitment), NotAbsorbed(commitment));
        digest = _hashRest(tail);
        _heads[digest] = _progress[commitment].head;
    }

    /// @inheritdoc ISha3
    function hash(bytes calldata data) external view returns (bytes32) {
        _claimMemory();
        uint256 whole = data.length - (data.length % RATE);
        if (whole >= MIN_ABSORBED_BLOCKS * RATE && _restore(_commit(0, data[:whole]))) return _hashRest(data[whole:]);
        return _hashRest(data);
    }

    /// @inheritdoc ISha3
    function isAbsorbed(bytes32 commitment) external view returns (bool) {
        return _progress[commitment].blocks != 0;
    }

    /// @inheritdoc ISha3
    function startsWith(bytes32 digest, bytes calldata head) external view returns (bool) {
        _claimMemory();
        return head.length == HEAD_BLOCKS * RATE && _heads[digest] == _commit(0, head);
    }

    /// @inheritdoc ISha3
    /// @dev Each quarter takes the next input as soon as it is done with one.
    function hashEach(bytes[] calldata inputs) external pure returns (bytes32[] memory) {
        _claimMemory();
        bytes32[] memory digests = new bytes32[](inputs.length);
        Quarter[4] memory quarters;
        uint256 started = 0;

        for (uint256 left = inputs.length; left > 0;) {
            for (uint256 q = 0; q < 4; ++q) {
                Quarter memory quarter = quarters[q];
                if (!quarter.isBusy) {
                    if (started == inputs.length) continue;
                    if (started >= 4) _keepLanes(0, ~(uint256(type(uint64).max) << (64 * q)), 1);
                    (quarter.isBusy, quarter.input, quarter.offset) = (true, started++, 0);
                }
                bytes calldata rest = inputs[quarter.input][quarter.offset:];
                if (left == 1) {
                    // Alone, it is better off with the cheaper permutation.
                    _keepLanes(64 * q, type(uint64).max, EVERY_QUARTER);
                    digests[quarter.input] = _hashRest(rest);
                    return digests;
                }
                _xorBlock(rest, 1 << (64 * q));
            }
            _permuteFour();
            left -= _collect(quarters, inputs, digests);
        }
        return digests;
    }

    /// @dev Moves each quarter on by a block, and takes the digests of those that are done.
    function _collect(
        Quarter[4] memory quarters,
        bytes[] calldata inputs,
        bytes32[] memory digests
    ) private pure returns (uint256 done) {
        for (uint256 q = 0; q < 4; ++q) {
            Quarter memory quarter = quarters[q];
            quarter.offset += RATE;
            if (!quarter.isBusy || quarter.offset <= inputs[quarter.input].length) continue;
            digests[quarter.input] = _digest(64 * q);
            quarter.isBusy = false;
            ++done;
        }
    }

    function _restore(bytes32 commitment) private view returns (bool found) {
        if (_progress[commitment].blocks == 0) return false;
        uint64[25] memory lanes = _progress[commitment].lanes;
        for (uint256 i = 0; i < 25; ++i) {
            uint256 lane = lanes[i] * EVERY_QUARTER;
            assembly {
                mstore(add(STATE, shl(5, i)), lane)
            }
        }
        return true;
    }

    function _hashRest(bytes calldata rest) private pure returns (bytes32) {
        for (uint256 offset = 0; offset <= rest.length; offset += RATE) {
            _xorBlock(rest[offset:], EVERY_QUARTER);
            _permuteOne();
        }
        return _digest(0);
    }

    /// @dev XORs the first block of `rest` into the quarters that `spread` has a 1 in. Less than a block is padded.
    function _xorBlock(bytes calldata rest, uint256 spread) private pure {
        assembly {
            calldatacopy(SPARE, rest.offset, RATE)
            if lt(rest.length, RATE) {
                calldatacopy(add(SPARE, rest.length), calldatasize(), RATE)
                mstore8(add(SPARE, rest.length), 0x06)
                mstore8(add(SPARE, 135), or(0x80, byte(0, mload(add(SPARE, 135)))))
            }
        }
        // Offsets stay below 160.
        unchecked {
            for (uint256 offset = 0; offset < RATE; offset += 32) {
                uint256 lanes;
                assembly {
                    lanes := mload(add(SPARE, offset))
                }
                lanes = _swapBytes(lanes);
                assembly {
                    let at := add(STATE, shl(2, offset))
                    mstore(at, xor(mload(at), mul(spread, shr(192, lanes))))
                    // The fifth word has the seventeenth lane alone.
                    if lt(offset, 128) {
                        mstore(add(at, 0x20), xor(mload(add(at, 0x20)), mul(spread, shr(192, shl(64, lanes)))))
                        mstore(add(at, 0x40), xor(mload(add(at, 0x40)), mul(spread, shr(192, shl(128, lanes)))))
                        mstore(add(at, 0x60), xor(mload(add(at, 0x60)), mul(spread, shr(192, shl(192, lanes)))))
                    }
                }
            }
        }
    }

    /// @dev Replaces each word w of the state with `((w >> shift) & mask) * spread`.
    function _keepLanes(uint256 shift, uint256 mask, uint256 spread) private pure {
        assembly {
            for {
                let at := STATE
            } lt(at, add(STATE, STATE_SIZE)) {
                at := add(at, 0x20)
            } {
                mstore(at, mul(spread, and(mask, shr(shift, mload(at)))))
            }
        }
    }

    /// @dev The first four lanes of the quarter that starts at bit `shift`.
    function _digest(uint256 shift) private pure returns (bytes32) {
        uint256 lanes = 0;
        for (uint256 i = 0; i < 4; ++i) lanes = (lanes << 64) | uint64(_lane(i) >> shift);
        return bytes32(_swapBytes(lanes));
    }

    function _lane(uint256 index) private pure returns (uint256 word) {
        assembly {
            word := mload(add(STATE, shl(5, index)))
        }
    }

    /// @dev Reverses the bytes of each quarter, since SHA-3's lanes are little-endian.
    function _swapBytes(uint256 word) private pure returns (uint256) {
        uint256 low = word & 0x00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff;
        word = ((word ^ low) >> 8) | (low << 8);
        low = word & 0x0000ffff0000ffff0000ffff0000ffff0000ffff0000ffff0000ffff0000ffff;
        word = ((word ^ low) >> 16) | (low << 16);
        low = word & 0x00000000ffffffff00000000ffffffff00000000ffffffff00000000ffffffff;
        return ((word ^ low) >> 32) | (low << 32);
    }

    /// @param blocks Whole blocks.
    function _commit(bytes32 commitment, bytes calldata blocks) private pure returns (bytes32) {
        assembly {
            for {
                let offset := 0
            } lt(offset, blocks.length) {
                offset := add(offset, RATE)
            } {
                mstore(SPARE, commitment)
                calldatacopy(add(SPARE, 0x20), add(blocks.offset, offset), RATE)
                commitment := keccak256(SPARE, add(0x20, RATE))
            }
        }
        return commitment;
    }
}
