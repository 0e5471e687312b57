import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { chromium, type Browser, type Page } from "playwright-core";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** So that the tests see the source as it is now. */
export async function buildConsole(): Promise<void> {
  const vite = ["node_modules/vite/bin/vite.js", "build", "--config", "console/vite.config.ts"];
  // Under Jest's NODE_ENV, Vite would bundle React's development build.
  await promisify(execFile)(process.execPath, vite, {
    cwd: ROOT,
    env: { ...process.env, NODE_ENV: "production" },
  });
}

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

/** A page with cookies and storage of its own. */
export async function newVisit(browser: Browser, baseURL: string): Promise<Visit> {
  const page = await browser.newPage({ baseURL, viewport: { width: 1440, height: 900 } });
  page.setDefaultTimeout(20_000);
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
