const typeOf = (value) => (value === null ? "null" : Array.isArray(value) ? "array" : typeof value);
const ANNOTATIONS = ["$schema", "title", "description", "default", "examples"];

/** For each type, the keywords of JSON Schema that apply to it. Each takes the value, its argument and the schema. */
const KEYWORDS = {
  any: {
    type: (value, types) => [types].flat().includes(typeOf(value)) || (types === "integer" && Number.isInteger(value)),
    const: (value, only) => value === only,
    enum: (value, values) => values.includes(value),
    not: (value, schema) => !conforms(value, schema),
    allOf: (value, schemas) => schemas.every((schema) => conforms(value, schema)),
    anyOf: (value, schemas) => schemas.some((schema) => conforms(value, schema)),
    oneOf: (value, schemas) => schemas.filter((schema) => conforms(value, schema)).length === 1,
  },
  string: { pattern: (value, pattern) => new RegExp(pattern, "u").test(value) },
  number: {
    minimum: (value, bound) => value >= bound,
    maximum: (value, bound) => value <= bound,
    exclusiveMinimum: (value, bound) => value > bound,
    exclusiveMaximum: (value, bound) => value < bound,
    multipleOf: (value, step) => value % step === 0,
  },
  array: {
    items: (value, schema, { prefixItems = [] }) =>
      value.slice(prefixItems.length).every((one) => conforms(one, schema)),
    prefixItems: (value, schemas) => value.every((one, index) => conforms(one, schemas[index] ?? true)),
    contains: (value, schema) => value.some((one) => conforms(one, schema)),
    minItems: (value, bound) => value.length >= bound,
    maxItems: (value, bound) => value.length <= bound,
    uniqueItems: (value) => new Set(value).size === value.length,
  },
  object: {
    required: (value, keys) => keys.every((key) => key in value),
    properties: (value, schemas) => Object.keys(value).every((key) => conforms(value[key], schemas[key] ?? true)),
    additionalProperties: (value, schema, { properties = {} }) =>
      Object.keys(value).every((key) => key in properties || conforms(value[key], schema)),
    propertyNames: (value, schema) => Object.keys(value).every((key) => conforms(key, schema)),
    minProperties: (value, bound) => Object.keys(value).length >= bound,
    maxProperties: (value, bound) => Object.keys(value).length <= bound,
    dependentRequired: (value, needs) =>
      Object.keys(value).every((key) => conforms(value, { required: needs[key] ?? [] })),
    dependentSchemas: (value, schemas) => Object.keys(value).every((key) => conforms(value, schemas[key] ?? true)),
  },
};

/** Validates against the part of JSON Schema 2020-12 that the scenario's schema uses, and throws on any other keyword. */
export function conforms(value, schema) {
  if (typeof schema === "boolean") return schema;
  return Object.entries(schema).every(([keyword, argument]) => {
    if (ANNOTATIONS.includes(keyword)) return true;
    const type = Object.keys(KEYWORDS).find((name) => keyword in KEYWORDS[name]);
    if (type === undefined) throw new Error(`unknown keyword ${keyword}`);
    return (type !== "any" && type !== typeOf(value)) || KEYWORDS[type][keyword](value, argument, schema);
  });
}
