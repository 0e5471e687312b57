import { readFile } from "node:fs/promises";
import { expect, test } from "@jest/globals";
import type { Page } from "playwright-core";
import type { Api } from "../../support/api.ts";
import { fill, press, submit } from "../../support/browser.ts";

type Visit = (tenant: string, path: string, document?: object, role?: string) => Promise<Api>;

/** Adds tests to a file that gives each a fresh page. */
export function testReportPages(visit: Visit, currentPage: () => Page): void {
  test("an operator saves a report, changes its period and runs it", async () => {
    const page = currentPage();
    const api = await visit("reporting", "/reports");
    await press(page, "New report");
    await page.getByText("Narrow it").click();
    await fill(page, { Name: "weekly", Title: "<b>Week</b>", Cron: "0 7 * * mon", Devices: "hostnme:x" });
    await page.getByLabel("Top talkers").uncheck();
    await press(page, "Create report");
    await page
      .getByText(/hostnme.*hostname/)
      .first()
      .waitFor();
    await fill(page, { Devices: "" });
    await submit(page, "Create report");
    expect(await api.get("/api/reports/weekly")).toMatchObject({
      sections: ["availability", "busiest_interfaces", "alerts", "inventory_changes"],
      period: "last_week",
    });

    await press(page, "Edit: weekly");
    await page.getByLabel("Period").selectOption("custom");
    await fill(page, { From: "2024-03-01", To: "2024-03-31", Cron: "" });
    await submit(page, "Save");
    expect(await api.get("/api/reports/weekly")).not.toHaveProperty("period");

    await press(page, "Run: weekly");
    await submit(page, "Run");
    const sheet = page.frameLocator("iframe");
    await sheet.getByRole("heading", { name: "<b>Week</b>" }).waitFor();
    await sheet.getByText("2024-03-01 to 2024-03-31").waitFor();
  });

  test("a viewer makes a one-off report and downloads a table", async () => {
    const page = currentPage();
    await visit("report-viewing", "/reports", {}, "viewer");
    await press(page, "One-off report");
    await submit(page, "Run");
    const download = page.waitForEvent("download");
    await press(page, "Interfaces as CSV, 0 rows");
    expect((await download).suggestedFilename()).toMatch(/^report-[\d-]+-interfaces\.csv$/);
    expect(await readFile(await (await download).path(), "utf8")).toMatch(/^\uFEFFdevice,interface,/);
    expect(await page.getByRole("button", { name: "Delete" }).count()).toBe(0);
  });
}
