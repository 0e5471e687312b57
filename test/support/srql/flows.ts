import type { tables } from "./engines.ts";

/** Two flows, and a collector with a sender for each of the tenant's two agents. */
export async function addFlows(
  { intoClickHouse, intoPostgres, rollUpFlows }: ReturnType<typeof tables>,
  tenant: string,
) {
  const now = new Date(Date.now() - 1000);
  const two = (make: (index: number) => object) =>
    [1, 2].map((index) => ({
      tenant,
      agent: `${tenant}-${index}`,
      partition: `${tenant}-1`,
      ...make(index),
    }));
  const problems = { kernel_drops: { count: 3, last_at: now.getTime() } };

  await intoClickHouse(
    "flows",
    two((index) => ({
      time: now,
      end_time: now,
      row: index,
      source_address: `127.0.0.${index}`,
      sampler_address: `127.0.0.${index}`,
      flow_source: "IPFIX",
      exporter_name: `${tenant}-${index}`,
      src_ip: ["::ffff:192.0.2.1", "2001:db8::1"][index - 1],
      dst_ip: ["::ffff:192.0.2.2", "2001:db8::2"][index - 1],
      dst_port: 443,
      protocol: 6,
      app: "https",
      direction: "egress",
      sampling_rate: 10,
      bytes: 1500 * index,
      packets: index,
    })),
  );
  await rollUpFlows(tenant);
  await intoPostgres(
    "collectors",
    two(() => ({
      collector: "flows",
      run: "1",
      listeners: [{ url: "udp://127.0.0.1:2055", error: "the port is taken" }],
      problems,
    })),
  );
  await intoPostgres(
    "senders",
    two((index) => ({
      collector: "flows",
      address: `127.0.0.${index}`,
      last_seen: now,
      facts: { protocols: ["IPFIX"], messages: 1, items: 2, items_per_second: 0.5, problems: {} },
    })),
  );
}
