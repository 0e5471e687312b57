const MAX_CYCLES = 20;
const MAX_STEPS_SHOWN = 20;

/** Some cycles of a graph, and at least one if it has any. A chain of any length fits, as this does not recurse. */
export function findCycles(graph: ReadonlyMap<string, readonly string[]>): string[][] {
  const cycles: string[][] = [];
  const finished = new Set<string>();
  const path: { name: string; next: number }[] = [];
  const depthOf = new Map<string, number>();
  const enter = (name: string): void => {
    depthOf.set(name, path.length);
    path.push({ name, next: 0 });
  };

  for (const root of graph.keys()) {
    if (!finished.has(root)) enter(root);
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const target = graph.get(step.name)?.[step.next++];
      if (target === undefined) {
        finished.add(step.name);
        path.pop();
      } else if (!finished.has(target)) {
        const depth = depthOf.get(target);
        if (depth === undefined) enter(target);
        else if (cycles.push(path.slice(depth).map(({ name }) => name)) === MAX_CYCLES) return cycles;
      }
    }
  }
  return cycles;
}

export function describeCycle(cycle: readonly string[]): string {
  const hidden = cycle.length > MAX_STEPS_SHOWN ? [`(${cycle.length - MAX_STEPS_SHOWN} more)`] : [];
  return [...cycle.slice(0, MAX_STEPS_SHOWN), ...hidden, cycle[0]].join(" -> ");
}
