import { HOST_STATUSES } from "../../../shared/contracts/discovered-hosts.ts";
import { RUN_STATUSES } from "../../../shared/contracts/discovery.ts";
import { PING_OUTCOMES, SNMP_OUTCOMES } from "../../../shared/contracts/sweep.ts";
import { defineEntity, field, search, textsIn, type Entity } from "./entity.ts";
import { defineNamed } from "./named.ts";

const ranges = defineNamed({
  name: "discovery",
  aliases: ["discovery_ranges", "ranges"],
  about: "The ranges that discovery sweeps",
  examples: ["in:discovery approve:auto"],
  permission: "discovery:read",
  fields: {
    cidr: field("text", "Its network", { sql: "spec ->> 'cidr'", show: "main" }),
    partition: field("text", "The address space of `cidr`", { show: "main" }),
    addresses: field("integer", "How many it has, with the excluded ones", { show: "main" }),
    credentials: field("list", "The SNMP credentials that it tries", {
      sql: textsIn("spec -> 'credentials'"),
    }),
    approve: field("text", "Whether new hosts wait", {
      sql: "spec ->> 'approve'",
      values: ["manual", "auto"],
      show: "main",
    }),
    rate: field("integer", "Packets and connections a second", { sql: "(spec ->> 'rate')::integer" }),
    cron: field("text", "When it runs", { sql: "spec ->> 'cron'", show: "main" }),
    paused: field("boolean", "Whether its cron is suspended", { sql: "(spec ->> 'paused')::boolean" }),
    next_run_at: field("time", "When its cron next comes due", { show: "main" }),
  },
});

const runs = defineEntity({
  name: "discovery_runs",
  aliases: ["sweeps"],
  about: "The latest runs of each range",
  examples: ["in:discovery_runs status:failed"],
  permission: "discovery:read",
  engine: "postgres",
  from: "discovery_runs",
  time: "created_at",
  order: "created_at:desc",
  identity: [["serial", "integer"]],
  history: {},
  fields: {
    created_at: field("time", "When it was asked for, or came due", { aliases: ["timestamp"], show: "main" }),
    id: field("uuid", "What its log has in `run`"),
    range: field("text", "The name of its range", { show: "main" }),
    cidr: field("text", "The network that it swept"),
    partition: field("text", "The address space of `cidr`"),
    status: field("text", "Where it stands", { values: RUN_STATUSES, show: "main" }),
    trigger: field("text", "What started it", { values: ["manual", "schedule"] }),
    addresses: field("integer", "In the range", { show: "main" }),
    done: field("integer", "Addresses in its log", { show: "main" }),
    excluded: field("integer", "Addresses that got no packet"),
    found: field("integer", "Addresses that answered in any way", { show: "main" }),
    ping_answered: field("integer", "Addresses that answered ping"),
    snmp_answered: field("integer", "Addresses for which a credential worked"),
    new_hosts: field("integer", "Of those found, the ones that the range had not seen before", {
      show: "main",
    }),
    devices_added: field("integer", "By `approve: auto`"),
    agents: field("list", "Those that swept a part"),
    reason: field("text", "Why it waits, failed or was cancelled"),
    started_at: field("time", "When it began to sweep"),
    finished_at: field("time", "When it ended"),
  },
});

const log = defineEntity({
  name: "discovery_log",
  about: "What each address answered, in each run that is kept",
  examples: [
    "in:discovery_log range:lab ping:silent snmp:answered",
    "in:discovery_log stats:count() as addresses by snmp",
  ],
  permission: "discovery:read",
  engine: "postgres",
  from: "discovery_runs AS run JOIN discovery_chunks AS chunk ON run_id = id CROSS JOIN discovery_log(chunk) AS entry",
  tenant: "run.tenant",
  time: "timestamp",
  order: "timestamp:desc,ip:asc",
  identity: [
    ["serial", "integer"],
    ["place", "integer"],
  ],
  history: {},
  fields: {
    timestamp: field("time", "When its answers were stored", { sql: "chunk.time", show: "main" }),
    run: field("uuid", "The id of the run", { sql: "run_id" }),
    range: field("text", "The name of the range", { show: "main" }),
    ip: field("ip", "The address", { show: "main" }),
    partition: field("text", "The address space of `ip`"),
    found: field("boolean", "Whether it answered in any way", { sql: "entry.found" }),
    ping: field("text", "How ping went", { sql: "entry.ping", values: PING_OUTCOMES, show: "main" }),
    rtt_ms: field("number", "The round trip of its ping"),
    snmp: field("text", "How SNMP went", { sql: "entry.snmp", values: SNMP_OUTCOMES, show: "main" }),
    credential: field("text", "The one that worked"),
    sys_name: field("text", "What it calls itself", { show: "main" }),
    open_ports: field("list", "Of the range's TCP ports", { sql: textsIn("open_ports"), show: "main" }),
    device: field("text", "Null if it was no device after this run", { values: ["added", "known"] }),
    agent: field("text", "The agent that tried it"),
  },
});

const hosts = defineEntity({
  name: "discovered_hosts",
  about: "Each address that has answered a range's sweeps, with its latest fingerprint",
  examples: [
    "in:discovered_hosts status:waiting open_ports:22",
    "in:discovered_hosts stats:count() as hosts by type",
  ],
  permission: "discovery:read",
  engine: "postgres",
  from: "discovered_hosts JOIN discovery ON id = range_id",
  tenant: "discovery.tenant",
  time: "last_seen_time",
  order: "ip:asc",
  identity: [
    ["range_id", "integer"],
    ["ip", "ip"],
  ],
  fields: {
    ip: field("ip", "Its address", { show: "main" }),
    partition: field("text", "The address space of `ip`"),
    range: field("text", "The name of the range", { sql: "name", show: "main" }),
    status: field("text", "`approved` if it is a device", { values: HOST_STATUSES, show: "main" }),
    device_uid: field("text", "The device that it is", { aliases: ["device_id"] }),
    hostname: field("text", "Its sysName, or else its name in reverse DNS", { show: "main" }),
    mac: field("mac", "From the agent's ARP cache"),
    mac_vendor: field("text", "Who registered its MAC"),
    vendor: field("text", "From SNMP, or else `mac_vendor`", { show: "main" }),
    type: field("text", "Its class", { nullGroup: "Unknown", show: "main" }),
    type_reason: field("text", "What the class rests on"),
    proxmox_candidate: field("boolean", "Whether a port of it says that it is Proxmox VE", {
      sql: "coalesce(type = 'Hypervisor' AND vendor = 'Proxmox', false)",
    }),
    ping: field("text", "How ping went", { values: PING_OUTCOMES }),
    snmp: field("text", "How SNMP went", { values: SNMP_OUTCOMES }),
    credential: field("text", "The one that last worked"),
    sys_descr: field("text", "Its sysDescr", { sql: "system ->> 'sys_descr'" }),
    sys_object_id: field("text", "Its sysObjectID", { sql: "system ->> 'sys_object_id'" }),
    model: field("text", "From SNMP", { sql: "system ->> 'model'" }),
    open_ports: field("list", "Of the range's TCP ports", { sql: ofPorts("port"), show: "main" }),
    ssh_versions: field("list", "The software that its SSH banners name", { sql: ofPorts("ssh_version") }),
    http_titles: field("list", "The titles of its front pages", { sql: ofPorts("http_title") }),
    certificates: field("list", "The subjects of its certificates", { sql: ofPorts("certificate.subject") }),
    first_seen_time: field("time", "When it first answered", { aliases: ["first_seen"] }),
    last_seen_time: field("time", "When it last answered", { aliases: ["last_seen"] }),
    search: search({ ip: "host(ip)", hostname: "hostname", mac: "mac", vendor: "vendor" }),
  },
});

function ofPorts(path: string): string {
  return textsIn(`jsonb_path_query_array(ports, '$[*].${path}')`);
}

const profiles = defineNamed({
  name: "snmp_profiles",
  about: "The tenant's own SNMP profiles",
  examples: ["in:snmp_profiles vendor:Acme"],
  permission: "discovery:read",
  fields: {
    vendor: field("text", "The maker of the devices that it is for", {
      sql: "spec ->> 'vendor'",
      show: "main",
    }),
    type: field("text", "The class that it gives them", { sql: "spec ->> 'type'", show: "main" }),
  },
});

export const DISCOVERY_ENTITIES: readonly Entity[] = [ranges, runs, log, hosts, profiles];
