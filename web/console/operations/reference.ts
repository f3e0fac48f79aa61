// What /openapi.json says of each operation.
import { ProblemError, baseUrl } from "../api";

export interface Schema {
  type?: string | string[];
  description?: string;
  enum?: unknown[];
  const?: unknown;
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
}

export interface Operation {
  id: string;
  summary: string;
  effect: string;
  /** Null if it needs no account. */
  scope: string | null;
  input: Schema;
  /** Undefined if it answers with bytes. */
  output?: Schema;
}

type Body = { content?: Record<string, { schema: Schema } | undefined> };

interface Described {
  operationId: string;
  summary: string;
  "x-side-effect": string;
  "x-required-scope": string;
  "x-public": boolean;
  "x-raw-response": boolean;
  requestBody: Body;
  responses: Record<string, Body>;
}

const schemaOf = (body: Body | undefined) => body?.content?.["application/json"]?.schema;

export async function loadReference(signal: AbortSignal): Promise<Operation[]> {
  const response = await fetch(`${baseUrl}/openapi.json`, { signal });
  if (!response.ok) throw new ProblemError(response.status, "http_error", `/openapi.json answered ${response.status}`);
  const { paths }: { paths: Record<string, { post: Described }> } = await response.json();
  return Object.values(paths).map(({ post }) => ({
    id: post.operationId,
    summary: post.summary,
    effect: post["x-side-effect"],
    scope: post["x-public"] ? null : post["x-required-scope"],
    input: schemaOf(post.requestBody) ?? {},
    output: post["x-raw-response"] ? undefined : schemaOf(post.responses["200"]),
  }));
}

const choicesOf = (schema: Schema): Schema[] => (schema.anyOf ?? schema.oneOf)?.flatMap(choicesOf) ?? [schema];

export function typeOf(schema: Schema): string {
  const names = choicesOf(schema).flatMap((choice) => {
    const values = choice.enum ?? (choice.const === undefined ? undefined : [choice.const]);
    return (
      values?.map((value) => JSON.stringify(value)) ??
      [choice.type ?? "any"]
        .flat()
        .map((name) => (name === "array" && choice.items ? `[${typeOf(choice.items)}]` : name))
    );
  });
  return [...new Set(names)].join(" | ");
}

export interface FieldRow {
  path: string;
  schema: Schema;
  isRequired: boolean;
}

/** Those within objects and lists too, by their paths. */
export function fieldsOf(schema: Schema, prefix = ""): FieldRow[] {
  return choicesOf(schema).flatMap(({ properties = {}, required = [], items }) => [
    ...Object.entries(properties).flatMap(([name, field]) => {
      const path = prefix ? `${prefix}.${name}` : name;
      return [{ path, schema: field, isRequired: required.includes(name) }, ...fieldsOf(field, path)];
    }),
    ...(items ? fieldsOf(items, `${prefix}[]`) : []),
  ]);
}

/** The required fields, filled from `known` or left empty. */
export function exampleOf(schema: Schema, known: Record<string, unknown>): unknown {
  const [{ type, properties = {}, required = [], enum: values, const: only } = schema] = choicesOf(schema);
  const [name] = [type].flat();
  if (name === "object")
    return Object.fromEntries(required.map((key) => [key, known[key] ?? exampleOf(properties[key] ?? {}, known)]));
  return only ?? values?.[0] ?? { array: [], boolean: false, integer: 0, number: 0 }[name ?? ""] ?? "";
}
