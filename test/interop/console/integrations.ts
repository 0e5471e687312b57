import { readFile } from "node:fs/promises";
import { afterAll, expect, test } from "@jest/globals";
import type { Locator, Page } from "playwright-core";
import { serveApi } from "../../../cli/simulator/apis/api-server.ts";
import { netboxApi } from "../../../cli/simulator/apis/netbox.ts";
import type { Api } from "../../support/api.ts";
import { fill, press, rowsIn, submit } from "../../support/browser.ts";
import { sampleCluster, serveCluster } from "../../support/proxmox.ts";
import { waitFor } from "../../support/wait.ts";

const MARKUP = "<img src=x onerror=alert(1)>";

/** Adds tests to a file whose page is an admin's. Each builds on those before it. */
export function testIntegrationPages(visit: () => Readonly<{ page: Page; api: Api }>): void {
  const cleanUps: (() => unknown)[] = [];
  afterAll(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));

  const rowOf = (table: string, text: string | RegExp): Locator =>
    rowsIn(visit().page, table).filter({ hasText: text });
  const follow = (name: string) => visit().page.getByRole("link", { name, exact: true }).first().click();
  const choose = (text: string) => visit().page.getByRole("dialog").getByText(text, { exact: true }).click();
  const stat = (text: RegExp) => visit().page.locator(".stat", { hasText: text }).waitFor();

  test("an integration is added and run, and shows what it made and why a run failed", async () => {
    const { page, api } = visit();
    const devices = [
      { id: 1, name: "spare-1", ip: "127.60.8.1/24" },
      { id: 2, name: "unracked" },
    ];
    const netbox = await serveApi(netboxApi({ token: "0123abcd", devices }));
    cleanUps.push(netbox.close);
    await api.post("/api/credentials", { name: "netbox", type: "token", token: "0123abcd" });

    await follow("Integrations");
    await press(page, "New integration");
    await fill(page, { Name: "ipam", URL: "netbox" });
    await page.getByRole("dialog").getByLabel("Credential").selectOption("netbox");
    await press(page, "Create integration");
    await page.getByText(/^URL must be/).waitFor();
    await fill(page, { URL: netbox.url });
    await submit(page, "Create integration");
    await rowOf("Integrations", /Completed.*1 created/).waitFor();

    await follow("ipam");
    await stat(/Without an address1/);
    netbox.interfere = () => ({ status: 403, body: { detail: MARKUP } });
    await press(page, "Run now");
    await page.locator(".notice").getByText(`HTTP 403 Forbidden: ${MARKUP}`).waitFor();
    await rowOf("Runs", "Failed").first().waitFor();
    await rowOf("Runs", "Completed").getByRole("button").click();
    await stat(/Created1/);
    await follow("source:netbox");
    await rowOf("Devices", "spare-1").waitFor();
  });

  test("a Proxmox cluster is pinned in the form, and shows its hosts, guests and storage", async () => {
    const { page, api } = visit();
    const { cluster } = sampleCluster("127.60.7");
    const served = await serveCluster(cluster);
    cleanUps.push(served.close);
    await api.post("/api/credentials", { name: "pve", type: "token", token: cluster.token });

    await follow("Virtualization");
    await follow("integration");
    await press(page, "New integration");
    await choose("Proxmox VE");
    await choose("Pin");
    await fill(page, {
      Name: "rack",
      URL: served.urlOf("pve1"),
      "SHA-256 fingerprints": served.fingerprints[0]!,
    });
    await page.getByRole("dialog").getByLabel("Credential", { exact: true }).selectOption("pve");
    await submit(page, "Create integration");
    await rowOf("Integrations", /rack.*Completed/).waitFor();

    await follow("Virtualization");
    await stat(/Hosts online3of 3/);
    await rowOf("Hosts", /pve2.*127\.60\.7\.2.*2 of 2/).waitFor();
    await rowOf("Storage", "3 hosts of lab").first().waitFor();
    await rowOf("Ceph OSDs", "osd.0").waitFor();
    await rowOf("Guests", /web.*pve1.*192\.0\.2\.10/).waitFor();
    await page.getByRole("combobox", { name: "Type" }).selectOption("Container");
    await rowOf("Guests", "web").waitFor({ state: "detached" });

    await follow("dns");
    await page.getByText("Container 200 on pve3 · 192.0.2.20").waitFor();
    await rowOf("Network interfaces", "vmbr0").waitFor();
    await follow("pve3");
    await rowOf("Guests", "dns").waitFor();
    await page.getByTitle("Show SMART").first().click();
    await rowsIn(page, "SMART attributes").first().waitFor();
    await page.keyboard.press("Escape");
  });

  test("a credential rule's preview follows the form, and tells who would get the secret", async () => {
    const { page, api } = visit();
    await api.post("/api/apply", {
      partitions: [{ name: "branch" }],
      devices: [{ ip: "127.60.7.9", hostname: "pve9", partition: "branch" }],
    });
    await follow("Credentials");
    await follow("Credential rules");
    await press(page, "New rule");
    await fill(page, { Name: "hypervisors", Devices: "hostname:pve%" });
    await page.getByRole("dialog").getByLabel("Credential").selectOption("pve");
    await rowOf("Matched devices", /pve1.*Gets the secret/).waitFor();
    await rowOf("Matched devices", /pve9.*Other partition/).waitFor();
    await page.getByRole("group", { name: "Preview" }).getByText("local", { exact: true }).waitFor();
    await page.getByRole("dialog").getByLabel("Partition").selectOption("branch");
    await rowOf("Matched devices", /pve9.*Gets the secret/).waitFor();
    expect(await api.list("/api/credential-rules")).toEqual([]);

    await submit(page, "Create rule");
    expect(await api.list("/api/credential-rules")).toMatchObject([
      { credential: "pve", purpose: "inventory", devices: "hostname:pve%", partition: "branch" },
    ]);
    await press(page, "Preview: hypervisors");
    await page.getByText("3 in other partitions").waitFor();
    await page.keyboard.press("Escape");
  });

  test("the SSH CA is rotated step by step, or not, and its download is ca.pub", async () => {
    const { page, api } = visit();
    const published = async () => String(await api.get("/api/remote-access/ca.pub"));
    const step = async (name: string, states: readonly string[]) => {
      await press(page, name);
      await submit(page, name);
      const shown = async () => (await rowsIn(page, "Keys").locator(".badge").allInnerTexts()).sort().join();
      await waitFor(`the keys after "${name}"`, async () => (await shown()) === states.join());
    };
    const first = await published();
    await page.goto("/remote-access/ca");
    await step("Publish a new key", ["Next", "Signing"]);
    await step("Cancel the rotation", ["Signing"]);
    expect(await published()).toBe(first);

    await step("Publish a new key", ["Next", "Signing"]);
    const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download ca.pub")]);
    const both = await readFile(await download.path(), "utf8");
    expect([download.suggestedFilename(), both]).toEqual(["ca.pub", await published()]);
    await step("Activate the new key", ["Previous", "Signing"]);
    await step("Retire the old key", ["Signing"]);
    expect(await published()).toBe(both.replace(first, ""));
  });
}
