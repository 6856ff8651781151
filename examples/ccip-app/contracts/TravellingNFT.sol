// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {CCIPReceiver} from "@chainlink/contracts-ccip/contracts/applications/CCIPReceiver.sol";
import {IRouterClient} from "@chainlink/contracts-ccip/contracts/interfaces/IRouterClient.sol";
import {Client} from "@chainlink/contracts-ccip/contracts/libraries/Client.sol";
import {ERC721, IERC721} from "@openzeppelin/contracts/token/ERC721/ERC721.sol";

/// An NFT that is burnt on one chain and minted on another.
contract TravellingNFT is ERC721, CCIPReceiver {
    address private immutable ADMIN = msg.sender;
    mapping(uint64 selector => address) public peers;

    error NotAllowed(address account);

    modifier onlyFrom(address allowed, address account) {
        if (account != allowed) revert NotAllowed(account);
        _;
    }

    constructor(address router) ERC721("Traveller", "TRV") CCIPReceiver(router) {}

    function setPeer(uint64 selector, address peer) external onlyFrom(ADMIN, msg.sender) {
        peers[selector] = peer;
    }

    function mint(address to, uint256 id) external onlyFrom(ADMIN, msg.sender) {
        _mint(to, id);
    }

    /// The value is the fee.
    function travel(uint64 selector, uint256 id) external payable onlyFrom(ownerOf(id), msg.sender) {
        _burn(id);
        Client.EVM2AnyMessage memory message;
        message.receiver = abi.encode(peers[selector]);
        message.data = abi.encode(msg.sender, id);
        IRouterClient(getRouter()).ccipSend{value: msg.value}(selector, message);
    }

    function supportsInterface(bytes4 id) public pure override(ERC721, CCIPReceiver) returns (bool) {
        return id == type(IERC721).interfaceId || CCIPReceiver.supportsInterface(id);
    }

    function _ccipReceive(
        Client.Any2EVMMessage memory message
    ) internal override onlyFrom(peers[message.sourceChainSelector], abi.decode(message.sender, (address))) {
        (address to, uint256 id) = abi.decode(message.data, (address, uint256));
        _mint(to, id);
    }
}
