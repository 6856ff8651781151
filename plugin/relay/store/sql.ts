/** One text of SQL for both databases. Values stay apart from it until a database's own driver takes them. */
export type Param = string | number | null | Uint8Array;

export type Dialect = "sqlite" | "postgres";

type Part = string | { readonly param: Param } | Readonly<Record<Dialect, Sql>>;

export class Sql {
  constructor(readonly parts: readonly Part[]) {}

  /** @param place Gives the text that stands for a value. */
  render(dialect: Dialect, place: (param: Param) => string): string {
    const textOf = (part: Part): string =>
      typeof part === "string" ? part : "param" in part ? place(part.param) : part[dialect].render(dialect, place);
    return this.parts.map(textOf).join("");
  }
}

/** A template whose `${…}` are values, or other SQL. */
export function sql(texts: TemplateStringsArray, ...values: readonly (Param | Sql)[]): Sql {
  const parts: Part[] = [];
  for (const [i, text] of texts.entries()) {
    const value = values[i];
    parts.push(text);
    if (value instanceof Sql) parts.push(...value.parts);
    else if (i < values.length) parts.push({ param: value ?? null });
  }
  return new Sql(parts);
}

export function either(variants: Readonly<Record<Dialect, Sql>>): Sql {
  return new Sql([variants]);
}

/** @param index The one that SQLite must use, which it does not always choose. */
export function table(name: "items" | "lanes" | "skips" | "checkpoints" | "transactions", index?: string): Sql {
  return either({
    sqlite: new Sql([index ? `${name} INDEXED BY ${index}` : name]),
    postgres: new Sql([`crosschain.${name}`]),
  });
}

/** A table whose column `value` has the strings of a JSON array. */
export function stringsIn(json: string | Sql): Sql {
  return either({ sqlite: sql`json_each(${json})`, postgres: sql`jsonb_array_elements_text(CAST(${json} AS jsonb))` });
}

export function isAmong(column: Sql, values: readonly string[]): Sql {
  const list = sql`SELECT value FROM ${stringsIn(JSON.stringify(values))}`;
  // As an array, PostgreSQL looks each up in an index. As a join, it may walk the whole lane.
  return either({ sqlite: sql`${column} IN (${list})`, postgres: sql`${column} = ANY (ARRAY(${list}))` });
}
