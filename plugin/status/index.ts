/** `hardhat-crosschain/status`: the freshness API's zod schemas and types. It needs no Hardhat. */
export * from "./freshness/schemas";
