// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";
import {PackedString} from "../../libraries/PackedString.sol";
import {BMC2Services} from "./BMC2Services.sol";
import {IBMC} from "../interfaces/IBMC.sol";
import {IHeightAdjustable} from "../interfaces/IHeightAdjustable.sol";
import {IVerifier} from "../interfaces/IVerifier.sol";
import {BMCCodec, BMCMessage} from "../libraries/BMCCodec.sol";
import {BTPAddress} from "../libraries/BTPAddress.sol";

/// @title A BMC's own address and its links to other BMCs, with their verifiers, relays and sequence numbers
/// @dev Invariants:
/// - A network has at most one link, and a linked network has a verifier.
/// - A link's sequence numbers never fall. They outlive {removeLink}, so linking the same address again lets
///   nothing be replayed. Another spelling of it is another link, and starts from zero.
/// - Only existing links have relays.
abstract contract BMC3Links is IBMC, BMC2Services {
    using EnumerableSet for EnumerableSet.AddressSet;
    using EnumerableSet for EnumerableSet.StringSet;
    using PackedString for PackedString.Slots;

    struct Link {
        uint128 rxSeq;
        uint128 txSeq;
        string network;
        EnumerableSet.AddressSet relays;
    }

    /// @dev An Init message lists the other links, and must stay within what a peer decodes.
    uint256 internal constant MAX_LINKS = BMCCodec.MAX_NAMES;

    bytes32 internal immutable ADDRESS_HASH;
    bytes32 internal immutable NETWORK_HASH;

    // This BMC's address. Every message carries it, and reading it from storage would cost 6,300 gas each time.
    uint256 private immutable ADDRESS_LENGTH;
    bytes32 private immutable ADDRESS_0;
    bytes32 private immutable ADDRESS_1;
    bytes32 private immutable ADDRESS_2;
    bytes32 private immutable ADDRESS_3;

    EnumerableSet.StringSet private _verifiedNetworks;
    mapping(string network => IVerifier) private _verifiers;

    EnumerableSet.StringSet private _linkSet;
    mapping(string link => Link) private _links;
    mapping(string network => PackedString.Slots link) private _linkOfNetwork;
    mapping(string network => bool) private _assigned;

    event VerifierAdded(string net, address verifier);
    event VerifierRemoved(string net);
    event LinkAdded(string link);
    event LinkRemoved(string link);
    event RelaysSet(string link, address[] relays);

    error VerifierExists(string net);
    error UnknownVerifier(string net);
    error NetworkLinked(string net);
    error OwnNetwork(string net);
    error UnknownLink(string link);
    error TooManyLinks(uint256 maxLinks);
    error NotRelay(string link, address account);

    constructor(string memory btpAddress) {
        NETWORK_HASH = keccak256(bytes(BTPAddress.networkOf(btpAddress)));
        ADDRESS_HASH = keccak256(bytes(btpAddress));
        ADDRESS_LENGTH = bytes(btpAddress).length;
        (ADDRESS_0, ADDRESS_1, ADDRESS_2, ADDRESS_3) = abi.decode(
            bytes.concat(bytes(btpAddress), new bytes(BTPAddress.MAX_LENGTH)),
            (bytes32, bytes32, bytes32, bytes32)
        );
    }

    function addVerifier(string memory _net, address _addr) external onlyOwner {
        require(_addr.code.length != 0, NotAContract(_addr));
        require(_verifiedNetworks.add(_net), VerifierExists(_net));
        _verifiers[_net] = IVerifier(_addr);
        emit VerifierAdded(_net, _addr);
    }

    function removeVerifier(string memory _net) external onlyOwner {
        require(bytes(_linkTo(_net)).length == 0, NetworkLinked(_net));
        require(_verifiedNetworks.remove(_net), UnknownVerifier(_net));
        delete _verifiers[_net];
        emit VerifierRemoved(_net);
    }

    /// @notice Links the BMC at `_link`, tells it of the older links (Init), and tells those of it (Link).
    /// @param _link Exactly as that BMC's `getBmcBtpAddress` spells it.
    function addLink(string memory _link) external onlyOwner {
        string memory network = _assign(_link);
        require(address(_verifier(network)) != address(0), UnknownVerifier(network));
        require(bytes(_linkTo(network)).length == 0, NetworkLinked(network));
        string[] memory older = getLinks();
        require(older.length < MAX_LINKS, TooManyLinks(MAX_LINKS));

        _linkSet.add(_link);
        _linkState(_link).network = network;
        _linkOfNetwork[network].store(_link);
        emit LinkAdded(_link);

        _sendInternal(_link, BMCCodec.encodeInit(older));
        _announce(older, "Link", _link);
    }

    /// @notice Removes a link with its relays, and tells the other links (Unlink). No route may lead over it.
    /// Its network is then cut off, both ways, until it has a link or a route again.
    function removeLink(string memory _link) external onlyOwner {
        Link storage link = _existingLink(_link);
        _beforeUnlink(_link);

        _linkSet.remove(_link);
        _linkOfNetwork[link.network].store("");
        link.relays.clear();
        emit LinkRemoved(_link);

        _announce(getLinks(), "Unlink", _link);
    }

    /// @notice Corrects a height that a relay misreported. Reverts if the link's verifier proves its heights.
    function setLinkRxHeight(string memory _link, uint256 _height) external onlyOwner {
        IHeightAdjustable(address(_verifier(_existingLink(_link).network))).setLastHeight(_height);
    }

    /// @notice Replaces the link's relays. The name and this meaning are those of ICON's BMC.
    function addRelay(string memory _link, address[] calldata _addrs) external onlyOwner {
        EnumerableSet.AddressSet storage relays = _existingLink(_link).relays;
        relays.clear();
        for (uint256 i = 0; i < _addrs.length; ++i) relays.add(_addrs[i]);
        emit RelaysSet(_link, relays.values());
    }

    function removeRelay(string memory _link, address _addr) external onlyOwner {
        EnumerableSet.AddressSet storage relays = _existingLink(_link).relays;
        require(relays.remove(_addr), NotRelay(_link, _addr));
        emit RelaysSet(_link, relays.values());
    }

    /// @inheritdoc IBMC
    function getStatus(string memory _link) external view returns (LinkStatus memory) {
        Link storage link = _existingLink(_link);
        (, , uint256 rxHeight) = _verifier(link.network).getStatus();
        return LinkStatus(link.rxSeq, link.txSeq, rxHeight, block.number);
    }

    function getRelays(string memory _link) external view returns (address[] memory) {
        return _existingLink(_link).relays.values();
    }

    function getVerifiers() external view returns (NamedAddress[] memory verifiers) {
        string[] memory nets = _verifiedNetworks.values();
        verifiers = new NamedAddress[](nets.length);
        for (uint256 i = 0; i < nets.length; ++i) verifiers[i] = NamedAddress(nets[i], address(_verifier(nets[i])));
    }

    function getLinks() public view returns (string[] memory) {
        return _linkSet.values();
    }

    /// @inheritdoc IBMC
    function getBmcBtpAddress() public view returns (string memory btpAddress) {
        btpAddress = string(abi.encode(ADDRESS_0, ADDRESS_1, ADDRESS_2, ADDRESS_3));
        uint256 length = ADDRESS_LENGTH;
        // Shortens the string; the constructor refused an address of more than these four words.
        assembly ("memory-safe") {
            mstore(btpAddress, length)
        }
    }

    /// @dev Hands a message to the relays of the existing link `next`.
    function _transmit(string memory next, bytes memory message) internal {
        emit Message(next, ++_linkState(next).txSeq, message);
    }

    /// @dev Reverts to keep the link; otherwise forgets what was learnt over it.
    function _beforeUnlink(string memory link) internal virtual;

    function _existingLink(string memory link) internal view returns (Link storage) {
        require(_linkSet.contains(link), UnknownLink(link));
        return _linkState(link);
    }

    /// @dev The link, provided that the caller is one of its relays.
    function _relayedLink(string memory link) internal view returns (Link storage state) {
        state = _linkState(link);
        if (!state.relays.contains(msg.sender)) {
            _existingLink(link);
            revert NotRelay(link, msg.sender);
        }
    }

    /// @dev The empty string if `network` is not linked.
    function _linkTo(string memory network) internal view returns (string memory) {
        return _linkOfNetwork[network].load();
    }

    function _verifier(string memory network) internal view returns (IVerifier) {
        return _verifiers[network];
    }

    /// @dev For an address that an owner gives a link or a route. From then on, nobody else decides how its network is reached.
    function _assign(string memory btpAddress) internal returns (string memory network) {
        network = BTPAddress.networkOf(btpAddress);
        require(keccak256(bytes(network)) != NETWORK_HASH, OwnNetwork(network));
        _assigned[network] = true;
    }

    /// @dev Whether it has, or has ever had, a link or a route.
    function _isAssigned(string memory network) internal view returns (bool) {
        return _assigned[network];
    }

    function _announce(string[] memory peers, string memory kind, string memory link) private {
        bytes memory payload = BMCCodec.encodeLinkChange(kind, link);
        for (uint256 i = 0; i < peers.length; ++i) _sendInternal(peers[i], payload);
    }

    function _sendInternal(string memory link, bytes memory payload) private {
        _transmit(link, BMCCodec.encode(BMCMessage(getBmcBtpAddress(), link, INTERNAL_SERVICE, 0, payload)));
    }

    function _linkState(string memory link) private view returns (Link storage) {
        return _links[link];
    }
}
