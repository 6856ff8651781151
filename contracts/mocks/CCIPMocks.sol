// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {IAny2EVMMessageReceiver} from "../ccip/interfaces/IAny2EVMMessageReceiver.sol";
import {IRouterClient} from "../ccip/interfaces/IRouterClient.sol";
import {Client} from "../ccip/libraries/Client.sol";
import {ExactGasCall} from "../ccip/libraries/ExactGasCall.sol";

abstract contract HonestReceiver is IAny2EVMMessageReceiver {
    function supportsInterface(bytes4 id) external pure returns (bool) {
        return id == 0x85572ffb || id == 0x01ffc9a7;
    }
}

/// @dev Does as it was told when it gets a message or the native coin.
contract ScriptedReceiver is HonestReceiver {
    enum Act {
        Record,
        RevertWith,
        BurnGas,
        ReturnMegabyte,
        RevertMegabyte,
        Call,
        CallAndRevert
    }

    Act private _act;
    address private _target;
    bytes private _data;

    event Received(address caller, Client.Any2EVMMessage message, uint256 tokenBalance);
    event Called(bool success, bytes result);

    receive() external payable {
        _perform();
    }

    function script(Act act, address target, bytes calldata data) external {
        (_act, _target, _data) = (act, target, data);
    }

    /// @dev Lets a test act as this contract.
    function forward(address target, bytes calldata data) external payable {
        (bool success, bytes memory result) = target.call{value: msg.value}(data);
        if (!success) LowLevelCall.bubbleRevert(result);
    }

    function ccipReceive(Client.Any2EVMMessage calldata message) external {
        uint256 balance;
        if (message.destTokenAmounts.length > 0)
            balance = IERC20(message.destTokenAmounts[0].token).balanceOf(address(this));
        emit Received(msg.sender, message, balance);
        _perform();
    }

    function _perform() private {
        Act act = _act;
        if (act == Act.Call || act == Act.CallAndRevert) {
            (bool success, bytes memory result) = _target.call(_data);
            emit Called(success, result);
            if (act == Act.CallAndRevert) LowLevelCall.bubbleRevert(result);
        } else if (act == Act.RevertWith) {
            LowLevelCall.bubbleRevert(_data);
        } else if (act == Act.BurnGas) {
            assembly {
                invalid()
            }
        } else if (act == Act.ReturnMegabyte) {
            assembly {
                return(0, 0x100000)
            }
        } else if (act == Act.RevertMegabyte) {
            assembly {
                revert(0, 0x100000)
            }
        }
    }
}

/// @dev Gives a chosen answer to each of ERC-165's three questions.
contract ProbedReceiver is IAny2EVMMessageReceiver {
    enum Answer {
        No,
        Yes,
        Revert,
        BurnGas,
        ShortYes,
        YesAfterWriting,
        CostlyNo,
        CostlyYes
    }

    mapping(bytes4 id => Answer) private _answers;

    event Probed();
    event Received();

    constructor(Answer erc165, Answer invalid, Answer receiver) {
        _answers[0x01ffc9a7] = erc165;
        _answers[0xffffffff] = invalid;
        _answers[0x85572ffb] = receiver;
    }

    function ccipReceive(Client.Any2EVMMessage calldata) external {
        emit Received();
    }

    function supportsInterface(bytes4 id) external returns (bool) {
        uint256 given = gasleft();
        Answer answer = _answers[id];
        require(answer != Answer.Revert, "no answer");
        if (answer == Answer.YesAfterWriting) emit Probed();
        if (answer == Answer.BurnGas) {
            assembly {
                invalid()
            }
        }
        if (answer == Answer.ShortYes) {
            assembly {
                mstore(0, not(0))
                return(0, 31)
            }
        }
        // Needs, and uses, nearly all of the 30,000 gas that ERC-165 allows.
        if (answer == Answer.CostlyNo || answer == Answer.CostlyYes) {
            require(given > 29_000, "starved");
            assembly {
                for {} gt(gas(), 1500) {} {
                    mstore(0, keccak256(0, 2048))
                }
            }
        }
        return answer != Answer.No && answer != Answer.CostlyNo;
    }
}

/// @dev Sends each message's data and tokens back through the router that brought it, and pays the fee itself.
contract ReplyingReceiver is HonestReceiver {
    constructor() payable {}

    function ccipReceive(Client.Any2EVMMessage calldata message) external {
        for (uint256 i = 0; i < message.destTokenAmounts.length; ++i)
            IERC20(message.destTokenAmounts[i].token).approve(msg.sender, message.destTokenAmounts[i].amount);
        Client.EVM2AnyMessage memory reply;
        (reply.receiver, reply.data, reply.tokenAmounts) = (message.sender, message.data, message.destTokenAmounts);
        uint256 fee = IRouterClient(msg.sender).getFee(message.sourceChainSelector, reply);
        IRouterClient(msg.sender).ccipSend{value: fee}(message.sourceChainSelector, reply);
    }
}

contract ExactGasCallHarness {
    /// @dev Calls with `available` gas, whatever the transaction itself costs.
    function tryCallWith(uint256 available, address target, uint256 gasLimit) external {
        this.tryCall{gas: available}(target, gasLimit);
    }

    function tryCall(address target, uint256 gasLimit) external {
        ExactGasCall.tryCall(target, gasLimit, "");
    }
}
