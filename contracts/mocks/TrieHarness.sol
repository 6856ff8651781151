// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {PatriciaTrie} from "../libraries/PatriciaTrie.sol";

contract TrieHarness {
    function get(bytes32 root, bytes memory key, bytes[] memory proof) external pure returns (bytes memory) {
        return PatriciaTrie.get(root, key, proof);
    }
}
