import { carriesData, type Edge, type Vertex } from "./model.ts";

export type Box = Readonly<{ x: number; y: number; width: number; height: number }>;

/** The part of a graph that decides its picture. It has no measurement in it, so traffic moves nothing. */
export type Topology = Readonly<{
  vertices: readonly Pick<Vertex, "id" | "kind">[];
  edges: readonly Pick<Edge, "id" | "from" | "to" | "kind">[];
}>;

export type Band = Readonly<{ title: string; y: number; height: number }>;
export type Layout = Readonly<{ boxes: ReadonlyMap<string, Box>; bands: readonly Band[]; bounds: Box }>;

const BOX = { width: 132, height: 56 };
/** Users name their agents, often at length, and no label sits between two of them. */
const AGENT_WIDTH = 164;
const LONG_NAME = { pattern: /:.{12}/, width: 150, capitalsWidth: 164 };
const AGENT_SPACING = 0.9;
const COLUMN_PITCH = 200;
const ROW_PITCH = 148;
const BAND_PADDING = 30;
const BAND_GAP = 66;
const MARGIN = 30;

/**
 * The path of a check, left to right, and beneath it what else agents send, and what is made of it. Each has its place, which it
 * holds even before any traffic is measured.
 */
const SPINE_CELLS: readonly Cell[] = [
  [
    "service:scheduler",
    "stream:JOBS",
    "service:poller",
    "stream:RESULTS",
    "service:recorder",
    "stream:EVENTS",
  ],
  ["service:flow-consumer", "stream:FLOWS", "stream:COUNTERS", "stream:LOGS", "", "service:alert-evaluator"],
  ["service:inventory", "stream:OBSERVATIONS", "", "", "", "service:notifier"],
].flatMap((ids, row) => ids.flatMap((id, column) => (id === "" ? [] : { id, column, row })));
const SPINE = new Map(SPINE_CELLS.map(({ id, column }) => [id, column]));
const COLUMNS = 6;
/** The poller's column. */
const MIDDLE = 2;

/** Each sits beneath what it mostly talks to. */
const USUAL_COLUMNS = new Map([
  ["service:discovery", 0],
  ["service:integrations", 0],
  ["service:registry", 1],
  ["service:api", 2],
  ["service:identity", 3],
  ["service:query", 4],
  ["service:reports", 3],
  ["service:plugins", 5],
  ["service:remote-access", 2],
  ["service:assistant", 4],
  ["engine:nats", 0],
  ["engine:postgres", 2],
  ["engine:clickhouse", 5],
]);

type Cell = Readonly<{ id: string; column: number; row: number }>;

/** Any other stream goes right of its publishers, and any other consumer right of its streams. */
function pipelineCells(ids: readonly string[], flows: Topology["edges"]): Cell[] {
  const columns = new Map(SPINE);
  const columnOf = (id: string, visiting: readonly string[]): number => {
    const known = columns.get(id);
    if (known !== undefined) return known;
    const sources = flows.filter(({ from, to }) => to === id && !visiting.includes(from));
    const afterSources = sources.map(({ from }) => columnOf(from, [...visiting, id]) + 1);
    // With no source, a stream joins those that agents feed, and a service sits just before them.
    const column = Math.max(id.startsWith("stream:") ? MIDDLE + 1 : MIDDLE, ...afterSources);
    columns.set(id, column);
    return column;
  };

  const cells = SPINE_CELLS.filter(({ id }) => ids.includes(id));
  for (const id of ids.filter((each) => !SPINE.has(each))) {
    const column = columnOf(id, []);
    const taken = cells.filter((cell) => cell.column === column).map(({ row }) => row);
    cells.push({ id, column, row: Math.max(-1, ...taken) + 1 });
  }
  return cells;
}

/** Those without a usual column fill rows of their own, so that they push none of the others aside. */
function gridCells(ids: readonly string[]): Cell[] {
  const usual: Cell[] = [];
  for (const [id, column] of USUAL_COLUMNS) {
    if (ids.includes(id))
      usual.push({ id, column, row: usual.filter((cell) => cell.column === column).length });
  }
  const firstFreeRow = Math.max(-1, ...usual.map(({ row }) => row)) + 1;
  const others = ids
    .filter((id) => !USUAL_COLUMNS.has(id))
    .map((id, index) => ({
      id,
      column: index % COLUMNS,
      row: firstFreeRow + Math.floor(index / COLUMNS),
    }));
  return [...usual, ...others];
}

function centredCells(ids: readonly string[]): Cell[] {
  return ids.map((id, index) => ({
    id,
    column: MIDDLE + (index - (ids.length - 1) / 2) * AGENT_SPACING,
    row: 0,
  }));
}

function widthOf(id: string): number {
  if (id.startsWith("agent")) return AGENT_WIDTH;
  if (!LONG_NAME.pattern.test(id)) return BOX.width;
  return id.startsWith("stream:") ? LONG_NAME.capitalsWidth : LONG_NAME.width;
}

/** Four bands, from the monitored networks at the top to storage at the bottom. */
export function layOut({ vertices, edges }: Topology): Layout {
  const idsOf = (kind: Vertex["kind"]): string[] =>
    vertices.filter((each) => each.kind === kind).map(({ id }) => id);
  const flows = edges.filter((edge) => carriesData(edge) && edge.kind !== "link");
  const onPath = (id: string): boolean =>
    SPINE.has(id) || flows.some(({ from, to }) => from === id || to === id);
  const services = idsOf("service").sort();
  const groups: [title: string, cells: Cell[]][] = [
    ["Agents", centredCells(idsOf("agent"))],
    ["Data path", pipelineCells([...idsOf("stream").sort(), ...services.filter(onPath)], flows)],
    ["Control", gridCells(services.filter((id) => !onPath(id)))],
    ["Engines", gridCells(idsOf("engine"))],
  ];

  const boxes = new Map<string, Box>();
  const bands: Band[] = [];
  let y = 0;
  for (const [title, cells] of groups.filter(([, each]) => each.length > 0)) {
    for (const { id, column, row } of cells) {
      const width = widthOf(id);
      const x = MARGIN + column * COLUMN_PITCH + (BOX.width - width) / 2;
      boxes.set(id, { x, y: y + BAND_PADDING + row * ROW_PITCH, width, height: BOX.height });
    }
    const height = Math.max(...cells.map(({ row }) => row)) * ROW_PITCH + BOX.height + 2 * BAND_PADDING;
    bands.push({ title, y, height });
    y += height + BAND_GAP;
  }
  const right = Math.max(MARGIN + (COLUMNS - 1) * COLUMN_PITCH, ...[...boxes.values()].map(({ x }) => x));
  return { boxes, bands, bounds: { x: 0, y: 0, width: right + BOX.width + MARGIN, height: y - BAND_GAP } };
}
