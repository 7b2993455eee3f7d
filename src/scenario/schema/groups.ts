import * as z from "zod";
import { RESERVED_NAME } from "../faults/actor-directory.js";
import { count, IDENTIFIER, section } from "./fields.js";

export const GROUPS_MAX = 1000;

/** The sections that a group inherits field by field. Any other field that a group gives replaces the cluster's whole. */
export const MERGED_SECTIONS = new Set([
  ...["storage", "storage.cache", "storage.disk", "storage.compaction"],
  ...["retries", "hedge", "ejection", "workload", "workload.keys"],
]);

/** Accepts what the schema does, but fills in no default, since what a group leaves out is inherited. */
function withoutDefaults(schema: z.core.$ZodType, path: string): z.ZodType {
  if (schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault || schema instanceof z.ZodOptional)
    return withoutDefaults(schema.unwrap(), path);
  if (!MERGED_SECTIONS.has(path)) return schema as z.ZodType;
  if (schema instanceof z.ZodUnion) return z.union(schema.options.map((option) => withoutDefaults(option, path)));
  return schema instanceof z.ZodObject ? section(optionalFields(schema.shape, `${path}.`)) : (schema as z.ZodType);
}

function optionalFields(shape: z.ZodRawShape, prefix = ""): z.ZodRawShape {
  return Object.fromEntries(
    Object.entries(shape).map(([key, field]) => [key, withoutDefaults(field, prefix + key).optional()]),
  );
}

type Group<Shape extends z.ZodRawShape> = { count: number } & Partial<z.input<z.ZodObject<Shape>>>;

/** Named groups, each with a count and any of these fields. */
export function groupsOf<Shape extends z.ZodRawShape>(
  shape: Shape,
  example: string,
): z.ZodType<Record<string, Group<Shape>>, Record<string, Group<Shape>>> {
  const group = section({ count: count(0, 10_000), ...optionalFields(shape) });
  return z
    .record(z.string(), group, { error: `expected fields such as { ${example} }.` })
    .refine((groups) => Object.keys(groups).length <= GROUPS_MAX, {
      error: `has more than the limit of ${GROUPS_MAX} groups.`,
    })
    .meta({
      maxProperties: GROUPS_MAX,
      propertyNames: { pattern: IDENTIFIER.source, not: { pattern: RESERVED_NAME.source } },
    }) as unknown as z.ZodType<Record<string, Group<Shape>>, Record<string, Group<Shape>>>;
}
