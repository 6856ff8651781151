// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";
import {BMC1Owners} from "./BMC1Owners.sol";

/// @title A BMC's services, and the gas that each is given
/// @dev Invariant: no service is named `bmc`, and none has more than {MAX_SERVICE_GAS}.
abstract contract BMC2Services is BMC1Owners {
    using EnumerableSet for EnumerableSet.StringSet;

    struct Service {
        address handler;
        uint32 gasLimit;
    }

    struct NamedAddress {
        string name;
        address addr;
    }

    uint32 internal constant DEFAULT_SERVICE_GAS = 1_000_000;
    uint32 internal constant MIN_SERVICE_GAS = 50_000;
    uint32 internal constant MAX_SERVICE_GAS = 5_000_000;
    uint256 internal constant MAX_NAME_BYTES = 64;
    string internal constant INTERNAL_SERVICE = "bmc";

    EnumerableSet.StringSet private _names;
    mapping(string name => Service) private _services;

    event ServiceSet(string svc, address handler, uint256 gasLimit);
    event ServiceRemoved(string svc);

    error InvalidServiceName(string svc);
    error ServiceExists(string svc);
    error UnknownService(string svc);
    error InvalidServiceGas(uint256 gasLimit);
    error NotAContract(address account);

    function addService(string memory _svc, address _addr) external onlyOwner {
        uint256 length = bytes(_svc).length;
        require(length != 0 && length <= MAX_NAME_BYTES && !_isInternal(_svc), InvalidServiceName(_svc));
        require(_addr.code.length != 0, NotAContract(_addr));
        require(_names.add(_svc), ServiceExists(_svc));
        _setService(_svc, _addr, DEFAULT_SERVICE_GAS);
    }

    function removeService(string memory _svc) external onlyOwner {
        require(_names.remove(_svc), UnknownService(_svc));
        delete _services[_svc];
        emit ServiceRemoved(_svc);
    }

    /// @notice Sets the gas that the service gets for each message, on top of its allowance for each byte.
    function setServiceGasLimit(string memory _svc, uint256 _gasLimit) external onlyOwner {
        address handler = _service(_svc).handler;
        require(handler != address(0), UnknownService(_svc));
        require(_gasLimit >= MIN_SERVICE_GAS && _gasLimit <= MAX_SERVICE_GAS, InvalidServiceGas(_gasLimit));
        _setService(_svc, handler, uint32(_gasLimit));
    }

    /// @return Zero for an unknown service.
    function getServiceGasLimit(string memory _svc) external view returns (uint256) {
        return _service(_svc).gasLimit;
    }

    function getServices() external view returns (NamedAddress[] memory services) {
        string[] memory names = _names.values();
        services = new NamedAddress[](names.length);
        for (uint256 i = 0; i < names.length; ++i) services[i] = NamedAddress(names[i], _service(names[i]).handler);
    }

    function _service(string memory svc) internal view returns (Service storage) {
        return _services[svc];
    }

    function _isInternal(string memory svc) internal pure returns (bool) {
        return keccak256(bytes(svc)) == keccak256(bytes(INTERNAL_SERVICE));
    }

    function _setService(string memory svc, address handler, uint32 gasLimit) private {
        _services[svc] = Service(handler, gasLimit);
        emit ServiceSet(svc, handler, gasLimit);
    }
}
