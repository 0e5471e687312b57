import { BadModule, Reader } from "./bytes.ts";
import { signatureOf, type Layout } from "./layout.ts";

const FUNCTION_NAMES = 1;
const MAX_NAME_LENGTH = 200;

function readNameSection(section: Uint8Array, functions: number, names: Map<number, string>): void {
  for (const reader = new Reader(section); !reader.isDone;) {
    const [id, part] = [reader.byte(), new Reader(reader.sized())];
    if (id !== FUNCTION_NAMES) continue;
    part.list("names", functions, () => names.set(part.u32(), part.name()));
    return;
  }
}

/** Of every function, by index: from the name section, else from an export, else made up. */
export function functionNames(layout: Layout): string[] {
  const names = new Map([...layout.exports].map(([name, index]) => [index, name]));
  try {
    if (layout.nameSection) readNameSection(layout.nameSection, layout.functions.length, names);
  } catch (error) {
    // By the specification, a broken custom section does not make a module invalid.
    if (!(error instanceof BadModule)) throw error;
  }
  return layout.functions.map((_, index) => names.get(index)?.slice(0, MAX_NAME_LENGTH) ?? `func[${index}]`);
}

/** For each, the parameters whose product is the size in bytes. */
const ALLOCATORS: readonly (readonly [RegExp, readonly number[]])[] = [
  [/^(dl)?malloc$/, [0]],
  [/^(dl)?calloc$/, [0, 1]],
  [/^((dl)?realloc|aligned_alloc)$/, [1]],
  [/^(dl)?posix_memalign$/, [2]],
  // Newer compilers put these in a namespace, mangled or not, and an optimiser may leave only the `rdl` ones.
  [/__(rust|rdl)_alloc(_zeroed)?$/, [0]],
  [/__(rust|rdl)_realloc$/, [3]],
  [/^runtime\.alloc$/, [0]],
  [/^(~lib\/rt\/\w+\/)?__(new|alloc)$/, [0]],
  [/^(~lib\/rt\/\w+\/)?__(renew|realloc)$/, [1]],
];

/** The functions that allocate, each with the parameters whose product is the size. */
export function findAllocators(layout: Layout, names: readonly string[]): Map<number, readonly number[]> {
  const allocators = new Map<number, readonly number[]>();
  names.forEach((name, index) => {
    const factors = ALLOCATORS.find(([pattern]) => pattern.test(name))?.[1];
    if (factors?.every((at) => signatureOf(layout, index).params[at] === "i32"))
      allocators.set(index, factors);
  });
  return allocators;
}
