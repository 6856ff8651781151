// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {CCIPReceiver} from "@chainlink/contracts-ccip/contracts/applications/CCIPReceiver.sol";
import {IRouterClient} from "@chainlink/contracts-ccip/contracts/interfaces/IRouterClient.sol";
import {Client} from "@chainlink/contracts-ccip/contracts/libraries/Client.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";

/// For a test only: anyone can spend what it holds.
contract Courier is CCIPReceiver {
    IERC20 private immutable WETH;
    string public note;

    constructor(address router, IERC20 weth) CCIPReceiver(router) {
        WETH = weth;
        weth.approve(router, type(uint256).max);
    }

    function send(uint64 selector, address to, string memory text, uint256 amount) public {
        Client.EVMTokenAmount[] memory tokens = new Client.EVMTokenAmount[](amount > 0 ? 1 : 0);
        if (amount > 0) tokens[0] = Client.EVMTokenAmount(address(WETH), amount);
        bytes memory args = Client._argsToBytes(Client.GenericExtraArgsV2(400_000, true));
        IRouterClient(getRouter()).ccipSend(
            selector,
            Client.EVM2AnyMessage(abi.encode(to), bytes(text), tokens, address(WETH), args)
        );
    }

    function _ccipReceive(Client.Any2EVMMessage memory message) internal override {
        note = string(message.data);
        if (message.destTokenAmounts.length > 0)
            send(message.sourceChainSelector, abi.decode(message.sender, (address)), "thanks", 0);
    }
}
