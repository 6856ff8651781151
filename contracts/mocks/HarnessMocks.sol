// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {BridgeERC20} from "@openzeppelin/contracts/crosschain/bridges/BridgeERC20.sol";
import {CrosschainLinked} from "@openzeppelin/contracts/crosschain/CrosschainLinked.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {IAny2EVMMessageReceiver} from "../ccip/interfaces/IAny2EVMMessageReceiver.sol";
import {IRouterClient} from "../ccip/interfaces/IRouterClient.sol";
import {Client} from "../ccip/libraries/Client.sol";

/// @dev OpenZeppelin's bridge is abstract. This adds its constructor and nothing else.
contract OpenZeppelinBridge is BridgeERC20 {
    constructor(IERC20 token_, Link[] memory links) BridgeERC20(token_) CrosschainLinked(links) {}
}

/// @dev An account whose conduct a test chooses.
contract FickleAccount {
    enum Mood {
        Accept,
        Refuse,
        BurnGas,
        CallBack
    }

    Mood private _mood;
    address private _target;
    bytes private _data;

    // solhint-disable-next-line no-complex-fallback
    receive() external payable {
        Mood mood = _mood;
        require(mood != Mood.Refuse, "not now");
        if (mood == Mood.CallBack) Address.functionCall(_target, _data);
        assembly {
            if eq(mood, 2) {
                invalid()
            }
        }
    }

    function setMood(Mood mood, address target, bytes calldata data) external {
        (_mood, _target, _data) = (mood, target, data);
    }

    function call(address target, bytes calldata data) external payable {
        Address.functionCallWithValue(target, data, msg.value);
    }
}

/// @dev Copies a price to another chain, with a bug for `crosschain:chaos --example` to find: it lets CCIP deliver out of
/// order, and yet takes whatever arrives for the latest. With `checksRound` the bug is mended.
contract PriceMirror is IAny2EVMMessageReceiver {
    IRouterClient private immutable ROUTER;
    bool private immutable CHECKS_ROUND;

    uint256 public price;
    uint256 private _round;

    constructor(IRouterClient router, bool checksRound) {
        (ROUTER, CHECKS_ROUND) = (router, checksRound);
    }

    function publish(uint64 selector, address mirror, uint256 newPrice) external payable {
        price = newPrice;
        Client.EVM2AnyMessage memory message;
        (message.receiver, message.data) = (abi.encode(mirror), abi.encode(++_round, newPrice));
        // GenericExtraArgsV2, with allowOutOfOrderExecution.
        message.extraArgs = abi.encodeWithSelector(0x181dcf10, 100_000, true);
        ROUTER.ccipSend{value: msg.value}(selector, message);
    }

    function ccipReceive(Client.Any2EVMMessage calldata message) external {
        require(msg.sender == address(ROUTER), "not the router");
        (uint256 round, uint256 newPrice) = abi.decode(message.data, (uint256, uint256));
        if (!CHECKS_ROUND || round > _round) (_round, price) = (round, newPrice);
    }

    function supportsInterface(bytes4 id) external pure returns (bool) {
        return id == type(IAny2EVMMessageReceiver).interfaceId || id == 0x01ffc9a7;
    }
}
