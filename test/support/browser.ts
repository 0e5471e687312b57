import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium, type Browser, type Locator, type Page, type Response } from "playwright-core";
import { witness } from "./secrets/witness.ts";
import { PATIENCE_MS } from "./wait.ts";

/** The pages that it opens are those of the last build, which `npm run test:interop` makes first. */
export async function launchChromium(): Promise<Browser> {
  const executablePath = (process.env.PATH ?? "")
    .split(delimiter)
    .map((directory) => join(directory, "chromium"))
    .find((path) => existsSync(path));
  if (!executablePath) throw new Error("chromium is not on PATH; install Debian's package of that name");
  return chromium.launch({
    executablePath,
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--no-proxy-server",
      // No name resolves, so nothing that the browser does by itself can leave the machine.
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
}

export type Visit = Readonly<{
  page: Page;
  /** Uncaught errors, breaches of the content security policy, and alerts. */
  faults: readonly string[];
}>;

/** Rejects if the page closes first. A redirect has no body, and the live stream no end. */
async function report(response: Response): Promise<void> {
  const [url, request] = [response.url(), response.request()];
  if (!/^\/api\/(?!stream)/.test(new URL(url).pathname)) return;
  const headers = (await response.headersArray()).map(({ name, value }) => [name, value] as const);
  const answer = await response.body().catch(() => "");
  witness?.exchanged({ method: request.method(), url, sent: request.postData(), headers, answer });
}

/** A page with cookies and storage of its own. */
export async function newVisit(browser: Browser, baseURL: string): Promise<Visit> {
  const page = await browser.newPage({ baseURL, viewport: { width: 1440, height: 900 } });
  page.setDefaultTimeout(PATIENCE_MS);
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", (dialog) => {
    faults.push(`${dialog.type()}: ${dialog.message()}`);
    void dialog.dismiss();
  });
  // A breach that a script catches, such as a test for eval, shows only as this event.
  await page.exposeFunction("reportFault", (fault: string) => faults.push(fault));
  await page.addInitScript(
    `addEventListener("securitypolicyviolation", (event) => reportFault(event.violatedDirective + " " + event.blockedURI))`,
  );
  if (witness) {
    page.on("response", (response) => void report(response).catch(() => undefined));
    page.on("websocket", (socket) => {
      witness?.answers.push(socket.url());
      socket.on(
        "framesent",
        ({ payload }) => typeof payload === "string" && witness?.sent(JSON.parse(payload)),
      );
      socket.on(
        "framereceived",
        ({ payload }) => typeof payload === "string" && witness?.answers.push(payload),
      );
    });
  }
  return { page, faults };
}

/** Fills the fields of the form on screen, by their labels. */
export async function fill(page: Page, values: Readonly<Record<string, string>>): Promise<void> {
  for (const [label, value] of Object.entries(values)) {
    await page.locator("form").getByLabel(label, { exact: true }).fill(value);
  }
}

export async function press(page: Page, name: string): Promise<void> {
  await page.getByRole("button", { name, exact: true }).click();
}

export async function signIn(page: Page, username: string, password: string, path = "/"): Promise<void> {
  await page.goto(path);
  await fill(page, { Username: username, Password: password });
  await press(page, "Sign in");
  await page.getByRole("status").getByText("Live", { exact: true }).waitFor();
}

export function rowsIn(page: Page, table: string): Locator {
  return page.getByRole("table", { name: table, exact: true }).locator("tbody tr");
}

/** Presses a button of the open dialog, and waits for that to close it. */
export async function submit(page: Page, name: string): Promise<void> {
  const dialog = page.getByRole("dialog");
  await dialog.getByRole("button", { name, exact: true }).click();
  await dialog.waitFor({ state: "detached" });
}
