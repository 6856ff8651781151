// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

library Doubler {
    function double(uint256 value) external pure returns (uint256) {
        return 2 * value;
    }
}

/// @dev Needs all that a deployment can be given.
contract Linked {
    struct Peers {
        address first;
        address[] others;
    }

    address public immutable DEPLOYER = msg.sender;
    uint256 public immutable DOUBLED;
    address[] public peers;

    constructor(uint256 value, Peers memory peers_) payable {
        DOUBLED = Doubler.double(value);
        peers = peers_.others;
        peers.push(peers_.first);
    }
}
