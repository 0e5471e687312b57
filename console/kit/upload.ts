import { formatBytes } from "../../shared/contracts/errors.ts";

/** Refuses a file that is too large before it reads any of it, with `advice`. */
export function base64Of(file: File, maxBytes: number, advice: string): Promise<string> {
  return new Promise((resolve, reject) => {
    if (file.size > maxBytes) throw new Error(`The file is larger than ${formatBytes(maxBytes)}; ${advice}.`);
    const reader = new FileReader();
    reader.onload = () => resolve((reader.result as string).split("base64,")[1] ?? "");
    reader.onerror = () => reject(new Error("The file cannot be read. If it has changed, choose it again."));
    reader.readAsDataURL(file);
  });
}
