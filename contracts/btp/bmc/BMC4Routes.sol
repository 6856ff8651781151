// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";
import {BMC3Links} from "./BMC3Links.sol";
import {BTPAddress} from "../libraries/BTPAddress.sol";

/// @title Which link leads to which network
/// @notice In order of precedence: a route that an owner set, a direct link, or what a linked BMC says it can reach.
/// @dev Invariants:
/// - Every route leads over an existing link, and none to this BMC's own network.
/// - A network that has ever had a link or a route is reached, and heard, only over one that it has now.
abstract contract BMC4Routes is BMC3Links {
    using EnumerableSet for EnumerableSet.StringSet;

    struct Route {
        /// BTP address of the last BMC.
        string dst;
        /// The link that leads there.
        string next;
    }

    /// @dev The BMCs that a peer has announced, one for each network.
    struct Reach {
        EnumerableSet.StringSet networks;
        mapping(string network => string btpAddress) bmcs;
    }

    EnumerableSet.StringSet private _routedNetworks;
    mapping(string network => Route) private _routes;
    mapping(string link => Reach) private _reach;

    event RouteAdded(string dst, string link);
    event RouteRemoved(string dst);

    error RouteExists(string net);
    error UnknownRoute(string dst);
    error LinkHasRoute(string link, string dst);

    function addRoute(string memory _dst, string memory _link) external onlyOwner {
        string memory network = _assign(_dst);
        _existingLink(_link);
        require(_routedNetworks.add(network), RouteExists(network));
        Route storage route = _route(network);
        route.dst = _dst;
        route.next = _link;
        emit RouteAdded(_dst, _link);
    }

    function removeRoute(string memory _dst) external onlyOwner {
        string memory network = BTPAddress.networkOf(_dst);
        require(_same(_route(network).dst, _dst), UnknownRoute(_dst));
        _routedNetworks.remove(network);
        delete _routes[network];
        emit RouteRemoved(_dst);
    }

    function getRoutes() public view returns (Route[] memory routes) {
        string[] memory networks = _routedNetworks.values();
        routes = new Route[](networks.length);
        for (uint256 i = 0; i < networks.length; ++i) routes[i] = _loadRoute(networks[i]);
    }

    /// @notice The way that a message to `_net` would take. Both fields are empty if there is none.
    function resolveRoute(string memory _net) public view virtual returns (Route memory route) {
        if (bytes(_route(_net).next).length != 0) return _loadRoute(_net);

        string memory direct = _linkTo(_net);
        if (bytes(direct).length != 0 || _isAssigned(_net)) return Route(direct, direct);

        string[] memory links = getLinks();
        for (uint256 i = 0; i < links.length; ++i) {
            Reach storage reach = _reachOf(links[i]);
            if (reach.networks.contains(_net)) return Route(reach.bmcs[_net], links[i]);
        }
    }

    /// @dev Notes that the peer at `link` reaches `btpAddress`. Ignores what is malformed, this very network, and
    /// more than a BMC can have links.
    function _learn(string memory link, string memory btpAddress) internal {
        string memory network = BTPAddress.tryNetworkOf(btpAddress);
        if (bytes(network).length == 0 || keccak256(bytes(network)) == NETWORK_HASH) return;
        Reach storage reach = _reachOf(link);
        if (reach.networks.length() == MAX_LINKS && !reach.networks.contains(network)) return;
        reach.networks.add(network);
        reach.bmcs[network] = btpAddress;
    }

    function _forget(string memory link, string memory btpAddress) internal {
        string memory network = BTPAddress.tryNetworkOf(btpAddress);
        Reach storage reach = _reachOf(link);
        if (_same(reach.bmcs[network], btpAddress)) reach.networks.remove(network);
    }

    function _forgetAll(string memory link) internal {
        _reachOf(link).networks.clear();
    }

    function _beforeUnlink(string memory link) internal override {
        Route[] memory routes = getRoutes();
        for (uint256 i = 0; i < routes.length; ++i) {
            require(!_same(routes[i].next, link), LinkHasRoute(link, routes[i].dst));
        }
        _forgetAll(link);
    }

    /// @dev Whether the peer at `link` may hand over messages from `network`. A network that an owner has ever routed or
    /// linked speaks only over its present route or link, so one peer cannot pose as another. For any other network, the
    /// peer's word is all there is.
    function _maySpeakFor(string memory link, string memory network) internal view virtual returns (bool) {
        if (keccak256(bytes(network)) == NETWORK_HASH) return false;
        return _same(_route(network).next, link) || _same(_linkTo(network), link) || !_isAssigned(network);
    }

    function _same(string memory a, string memory b) internal pure returns (bool) {
        return keccak256(bytes(a)) == keccak256(bytes(b));
    }

    function _loadRoute(string memory network) private view returns (Route memory) {
        return _route(network);
    }

    function _route(string memory network) private view returns (Route storage) {
        return _routes[network];
    }

    function _reachOf(string memory link) private view returns (Reach storage) {
        return _reach[link];
    }
}
