/** goloop's checks on the parameters of a request, with its codes and wordings. */

export class NodeError extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

export function notFound(detail: string): NodeError {
  return new NodeError(-31004, `NotFound: ${detail}`);
}

export function systemError(detail: string): NodeError {
  return new NodeError(-31000, `SystemError: ${detail}`);
}

const PATTERNS = {
  t_int: /^0x(0|[1-9a-f][0-9a-f]*)$/,
  t_hash: /^0x[0-9a-f]{64}$/,
  t_addr: /^[hc]x[0-9a-f]{40}$/,
};

export class Params {
  readonly values: Readonly<Record<string, unknown>>;

  constructor(params: unknown, names: readonly string[]) {
    if (typeof params !== "object" || params === null) throw invalid("unmarshal, 'params' of request is required ");
    const unknown = Object.keys(params).find((name) => !names.includes(name));
    if (unknown !== undefined) throw invalid(`unmarshal, unknown field '${unknown}'`);
    this.values = params as Record<string, unknown>;
  }

  text(name: string, rule: keyof typeof PATTERNS, value = this.values[name]): string {
    if (value === undefined) throw invalid(`validate, required('${name}')`);
    if (typeof value !== "string")
      throw invalid(`unmarshal, '${name}' must be jsonrpc.${rule === "t_int" ? "HexInt" : "HexBytes"} type`);
    if (!PATTERNS[rule].test(value)) throw invalid(`validate, ${rule}('${name}')`);
    return value;
  }

  integer(name: string): number {
    return Number(this.text(name, "t_int"));
  }

  /** At least one. */
  integers(name: string): number[] {
    const values = this.values[name];
    if (!Array.isArray(values) || values.length === 0) throw invalid(`validate, gt('${name}')`);
    return values.map((value) => Number(this.text(name, "t_int", value)));
  }
}

function invalid(problem: string): NodeError {
  return new NodeError(-32602, `InvalidParams: fail to ${problem}`);
}
