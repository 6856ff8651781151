// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {IBMC} from "../interfaces/IBMC.sol";
import {Fragments} from "../libraries/Fragments.sol";

/// @title What a BMC passes on from its {FragmentStore}
/// @dev They are declared again so that they are in the BMC's ABI. {Fragments} explains them.
interface IFragmentErrors {
    error TooManyFragments(int256 index, uint256 maxCount);
    error FragmentsTooLarge(uint256 size, uint256 maxSize);
    error NoFirstFragment(int256 index);
    error FragmentOutOfRange(int256 index, uint256 count);
    error FragmentRepeated(int256 index);
    error FragmentsMissing(uint256 missing);
    error InvalidFragmentPadding(uint256 position);
    error InvalidBase64(uint256 offset);
    error ChunkNotCreated();
}

/// @title The fragments that a BMC's relays have sent
/// @dev A contract of its own, since the BMC has no room for it. Invariant: only the BMC that made it changes a buffer.
contract FragmentStore {
    using Fragments for Fragments.Buffer;

    address private immutable BMC = msg.sender;

    mapping(string link => mapping(address relay => Fragments.Buffer)) private _buffers;

    error CallerNotBMC(address caller);

    modifier onlyBMC() {
        require(msg.sender == BMC, CallerNotBMC(msg.sender));
        _;
    }

    function add(string calldata link, address relay, bytes calldata text, int256 index) external onlyBMC {
        _buffers[link][relay].add(text, index);
    }

    function join(string calldata link, address relay, bytes calldata text) external onlyBMC returns (bytes memory) {
        return _buffers[link][relay].join(text);
    }

    function status(string calldata link, address relay) external view returns (IBMC.FragmentStatus memory) {
        Fragments.Buffer storage buffer = _buffers[link][relay];
        return IBMC.FragmentStatus(buffer.count, buffer.received, buffer.bits / 8, buffer.digest);
    }
}
