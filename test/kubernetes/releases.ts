import { PRODUCTION, agents, core, type Release } from "./charts.ts";

const gateway = [{ name: "public", namespace: "gateways" }];
const assigned = { runAsUser: null, runAsGroup: null, fsGroup: null };
const extras = {
  imagePullSecrets: [{ name: "registry" }],
  commonLabels: { team: "network" },
  extraEnv: [{ name: "NODE_EXTRA_CA_CERTS", value: "/etc/trust/ca.pem" }],
  extraEnvFrom: [{ secretRef: { name: "tracing" } }],
  extraVolumes: [{ name: "trust", configMap: { name: "trust" } }],
  extraVolumeMounts: [{ name: "trust", mountPath: "/etc/trust" }],
};
const placement = {
  priorityClassName: "system-cluster-critical",
  nodeSelector: { pool: "monitoring" },
  tolerations: [{ key: "dedicated", operator: "Exists" }],
  affinity: {
    nodeAffinity: {
      requiredDuringSchedulingIgnoredDuringExecution: {
        nodeSelectorTerms: [{ matchExpressions: [{ key: "spot", operator: "DoesNotExist" }] }],
      },
    },
  },
  podLabels: { tier: "1" },
  podAnnotations: { "example.com/scrape": "false" },
};
const outsideIssuer = {
  svidFile: "/etc/trust/tls.crt",
  svidKeyFile: "/etc/trust/tls.key",
  trustBundleFile: "/etc/trust/ca.pem",
};

/** Between them they take every branch of the templates that leaves a pod restricted. */
export const RELEASES = {
  trial: core(),
  production: core(PRODUCTION),
  everything: core({
    ...extras,
    image: { repository: "registry.invalid:5000/rookery", digest: `sha256:${"0".repeat(64)}` },
    fullnameOverride: "monitor",
    listenHost: "[::]",
    settings: { apiRateLimit: 1_000_000, resultRetention: "7d", trustProxy: "10.244.0.0/16" },
    serviceAccount: { annotations: { "example.com/role": "rookery" } },
    defaults: { ...placement, autoscaling: { enabled: true }, disruptionBudget: { maxUnavailable: "50%" } },
    services: {
      inventory: { replicas: 0, autoscaling: { enabled: false }, disruptionBudget: { enabled: false } },
      query: { settings: { resultRetention: "14d" }, spread: { "topology.kubernetes.io/zone": null } },
      api: {
        listener: { port: 8080, service: { port: 80, annotations: { "example.com/internal": "true" } } },
      },
      poller: {
        settings: { ...outsideIssuer, trustDomain: "example.org" },
        listener: { service: { type: "NodePort", nodePort: 30_801 } },
      },
    },
    console: { host: "rookery.example.com", parentRefs: gateway },
    agents: {
      host: "agents.example.com",
      parentRefs: gateway,
      ingress: { enabled: true, annotations: { "haproxy.org/ssl-passthrough": "true" } },
    },
    engines: {
      nats: { storage: { className: "fast" }, nodeSelector: { disk: "local" } },
      postgres: {
        bundled: false,
        external: { existingSecret: "db-app", urlKey: "uri", to: [{ ipBlock: { cidr: "10.8.0.0/24" } }] },
      },
    },
    backup: { enabled: true, existingClaim: "backups", includeKey: true, passphraseSecret: "backups" },
    networkPolicy: {
      dnsTo: [{ namespaceSelector: { matchLabels: { "kubernetes.io/metadata.name": "kube-system" } } }],
      extraEgress: [{ ports: [{ port: 4318 }] }],
    },
    serviceMonitor: { enabled: true, labels: { release: "prometheus" }, apiKeySecret: "viewer" },
  }),
  "the least, under the longest name": core(
    {
      podSecurityContext: assigned,
      serviceAccount: { create: false },
      defaults: { disruptionBudget: { enabled: false }, spread: null },
      migration: { enabled: false },
      networkPolicy: { enabled: false },
    },
    { name: "1.".padEnd(53, "x") },
  ),
  agent: agents(),
  "agents with everything": agents({
    ...extras,
    ...placement,
    replicas: 3,
    podSecurityContext: assigned,
    settings: { ...outsideIssuer, agentUrl: "https://agents.example.com", spoolLimitMb: 1_000_000 },
    storage: { size: "2Ti", className: "fast" },
    collectors: {
      enabled: ["flows", "syslog", "traps", "otlp", "bmp"],
      listenHost: "[::]",
      service: { type: "LoadBalancer", annotations: { "example.com/internal": "true" } },
      from: [{ ipBlock: { cidr: "192.0.2.0/24" } }],
    },
    dnsConfig: { options: [{ name: "ndots", value: "1" }] },
    networkPolicy: { egress: [{ to: [{ ipBlock: { cidr: "10.0.0.0/8" } }] }] },
  }),
} satisfies Record<string, Release>;
