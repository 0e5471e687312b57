// What the charts' values may be. render-k8s.ts writes each as values.schema.json; values.yaml explains them.
import { z } from "zod";
import { SERVICE_NAMES } from "../shared/contracts/catalogue.ts";
import { LOG_FORMATS, LOG_LEVELS } from "../shared/log.ts";
import type { SettingName } from "../shared/settings.ts";
import { COLLECTORS } from "../shared/contracts/collector-problems.ts";

const text = z.string();
const flag = z.boolean();
const count = (least: number, most = 1_000_000): z.ZodInt => z.int().min(least).max(most);
const some = (shape: z.ZodRawShape): z.ZodType => z.strictObject(shape).partial();
const shared = <Schema extends z.ZodType>(id: string, schema: Schema): Schema => schema.meta({ id });

const port = count(1, 65_535);
const texts = shared("texts", z.record(text, text));
/** Kubernetes's own structures, which it checks itself. */
const object = shared("object", z.looseObject({}));
const objects = shared("objects", z.array(object));
const named = shared("named", z.array(z.looseObject({ name: text.min(1) })));
const objectName = shared("name", text.regex(/^([a-z0-9]([-a-z0-9.]*[a-z0-9])?)?$/).max(253));
const duration = shared("duration", text.regex(/^([0-9]+(\.[0-9]+)?(ms|s|m|h|d|w))+$/));
const quantity = shared(
  "quantity",
  z.union([text.regex(/^[0-9]+(\.[0-9]+)?(m|[kMGTPE]|[KMGTPE]i)?$/), z.number().min(0)]),
);
const amounts = some({ cpu: quantity, memory: quantity, "ephemeral-storage": quantity });
const resources = shared("resources", some({ requests: amounts, limits: amounts }));
const storage = shared("storage", some({ size: quantity, className: objectName }));
const urls = text.regex(/^(https|wss):\/\/[^@\s]+$/);

const logging = { logLevel: z.enum(LOG_LEVELS), logFormat: z.enum(LOG_FORMATS) };
const file = text.regex(/^\//);
const outsideIssuer = { svidFile: file, svidKeyFile: file, trustBundleFile: file };
type SettingSchemas = Partial<Record<SettingName, z.ZodType>>;

/** No secret is among them: those come from Secrets. */
export const NODE_SETTINGS = {
  ...logging,
  ...outsideIssuer,
  agentUrl: urls,
  apiRateLimit: count(1, 100_000_000),
  certificateGrace: duration,
  certificateLifetime: duration,
  clickhouseCluster: text.regex(/^[\w-]{1,100}$/),
  egressAllow: text,
  engineWait: duration,
  eventRetention: duration,
  flowRetention: duration,
  geoipFiles: file,
  logRetention: duration,
  terminalsPerAgent: count(1, 100),
  terminalsPerDevice: count(1, 100),
  terminalsPerUser: count(1, 100),
  publicUrl: text.regex(/^https?:\/\/[^@\s]+$/),
  resultRetention: duration,
  rollupRetention: duration,
  standbyGrant: duration,
  streamLimitMb: count(16),
  streamReplicas: count(1, 5),
  trustDomain: text.regex(/^[a-z0-9._-]{1,255}$/),
  trustProxy: text,
} satisfies SettingSchemas;

export const AGENT_SETTINGS = {
  ...logging,
  ...outsideIssuer,
  agentCapacity: count(1, 100_000),
  agentUrl: urls,
  spoolLimitMb: count(1),
  pluginMemoryMb: count(0),
  pluginKey: z.string(),
  remoteAccess: z.enum(["on", "off"]),
} satisfies SettingSchemas;

const extras = { extraEnv: named, extraEnvFrom: objects, extraVolumes: named, extraVolumeMounts: named };
const placement = {
  priorityClassName: objectName,
  nodeSelector: texts,
  tolerations: objects,
  affinity: object,
};
const podMetadata = { podLabels: texts, podAnnotations: texts };
const id = count(1, 2 ** 31 - 1);

const common = {
  ...extras,
  // Helm adds this to a chart that another one includes.
  global: object,
  image: some({
    // The tag has a key of its own.
    repository: text.regex(/^([\w.-]+(:[0-9]+)?\/)?[a-z0-9._/-]*$/),
    tag: text.regex(/^[\w.-]{0,128}$/),
    digest: text.regex(/^(sha256:[0-9a-f]{64})?$/),
    pullPolicy: z.enum(["Always", "IfNotPresent", "Never"]),
  }),
  imagePullSecrets: named,
  commonLabels: texts,
  podSecurityContext: some({ runAsUser: id, runAsGroup: id, fsGroup: id }),
};

const settings = shared("settings", some(NODE_SETTINGS));

const workload = {
  ...placement,
  ...podMetadata,
  replicas: count(0, 1000),
  resources,
  autoscaling: some({
    enabled: flag,
    minReplicas: count(1, 1000),
    maxReplicas: count(1, 1000),
    targetCpu: quantity,
  }),
  disruptionBudget: some({
    enabled: flag,
    maxUnavailable: z.union([count(0, 1000), text.regex(/^[0-9]{1,3}%$/)]),
  }),
  spread: z.record(text, z.enum(["ScheduleAnyway", "DoNotSchedule"]).nullable()),
  terminationGracePeriodSeconds: count(10, 3600),
};

const listener = z.strictObject({
  name: text.regex(/^[a-z][-a-z0-9]{0,14}$/),
  // With no capability, a lower one cannot be opened.
  port: count(1024, 65_535),
  setting: text.regex(/^(listen|[a-z]+Listen)$/),
  from: objects,
  service: some({
    type: z.enum(["ClusterIP", "NodePort", "LoadBalancer"]),
    port,
    nodePort: port,
    annotations: texts,
    externalTrafficPolicy: z.enum(["Cluster", "Local"]),
    loadBalancerClass: text,
    loadBalancerSourceRanges: z.array(text),
  }),
});

const service = shared(
  "service",
  some({ ...workload, ...extras, settings, shards: count(1, 1000), listener, egress: objects }),
);

const engine = shared(
  "engine",
  some({
    ...placement,
    bundled: flag,
    external: some({
      existingSecret: objectName,
      urlKey: text.min(1),
      to: objects,
      ports: z.array(port).min(1),
    }),
    image: text.min(1),
    storage,
    resources,
  }),
);

const ingress = { enabled: flag, className: objectName, annotations: texts };
const route = { host: objectName, parentRefs: named };
const job = { ...extras, enabled: flag, activeDeadlineSeconds: count(1), resources, podAnnotations: texts };

export const VALUES_SCHEMAS: Readonly<Record<string, z.ZodType>> = {
  rookery: some({
    ...common,
    fullnameOverride: text.regex(/^([a-z]([-a-z0-9]{0,34}[a-z0-9])?)?$/),
    existingSecret: objectName,
    settings,
    listenHost: z.enum(["0.0.0.0", "[::]"]),
    serviceAccount: some({ create: flag, name: objectName, annotations: texts }),
    defaults: some(workload),
    services: z.strictObject(Object.fromEntries(SERVICE_NAMES.map((name) => [name, service]))),
    console: some({ ...route, ingress: some({ ...ingress, tlsSecretName: objectName }) }),
    agents: some({ ...route, ingress: some(ingress) }),
    engines: z.strictObject({ nats: engine, postgres: engine, clickhouse: engine }),
    migration: some({ ...job, beforeUpgrade: flag }),
    backup: some({
      ...job,
      existingClaim: objectName,
      schedule: text.regex(/^(@[a-z]+|\S+( +\S+){4})$/),
      timeZone: text.min(1),
      keep: count(1, 10_000),
      includeKey: flag,
      passphraseSecret: objectName,
    }),
    networkPolicy: some({ enabled: flag, metricsFrom: objects, dnsTo: objects, extraEgress: objects }),
    serviceMonitor: some({ enabled: flag, labels: texts, interval: duration, apiKeySecret: objectName }),
  }),
  "rookery-agent": some({
    ...common,
    ...placement,
    ...podMetadata,
    replicas: count(0, 1000),
    packagesSecret: objectName,
    settings: some(AGENT_SETTINGS),
    storage,
    resources,
    collectors: some({
      enabled: z.array(z.enum(COLLECTORS)),
      listenHost: z.enum(["0.0.0.0", "[::]"]),
      service: some({ type: z.enum(["ClusterIP", "NodePort", "LoadBalancer"]), annotations: texts }),
      from: objects,
    }),
    pingSockets: flag,
    hostNetwork: flag,
    dnsConfig: object,
    networkPolicy: some({ enabled: flag, egress: objects }),
  }),
};
