import { z } from "zod";
import { text, whole } from "./fields.ts";

export const MAX_PAGE_SIZE = 10_000;

export const pageInput = {
  limit: whole(1, MAX_PAGE_SIZE).default(100),
  cursor: text(1024).optional().describe("`pagination.next_cursor` of the page before"),
};

export const searchInput = { search: text(200).optional().describe("Part of the name, in any case") };

const pagination = z.object({
  limit: z.number(),
  next_cursor: z.string().nullable(),
  total: z.number().optional().describe("Rows that match the filters; absent from histories"),
});

export type PageInput = Readonly<{ limit: number; cursor?: string | undefined }>;
export type Page<Row> = { results: Row[]; pagination: z.output<typeof pagination> };

export function pageOf<Row extends z.ZodType>(
  row: Row,
): z.ZodObject<{ results: z.ZodArray<Row>; pagination: typeof pagination }> {
  return z.object({ results: z.array(row), pagination });
}
