// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {IERC7786GatewaySource, IERC7786Recipient} from "@openzeppelin/contracts/interfaces/draft-IERC7786.sol";
import {InteroperableAddress} from "@openzeppelin/contracts/utils/draft-InteroperableAddress.sol";
import {BTPService} from "./BTPService.sol";

/// @title An ERC-7786 gateway between EVM chains, over BTP
/// @notice Register one on each chain as the service `erc7786`, and tell each of the others' chains. It takes no value and
/// no attribute. A recipient gets the gas that the BMC gives this service.
/// @dev Invariants:
/// 1. A recipient hears only of messages that were sent, with their true sender, and takes each at most once.
/// 2. No message is lost by failing. The standard has no refunds, so anyone can {resend} it until it is taken.
/// 3. A chain id and a network, once paired, stay so.
contract ERC7786Gateway is IERC7786GatewaySource, BTPService, Ownable2Step {
    mapping(uint256 chainId => string) private _networks;
    mapping(string network => uint256) private _chainIds;
    mapping(uint256 sn => bytes32 hash) private _sent;
    mapping(bytes32 receiveId => bool) private _received;

    event ChainAdded(uint256 indexed chainId, string network);
    /// @notice With the arguments of {resend}.
    event Dispatched(uint256 indexed sn, uint256 chainId, bytes envelope);
    event Received(bytes32 indexed receiveId, address indexed recipient);
    /// @notice On a BMC's word, which any of them can give. It only suggests a {resend}.
    event Undelivered(uint256 indexed sn, string failedAt, uint256 code, string reason);

    error InvalidChain(uint256 chainId, string network);
    error UnknownChain(uint256 chainId);
    error UnknownNetwork(string network);
    error InvalidRecipient(bytes recipient);
    error ValueNotSupported();
    error NotSent(uint256 sn);
    error NotAccepted(address recipient);

    constructor(address bmc_, address owner_) BTPService(bmc_, "erc7786") Ownable(owner_) {}

    /// @notice The gateway on that network is believed about who has sent what there.
    function addChain(uint256 chainId, string calldata network) external onlyOwner {
        bool isNew = bytes(_networks[chainId]).length == 0 && _chainIds[network] == 0;
        require(
            isNew && chainId != 0 && chainId != block.chainid && bytes(network).length != 0,
            InvalidChain(chainId, network)
        );
        (_networks[chainId], _chainIds[network]) = (network, chainId);
        emit ChainAdded(chainId, network);
    }

    /// @inheritdoc IERC7786GatewaySource
    function sendMessage(
        bytes calldata recipient,
        bytes calldata payload,
        bytes[] calldata attributes
    ) external payable returns (bytes32) {
        require(msg.value == 0, ValueNotSupported());
        if (attributes.length != 0) revert UnsupportedAttribute(bytes4(attributes[0]));
        (uint256 chainId, address account) = InteroperableAddress.parseEvmV1Calldata(recipient);
        require(account != address(0), InvalidRecipient(recipient));
        require(bytes(_networks[chainId]).length != 0, UnknownChain(chainId));

        emit MessageSent(
            0,
            InteroperableAddress.formatEvmV1(block.chainid, msg.sender),
            recipient,
            payload,
            0,
            attributes
        );
        _start(chainId, abi.encode(msg.sender, account, payload));
        return 0;
    }

    /// @notice Sends a message again. If it has been taken already, that has no effect.
    function resend(uint256 sn, uint256 chainId, bytes calldata envelope) external {
        require(_sent[sn] == keccak256(abi.encode(chainId, envelope)), NotSent(sn));
        _sendAs(_networks[chainId], sn, envelope);
    }

    function networkOf(uint256 chainId) external view returns (string memory) {
        return _networks[chainId];
    }

    /// @inheritdoc IERC7786GatewaySource
    function supportsAttribute(bytes4) external pure returns (bool) {
        return false;
    }

    function _onMessage(string calldata fromNetwork, uint256 sn, bytes calldata envelope) internal override {
        uint256 chainId = _chainIds[fromNetwork];
        require(chainId != 0, UnknownNetwork(fromNetwork));
        bytes32 receiveId = keccak256(abi.encode(chainId, sn, envelope));
        if (_received[receiveId]) return;
        _received[receiveId] = true;

        (address sender, address recipient, bytes memory payload) = abi.decode(envelope, (address, address, bytes));
        emit Received(receiveId, recipient);
        bytes4 answer = IERC7786Recipient(recipient).receiveMessage(
            receiveId,
            InteroperableAddress.formatEvmV1(chainId, sender),
            payload
        );
        require(answer == IERC7786Recipient.receiveMessage.selector, NotAccepted(recipient));
    }

    function _onError(string calldata failedAt, uint256 sn, uint256 code, string calldata reason) internal override {
        emit Undelivered(sn, failedAt, code, reason);
    }

    function _start(uint256 chainId, bytes memory envelope) private {
        uint256 sn = _nextSn();
        _sent[sn] = keccak256(abi.encode(chainId, envelope));
        emit Dispatched(sn, chainId, envelope);
        _sendAs(_networks[chainId], sn, envelope);
    }
}
