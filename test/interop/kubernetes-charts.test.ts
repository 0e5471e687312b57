// The charts, the plain manifests and the Compose file, as Helm, a real API server and Compose judge them.
// Needs test/kubernetes/install-tools.sh, user namespaces and curl.
import { spawn } from "node:child_process";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import { SERVICE_NAMES } from "../../shared/contracts/catalogue.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { ApiServer } from "../kubernetes/api-server.ts";
import {
  agents,
  core,
  helm,
  matches,
  named,
  ofKind,
  podsOf,
  render,
  type Manifest,
  type Release,
} from "../kubernetes/charts.ts";
import { composeServices } from "../kubernetes/compose.ts";
import { admits, type Endpoint } from "../kubernetes/policies.ts";
import { RELEASES } from "../kubernetes/releases.ts";
import { Running, Sandbox } from "../kubernetes/sandbox.ts";
import { waitFor } from "../support/wait.ts";

type Variant = keyof typeof RELEASES;
const VARIANTS = Object.keys(RELEASES) as Variant[];
/** Their schemas come with the Prometheus operator and the Gateway API, so the API server does not know them. */
const CUSTOM_KINDS = ["ServiceMonitor", "HTTPRoute", "TLSRoute"];

const rendered = {} as Record<Variant, Manifest[]>;

const namesOf = (variant: Variant, kind: string): string[] =>
  ofKind(rendered[variant], kind)
    .map(({ metadata }) => metadata.name)
    .sort();

function listenersOf(variant: Variant): Record<string, string> {
  const { env } = named(rendered[variant], "StatefulSet", "edge")!.spec.template.spec.containers[0];
  const listeners = env.filter(({ name }: Manifest) => name.endsWith("_LISTEN"));
  return Object.fromEntries(listeners.map(({ name, value }: Manifest) => [name, value]));
}

beforeAll(async () => {
  for (const variant of VARIANTS) rendered[variant] = await render(RELEASES[variant]);
});

test.each(VARIANTS)("Helm's strict lint passes: %s", async (variant) => {
  expect(await helm("lint", RELEASES[variant], "--strict").output()).toContain("0 chart(s) failed");
});

test("k8s/ and the values' schemas are what their sources give", async () => {
  const check = spawn(process.execPath, [join(PACKAGE_ROOT, "scripts/render-k8s.ts"), "--check"]);
  expect(await new Running(check).ended).toMatchObject({ code: 0, stderr: "" });
});

describe("rendering", () => {
  test("a trial has a Deployment and a budget for each service, the engines and a Secret", () => {
    const each = SERVICE_NAMES.map((name) => `rookery-${name}`).sort();
    expect(namesOf("trial", "Deployment")).toEqual(each);
    expect(namesOf("trial", "PodDisruptionBudget")).toEqual(each);
    expect(namesOf("trial", "StatefulSet")).toEqual([
      "rookery-clickhouse",
      "rookery-nats",
      "rookery-postgres",
    ]);
    expect(namesOf("trial", "Secret")).toEqual(["rookery-generated"]);
  });

  test("production has no engine and no Secret, and reads the user's", () => {
    expect([...namesOf("production", "StatefulSet"), ...namesOf("production", "Secret")]).toEqual([]);
    const { spec } = named(rendered.production, "Deployment", "rookery-identity")!;
    const secrets = spec.template.spec.containers[0].env
      .flatMap(({ valueFrom }: Manifest) => valueFrom?.secretKeyRef ?? [])
      .map(({ name, key }: Manifest) => `${name}/${key}`);
    expect(secrets).toEqual([
      "rookery/nats-url",
      "rookery/postgres-url",
      "rookery/clickhouse-url",
      "rookery/encryption-key",
      "rookery/previous-encryption-keys",
      "rookery/bootstrap-api-key",
    ]);
  });

  test("only a Deployment without an autoscaler has its replicas set", () => {
    const unset = ofKind(rendered.production, "Deployment").filter(({ spec }) => spec.replicas === undefined);
    const scaled = ofKind(rendered.production, "HorizontalPodAutoscaler");
    expect(unset.map(({ metadata }) => metadata.name)).toEqual(["rookery-api", "rookery-query"]);
    expect(scaled.map(({ spec }) => spec.scaleTargetRef.name)).toEqual(["rookery-api", "rookery-query"]);
  });

  test("a service's own values win over those of all", () => {
    const { containers, topologySpreadConstraints } = named(
      rendered.everything,
      "Deployment",
      "monitor-query",
    )!.spec.template.spec;
    expect(containers[0].env).toEqual(
      expect.arrayContaining([
        { name: "ROOKERY_RESULT_RETENTION", value: "14d" },
        { name: "ROOKERY_API_RATE_LIMIT", value: "1000000" },
        { name: "ROOKERY_AGENT_URL", value: "https://agents.example.com" },
        { name: "ROOKERY_POSTGRES_URL", valueFrom: { secretKeyRef: { name: "db-app", key: "uri" } } },
      ]),
    );
    expect(topologySpreadConstraints).toMatchObject([{ topologyKey: "kubernetes.io/hostname" }]);
    expect(named(rendered.everything, "Deployment", "monitor-inventory")!.spec.replicas).toBe(0);
  });

  test("every route and monitor leads to a port of a Service", () => {
    const objects = [...rendered.everything, ...rendered.production];
    const resolve = (name: string, wanted: string | number): string => {
      const { ports } = named(objects, "Service", name)!.spec;
      return `${name}:${ports.find((each: Manifest) => [each.name, each.port].includes(wanted))?.port}`;
    };
    const ends = objects.flatMap(({ kind, spec }) => {
      if (kind === "ServiceMonitor") {
        return ofKind(rendered.everything, "Service")
          .filter(({ metadata }) => matches(spec.selector, metadata.labels))
          .map(({ metadata }) => `${kind} ${resolve(metadata.name, spec.endpoints[0].port)}`);
      }
      const backend = spec?.rules?.[0].backendRefs?.[0] ?? spec?.rules?.[0].http.paths[0].backend.service;
      return backend ? `${kind} ${resolve(backend.name, backend.port.name ?? backend.port)}` : [];
    });
    expect(ends.sort()).toEqual([
      "HTTPRoute monitor-api:80",
      "Ingress monitor-poller:4801",
      "Ingress rookery-api:4800",
      "ServiceMonitor monitor-api:80",
      "ServiceMonitor monitor-metrics:4802",
      "TLSRoute monitor-poller:4801",
    ]);
  });

  test.each<[from: string, to: string, port: number, isAdmitted: boolean]>([
    ["traefik", "api", 4800, true],
    ["elsewhere", "api", 4800, false],
    ["192.0.2.1", "poller", 4801, true],
    ["192.0.2.1", "poller", 4802, false],
    ["query", "192.0.2.1", 5432, true],
    ["query", "192.0.2.1", 443, false],
    ["notifier", "192.0.2.1", 443, true],
    ["notifier", "169.254.0.1", 80, false],
  ])("production's policies on %s to %s:%d: %s", (from, to, port, isAdmitted) => {
    const endpoint = (name: string): Endpoint =>
      podsOf(rendered.production).find((pod) => pod.name === `rookery-${name}-0`) ??
      (name.includes(".") ? { ip: name } : { namespace: name });
    expect(admits(rendered.production, { from: endpoint(from), to: endpoint(to), port })).toBe(isAdmitted);
  });

  test("an agent listens for nothing unless told to", () => {
    expect(namesOf("agent", "Service")).toEqual([]);
    expect(new Set(Object.values(listenersOf("agent")))).toEqual(new Set(["off"]));
  });

  test("collectors are behind a Service that keeps each sender's address, and open to the listed senders", () => {
    const variant = "agents with everything";
    expect(listenersOf(variant)).toEqual({
      ROOKERY_FLOW_LISTEN: "[::]:2055,[::]:6343",
      ROOKERY_SYSLOG_LISTEN: "[::]:5514",
      ROOKERY_TRAP_LISTEN: "[::]:1162",
      ROOKERY_OTLP_LISTEN: "[::]:4318",
      ROOKERY_BMP_LISTEN: "[::]:11019",
    });
    const { spec } = named(rendered[variant], "Service", "edge")!;
    expect(spec).toMatchObject({ externalTrafficPolicy: "Local", sessionAffinity: "ClientIP" });
    const [to] = podsOf(rendered[variant]);
    const openTo = (ip: string): string[] =>
      spec.ports
        .filter(({ port, protocol }: Manifest) =>
          admits(rendered[variant], { from: { ip }, to: to!, port, protocol }),
        )
        .map(({ port, protocol }: Manifest) => `${protocol} ${port}`);
    expect(openTo("192.0.2.1").join()).toBe(
      "TCP 11019,UDP 2055,UDP 6343,TCP 4318,UDP 5514,TCP 5514,UDP 1162",
    );
    expect(openTo("198.51.100.1")).toEqual([]);
  });

  test.each<[message: string, release: Release]>([
    [
      "at '/services/api': additional properties 'replica' not allowed",
      core({ services: { api: { replica: 2 } } }),
    ],
    ["at '/services': additional properties 'schedular' not allowed", core({ services: { schedular: {} } })],
    [
      "at '/settings': additional properties 'encryptionKey' not allowed",
      core({ settings: { encryptionKey: "0" } }),
    ],
    [
      "rookery:\n- at '/settings/engineWait': 'soon' does not match",
      core({ settings: { engineWait: "soon" } }),
    ],
    ["at '/storage': additional properties 'class' not allowed", agents({ storage: { class: "fast" } })],
    ["image.repository must be set", core({ image: {} })],
    [
      "engines.nats is external, so its URL must be in a Secret",
      core({ engines: { nats: { bundled: false } } }),
    ],
    ["recorder has 4 shards, so of 5 replicas", core({ services: { recorder: { replicas: 5 } } })],
    [
      "annotation for TLS pass-through",
      core({ agents: { host: "a.example.com", ingress: { enabled: true } } }),
    ],
    ["settings.streamReplicas must be 1", core({ settings: { streamReplicas: 3 } })],
    ["engines.nats.storage.size of 37Gi or more", core({ settings: { streamLimitMb: 3100 } })],
    ["backup.existingClaim must name", core({ backup: { enabled: true } })],
    ["settings.agentUrl must name the pollers", agents({ settings: { svidFile: "/tls.crt" } })],
  ])("is refused with %j", async (message, release) => {
    await expect(render(release)).rejects.toThrow(message);
  });
});

describe("an API server that holds pods to the restricted profile", () => {
  let sandbox: Sandbox;
  let server: ApiServer;

  /** A workload that would make a forbidden pod is only warned of. */
  const STRICTLY = [
    "create",
    "--dry-run=server",
    "--validate=strict",
    "--warnings-as-errors",
    "--output=name",
  ];
  const tryOut = async (objects: Manifest[]): Promise<string[]> =>
    (await server.kubectl(STRICTLY, objects).output()).trim().split("\n");

  beforeAll(async () => {
    sandbox = await Sandbox.open();
    server = new ApiServer(sandbox);
    await server.start();
    const labels = { "pod-security.kubernetes.io/warn": "restricted" };
    const namespaces = ["rookery", "edge", "upgraded"].map((name) => ({
      apiVersion: "v1",
      kind: "Namespace",
      metadata: { name, labels },
    }));
    await server.kubectl(["create"], namespaces).output();
  });

  afterAll(() => sandbox.close());

  test.each(VARIANTS)("accepts: %s", async (variant) => {
    const objects = rendered[variant].filter(({ kind }) => !CUSTOM_KINDS.includes(kind));
    expect(await tryOut(objects)).toHaveLength(objects.length);
  });

  test.each([
    { folder: "trial", has: "statefulset.apps/rookery-postgres" },
    { folder: "production", has: "ingress.networking.k8s.io/rookery-api" },
    { folder: "agent", has: "statefulset.apps/edge" },
  ])("accepts k8s/$folder", async ({ folder, has }) => {
    const kustomize = `--kustomize=${join(PACKAGE_ROOT, "k8s", folder)}`;
    expect(await server.kubectl([...STRICTLY, kustomize]).output()).toContain(has);
  });

  test.each<[message: string, values: Manifest]>([
    ['unknown field "spec.template.spec.affinity.node"', { affinity: { node: {} } }],
    ['would violate PodSecurity "restricted:latest"', { hostNetwork: true }],
  ])("refuses with %j", async (message, values) => {
    await expect(tryOut(await render(agents(values)))).rejects.toThrow(message);
  });

  test("an upgrade changes no pod until its migration has succeeded, and keeps the generated key", async () => {
    const namespace = "upgraded";
    const secret = async (): Promise<Manifest> =>
      (await server.get(namespace, "secret", "rookery-generated")).data;
    const image = async (): Promise<string> =>
      (await server.get(namespace, "deployment", "rookery-api")).spec.template.spec.containers[0].image;
    const least = { networkPolicy: { enabled: false }, defaults: { disruptionBudget: { enabled: false } } };
    const release = (tag: string): Release =>
      core({ ...least, image: { repository: "rookery", tag } }, { namespace });
    const upgrade = async (tag: string, outcome: "Complete" | "Failed"): Promise<string> => {
      const upgrading = server.helm("upgrade", release(tag));
      await waitFor("the migration's Job", async () => {
        const { spec } = await server.get(namespace, "job", "rookery-migrate-upgrade");
        return spec.template.spec.containers[0].image === `rookery:${tag}`;
      });
      await server.endJob(namespace, "rookery-migrate-upgrade", outcome);
      return upgrading.output();
    };

    await server.helm("install", release("1")).output();
    const first = await secret();
    expect(atob(first["encryption-key"])).toMatch(/^[0-9a-f]{64}$/);

    await expect(upgrade("2", "Failed")).rejects.toThrow("pre-upgrade hooks failed");
    expect(await image()).toBe("rookery:1");
    await upgrade("3", "Complete");
    expect(await image()).toBe("rookery:3");

    await server.helm("uninstall", release("3")).output();
    expect(await secret()).toEqual(first);
  });
});

test("Compose confines each container, and publishes ports on loopback only", async () => {
  const confined = { read_only: true, cap_drop: ["ALL"], security_opt: ["no-new-privileges:true"] };
  const ports = [
    "4800/tcp",
    "4801/tcp",
    "2055/udp",
    "6343/udp",
    "5514/udp",
    "5514/tcp",
    "1162/udp",
    "4318/tcp",
  ]
    .map((each) => each.split("/"))
    .map(([port, protocol]) => ({ host_ip: "127.0.0.1", target: Number(port), published: port, protocol }));
  expect(await composeServices()).toMatchObject({
    rookery: { ...confined, ports },
    agent: { ...confined, build: { target: "agent" } },
  });
});
