const SAVE_WITHIN_MS = 60_000;

export function saveAs(fileName: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVE_WITHIN_MS);
}
