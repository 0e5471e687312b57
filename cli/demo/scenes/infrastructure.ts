import { DOMAIN, type Scene } from "../scene.ts";

/** The datacenter's network, name service, mail and databases. */
export const infrastructure: Scene = async ({ host }) => {
  const router = await host("core-router", "127.10.0.1", {
    role: "core",
    type: "Router",
    vendor_name: "Juniper",
    model: "MX204",
  });
  const storage = await host("storage", "127.10.2.30", {
    role: "storage",
    type: "Server",
    vendor_name: "Supermicro",
    model: "SSG-620P",
  });
  const primary = await host("db-1", "127.10.2.21", {
    role: "database",
    type: "Server",
    vendor_name: "Dell",
    model: "PowerEdge R660",
  });
  const replica = await host("db-2", "127.10.2.22", {
    role: "database",
    type: "Server",
    vendor_name: "Dell",
    model: "PowerEdge R660",
  });
  const cache = await host("cache", "127.10.2.25", { role: "cache", type: "Virtual" });
  const mail = await host("mail", "127.10.0.25", { role: "mail", type: "Virtual" });
  const bastion = await host("bastion", "127.10.0.22", { role: "bastion", type: "Virtual" });
  const crm = await host("crm", "127.10.2.90", {
    role: "retired",
    type: "Server",
    vendor_name: "Dell",
    model: "PowerEdge R420",
  });
  const nameServer = await (
    await host("ns-1", "127.10.0.53", { role: "dns", type: "Virtual" })
  ).dns(6, [
    { type: "A", name: primary.name, data: primary.address },
    { type: "MX", name: DOMAIN, data: { preference: 10, exchange: mail.name } },
  ]);

  return {
    checks: [
      {
        name: "core-router",
        description: "The datacenter's default gateway",
        type: "icmp",
        host: router.address,
        critical: { loss_percent: 50 },
        interval: "2s",
      },
      {
        name: "storage-jumbo-frames",
        description: "The storage network carries large packets",
        type: "icmp",
        host: storage.address,
        packet_size: 8000,
        interval: "10s",
      },
      {
        name: "ping-servers",
        description: "One ping for each server in service, also for any that is added later",
        depends_on: ["core-router"],
        type: "icmp",
        devices: "type:(Server,Virtual) !tags.role:retired ip:127.0.0.0/8",
        interval: "10s",
      },
      {
        name: "postgres-primary",
        description: "The orders database",
        depends_on: ["core-router"],
        type: "tcp",
        ...(await primary.tcp()),
        interval: "2s",
      },
      {
        name: "postgres-replica",
        description: "The read replica that reports use",
        depends_on: ["core-router"],
        type: "tcp",
        ...(await replica.tcp()),
        interval: "5s",
      },
      {
        name: "redis",
        description: "Baskets and cached pages",
        depends_on: ["core-router"],
        type: "tcp",
        ...(await cache.tcp()),
        interval: "3s",
      },
      {
        name: "bastion-ssh",
        description: "Pinned to the one agent that the bastion's firewall admits",
        type: "tcp",
        ...(await bastion.tcp("SSH-2.0-Demo\r\n")),
        agent: "datacenter-1",
        interval: "10s",
      },
      {
        name: "mail-certificate",
        description: "The mail server's certificate, which nobody has renewed",
        type: "tls",
        ...(await mail.tls(16.5)),
        interval: "15s",
      },
      {
        name: "dns-database",
        description: "The database's name points at the primary",
        type: "dns",
        ...nameServer,
        query: primary.name,
        expect: [primary.address],
        interval: "5s",
      },
      {
        name: "dns-mail",
        description: "Mail for the domain goes to our own server",
        type: "dns",
        ...nameServer,
        query: DOMAIN,
        record_type: "MX",
        expect: [mail.name],
        interval: "15s",
      },
      {
        name: "legacy-crm",
        description: "Paused while the old CRM is being retired",
        type: "tcp",
        ...(await crm.closedPort()),
        interval: "15s",
        paused: true,
      },
    ],
  };
};
