// TypeScript declares WebAssembly only together with the DOM, and its promise integration not at all.

export type CompiledModule = Readonly<{ [Symbol.toStringTag]: "WebAssembly.Module" }>;
export type Memory = Readonly<{ buffer: ArrayBuffer }>;
export type Imports = Record<string, Record<string, unknown>>;
export type Instance = Readonly<{ exports: Readonly<Record<string, unknown>> }>;

type Engine = Readonly<{
  validate: (bytes: Uint8Array) => boolean;
  Module: new (bytes: Uint8Array) => CompiledModule;
  Instance: new (module: CompiledModule, imports: Imports) => Instance;
  Memory: new (pages: { initial: number; maximum: number }) => Memory;
  Suspending: new (host: (...args: never[]) => unknown) => object;
  promising: (exported: unknown) => () => Promise<unknown>;
}>;

export const engine = (globalThis as unknown as { WebAssembly: Engine }).WebAssembly;

export const PAGE_BYTES = 65_536;
export const PAGES_PER_MB = 16;
