import { expect } from "@jest/globals";
import type { Page } from "playwright-core";
import { fill, press, rowsIn, signIn, submit } from "../../support/browser.ts";
import { CLIENT_SECRET, signInThroughProvider, startOidcProvider } from "../../support/oidc.ts";
import type { Up } from "../../support/rookery.ts";
import { appCode } from "../../support/totp.ts";

const PASSWORD = "a long enough password";

async function addProvider(page: Page, issuer: string): Promise<void> {
  await press(page, "New provider");
  await fill(page, { Name: "company", Label: "Company", Issuer: issuer, "Client id": "rookery" });
  await fill(page, { "Client secret": CLIENT_SECRET, "Group 1": "staff", "Group 2": "noc" });
  await page.getByLabel("Role 2").selectOption("operator");
  await submit(page, "Create provider");
  await press(page, "Test: company");
  await page.getByText("It sends people back to").waitFor();
  await submit(page, "Done");
}

/** Gives the secret. */
async function setUpFactor(page: Page): Promise<string> {
  await page.getByRole("heading", { name: "Set up a second factor" }).waitFor();
  await fill(page, { Password: PASSWORD });
  await press(page, "Continue");
  await page.getByRole("img", { name: "QR code of the key" }).waitFor();
  const secret = await page.locator(".copyable code").innerText();
  await fill(page, { Code: appCode(secret) });
  await press(page, "Turn on");
  await page.getByRole("list", { name: "Recovery codes" }).getByRole("listitem").nth(9).waitFor();
  await press(page, "Done");
  return secret;
}

export async function signInBothWays(page: Page, up: Up): Promise<void> {
  const admin = await up.api.newTenant("doors");
  await admin.post("/api/users", { username: "keeper", password: PASSWORD, role: "admin" });
  const provider = await startOidcProvider(up.url, { ada: { groups: ["staff", "noc"] } });
  try {
    await signIn(page, "keeper", PASSWORD, "/sign-in-settings?tenant=doors");
    await addProvider(page, provider.issuer);
    await press(page, "Require");
    await submit(page, "Require");
    const secret = await setUpFactor(page);
    await press(page, "Sign out");

    await page.goto("/account");
    await press(page, "Sign in with Company");
    await page.getByLabel("Login").fill("nobody");
    await press(page, "Continue");
    await page.getByRole("alert").getByText("The provider did not let you in").waitFor();
    await signInThroughProvider(page, "ada", "/account");
    await page.getByText("noc, staff").waitFor();
    expect(page.url()).toBe(`${up.url}/account`);
    await press(page, "Sign out");

    await page.goto("/users");
    await fill(page, { Username: "keeper", Password: PASSWORD });
    await press(page, "Sign in");
    await fill(page, { Code: appCode(secret, 1) });
    await press(page, "Sign in");
    await rowsIn(page, "Users")
      .filter({ hasText: /ada.*operator.*company/ })
      .waitFor();
  } finally {
    provider.close();
  }
}
