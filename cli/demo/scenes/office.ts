import type { Scene } from "../scene.ts";

/** A branch office behind a slow uplink. */
export const office: Scene = async ({ host }) => {
  const gateway = await host("gateway.branch", "127.20.0.1", {
    role: "core",
    type: "Firewall",
    vendor_name: "Fortinet",
    model: "FortiGate 60F",
  });
  const accessPoint = await host("wifi.branch", "127.20.0.5", {
    role: "access",
    type: "Access Point",
    vendor_name: "Ubiquiti",
    model: "U6 Pro",
  });
  const files = await host("files.branch", "127.20.0.10", {
    role: "storage",
    type: "Server",
    vendor_name: "Synology",
    model: "DS923+",
  });
  const printer = await host("printer.branch", "127.20.0.40", {
    role: "printer",
    type: "Printer",
    vendor_name: "Zebra",
    model: "ZD421",
  });
  const tills = await host("tills.branch", "127.20.0.50", {
    role: "tills",
    type: "Server",
    vendor_name: "Dell",
    model: "PowerEdge T160",
  });
  const phones = await host("phones.branch", "127.20.0.60", { role: "phones", type: "Virtual" });
  const cameras = await host("cameras.branch", "127.20.0.70", {
    role: "cameras",
    type: "IOT",
    vendor_name: "Axis",
    model: "S3008",
  });
  const resolver = await gateway.dns(22, [{ type: "A", name: files.name, data: files.address }]);
  const intranet = await files.http({
    "/": { typicalMs: 85, reply: { body: "<h1>Staff notices</h1>" } },
    "/stock/sync": { typicalMs: 480, reply: { body: { pending: 0 } } },
  });
  const till = await tills.https(140, { "/status": { typicalMs: 52, reply: { body: { open: true } } } });

  return {
    checks: [
      {
        name: "branch-gateway",
        description: "The office's router and VPN endpoint",
        type: "icmp",
        host: gateway.address,
        count: 5,
        interval: "3s",
      },
      {
        name: "branch-wifi",
        description: "The shop floor's access point",
        type: "icmp",
        host: accessPoint.address,
        interval: "5s",
      },
      {
        name: "branch-dns",
        description: "The gateway resolves the file server's name",
        depends_on: ["branch-gateway"],
        type: "dns",
        ...resolver,
        query: files.name,
        expect: [files.address],
        interval: "5s",
      },
      {
        name: "branch-file-share",
        description: "Shared folders",
        depends_on: ["branch-gateway"],
        type: "tcp",
        ...(await files.tcp()),
        interval: "5s",
      },
      {
        name: "branch-intranet",
        description: "Notices and rotas",
        type: "http",
        ...intranet("/"),
        expect_body: "Staff notices",
        interval: "5s",
      },
      {
        name: "branch-stock-sync",
        description: "Stock levels from the datacenter, over a crowded uplink",
        type: "http",
        ...intranet("/stock/sync"),
        warning: { latency: "250ms" },
        interval: "10s",
      },
      {
        name: "branch-tills",
        description: "The point-of-sale server",
        depends_on: ["branch-gateway"],
        type: "http",
        ...till.page("/status"),
        interval: "3s",
      },
      {
        name: "branch-phones",
        description: "SIP over TLS on the phone system",
        type: "tls",
        ...(await phones.tls(301)),
        interval: "15s",
      },
      {
        name: "branch-printer",
        description: "The label printer, whose print server has crashed",
        depends_on: ["branch-gateway"],
        type: "tcp",
        ...(await printer.closedPort()),
        interval: "10s",
      },
      {
        name: "branch-label-queue",
        description: "The printer's queue, whose alert is suppressed while the printer is down",
        depends_on: ["branch-printer"],
        type: "tcp",
        ...(await printer.closedPort()),
        interval: "10s",
      },
      {
        name: "branch-cameras",
        description: "The video recorder, still on the certificate that it came with",
        type: "tls",
        ...(await cameras.tls(-3)),
        interval: "15s",
      },
    ],
  };
};
