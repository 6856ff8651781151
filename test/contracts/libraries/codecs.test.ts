import { ethers } from "hardhat";
import { describeCodecs } from "../../support/codec-suite";

describeCodecs(() => ethers.deployContract("CodecHarness"));
