// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {ERC165} from "@openzeppelin/contracts/utils/introspection/ERC165.sol";
import {BTPService} from "../btp/services/BTPService.sol";
import {IAny2EVMMessageReceiver} from "../ccip/interfaces/IAny2EVMMessageReceiver.sol";
import {Client} from "../ccip/libraries/Client.sol";

/// @dev Sends, and does nothing with what it receives.
contract NoopService is BTPService {
    constructor(address bmc_) BTPService(bmc_, "noop") {}

    function send(string calldata toNetwork, bytes calldata payload) external {
        _send(toNetwork, payload);
    }

    function _onMessage(string calldata, uint256, bytes calldata) internal virtual override {}

    function _onError(string calldata, uint256, uint256, string calldata) internal override {}
}

/// @dev Keeps the payload and counts it, which is the receiver's work in the benchmark of other relayers.
contract SinkService is NoopService {
    uint256 public count;
    bytes32 public last;

    constructor(address bmc_) NoopService(bmc_) {}

    function _onMessage(string calldata, uint256, bytes calldata payload) internal override {
        last = bytes32(payload);
        ++count;
    }
}

/// @dev The same work as a CCIP application.
contract SinkReceiver is IAny2EVMMessageReceiver, ERC165 {
    address private immutable ROUTER;

    uint256 public count;
    bytes32 public last;

    error InvalidRouter(address caller);

    constructor(address router) {
        ROUTER = router;
    }

    function ccipReceive(Client.Any2EVMMessage calldata message) external {
        if (msg.sender != ROUTER) revert InvalidRouter(msg.sender);
        last = bytes32(message.data);
        ++count;
    }

    function supportsInterface(bytes4 interfaceId) public view override returns (bool) {
        return interfaceId == type(IAny2EVMMessageReceiver).interfaceId || super.supportsInterface(interfaceId);
    }
}
