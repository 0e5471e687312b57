import { z } from "zod";
import { object, slug, text, timestamp } from "./fields.ts";
import { defineKind } from "./kind.ts";

const fields = { name: slug, description: text(1024).optional() };
export const partitionReadFields = { agents: z.number(), agents_online: z.number(), created_at: timestamp };

export const partitions = defineKind({
  plural: "partitions",
  singular: "partition",
  service: "registry",
  read: "partitions:read",
  write: "partitions:write",
  name: slug,
  spec: object(fields),
  view: z.object({ ...fields, ...partitionReadFields }),
  filters: {},
});

export type PartitionSpec = z.output<typeof partitions.spec>;
export type Partition = z.output<typeof partitions.view>;
