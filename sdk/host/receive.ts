/**
 * Memory for the host to write into. It is not cleared, so what stays unused costs nothing, and it is freed at
 * once, so a loop of calls does not wait for the collector.
 */
export function borrow(capacity: i32): usize {
  return heap.alloc(max(capacity, 1));
}

/** Frees the buffer. `length` is the host's answer, which is negative if it wrote nothing. */
export function takeBytes(buffer: usize, length: i32): Uint8Array {
  const bytes = new Uint8Array(max(length, 0));
  memory.copy(bytes.dataStart, buffer, bytes.length);
  heap.free(buffer);
  return bytes;
}

export function takeText(buffer: usize, length: i32): string {
  const text = String.UTF8.decodeUnsafe(buffer, max(length, 0));
  heap.free(buffer);
  return text;
}
