# These defaults are a trial: one replica of each service, and engines inside the release.
# examples/production.yaml is the other end. An unknown key is an error.

image:
  # Required. No image is published: build the Dockerfile's `core` target and push it to your registry.
  repository: ""
  # The chart's appVersion unless set. A digest (sha256:...) wins over the tag.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The start of every object's name; made from the release's name unless set.
fullnameOverride: ""
commonLabels: {}

# A Secret of yours, with these keys:
#   encryption-key             64 hex digits
#   bootstrap-api-key          optional; becomes a super_admin's key
#   previous-encryption-keys   optional; separated by commas, while the key is being changed
#   ENGINE-password            for each bundled engine; letters and digits only
#   ENGINE-url                 for each external engine, unless it names a Secret of its own
# Unless set, the chart generates one, which outlives upgrades and `helm uninstall`.
# Set it with Argo CD or `helm template`, which cannot read back what was generated.
existingSecret: ""

# Rookery's settings, without secrets: resultRetention is ROOKERY_RESULT_RETENTION. See docs/settings.md.
# agentUrl and publicUrl follow from the routes below unless set.
settings:
  engineWait: 5m

# For every pod of Rookery's image. A service can add its own.
extraEnv: []
extraEnvFrom: []
extraVolumes: []
extraVolumeMounts: []

# "[::]" in a cluster whose pods have IPv6 addresses.
listenHost: 0.0.0.0

# Set all three to null where the cluster assigns them, as OpenShift does.
podSecurityContext:
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001

# Rookery never calls the Kubernetes API, so it has no role and no token.
serviceAccount:
  create: true
  name: ""
  annotations: {}

# Any of these can be set again for one service.
defaults:
  replicas: 1
  # There is no CPU limit, because a throttled node can miss the renewal of its 3 s leases.
  resources:
    requests: { cpu: 50m, memory: 160Mi }
    limits: { memory: 512Mi }
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 4
    # CPU for each pod. An amount and not a share, since the requests are small.
    targetCpu: 500m
  disruptionBudget:
    enabled: true
    maxUnavailable: 1
  # By the label of a node. DoNotSchedule makes one a rule, and null drops it.
  spread:
    kubernetes.io/hostname: ScheduleAnyway
    topology.kubernetes.io/zone: ScheduleAnyway
  terminationGracePeriodSeconds: 45
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  podLabels: {}
  podAnnotations: {}

# One Deployment each. Beside the keys of `defaults`, a service takes `settings`, the four `extra` lists, and:
#   shards     how many slices its work has. More replicas would stand idle, so they are refused.
#   listener   its port, the Service in front of it, and `from`: the NetworkPolicy peers that may connect (all if empty)
#   egress     NetworkPolicy rules for where it connects, beside DNS and the engines
services:
  identity:
    # Sign-in providers, like channels, can be anywhere but at a link-local address, where clouds keep their metadata.
    egress: &anywhere
      - to:
          - ipBlock: { cidr: 0.0.0.0/0, except: [169.254.0.0/16] }
          - ipBlock: { cidr: "::/0", except: ["fe80::/10", "fd00:ec2::254/128"] }
          # Some network plugins match no pod by its address.
          - namespaceSelector: {}
  registry:
    resources: { limits: { memory: 1Gi } }
  query: {}
  inventory:
    shards: 2
    autoscaling: { maxReplicas: 2 }
  discovery:
    shards: 4
  integrations:
    shards: 2
    autoscaling: { maxReplicas: 2 }
  scheduler:
    shards: 32
    resources: { requests: { cpu: 100m, memory: 256Mi }, limits: { memory: 1Gi } }
  recorder:
    shards: 4
    resources: { requests: { cpu: 100m } }
  flow-consumer:
    shards: 2
    autoscaling: { maxReplicas: 2 }
    resources: { requests: { cpu: 100m, memory: 256Mi }, limits: { memory: 1Gi } }
  notifier:
    shards: 8
    egress: *anywhere
  plugins:
    resources: { limits: { memory: 1Gi } }
    # For imports from a URL.
    egress: *anywhere
  remote-access: {}
  assistant:
    # For model providers.
    egress: *anywhere
  alert-evaluator:
    shards: 8
    resources: { requests: { cpu: 100m }, limits: { memory: 1Gi } }
  reports:
    shards: 2
    autoscaling: { maxReplicas: 2 }
  poller:
    resources: { requests: { cpu: 100m } }
    listener:
      name: tls-agents
      port: 4801
      setting: agentListen
      from: []
      # With LoadBalancer, put its address in settings.agentUrl. It must not end TLS.
      service: { type: ClusterIP }
  api:
    resources: { limits: { memory: 1Gi } }
    listener:
      name: http
      port: 4800
      setting: listen
      from: []
      service: { type: ClusterIP }

# The way in for the console and the API: an Ingress, or an HTTPRoute if parentRefs names a Gateway.
# Put the proxy's addresses in settings.trustProxy.
console:
  host: ""
  ingress:
    enabled: false
    className: ""
    annotations: {}
    tlsSecretName: ""
  parentRefs: []

# The way in for agents, on port 443. They prove who they are by their certificates, so TLS must pass through:
# a TLSRoute if parentRefs names a Gateway, or an Ingress with your controller's annotation for that.
agents:
  host: ""
  ingress:
    enabled: false
    className: ""
    annotations: {}
  parentRefs: []

# A bundled engine is one pod on one volume, with no failover and no TLS.
# An external one is known by its URL, in `existingSecret` here or else in the one above.
# Its `to` and `ports` are where the network policy lets Rookery connect; an empty `to` is anywhere.
engines:
  nats:
    bundled: true
    external: { existingSecret: "", urlKey: nats-url, to: [], ports: [4222] }
    image: nats:2.14.0-alpine
    # Each of the eight streams and the object store reserves settings.streamLimitMb, and NATS lets them have 75% of the free space.
    storage: { size: 16Gi, className: "" }
    resources:
      requests: { cpu: 100m, memory: 128Mi }
      limits: { memory: 512Mi }
  postgres:
    bundled: true
    external: { existingSecret: "", urlKey: postgres-url, to: [], ports: [5432] }
    image: postgres:18-bookworm
    storage: { size: 8Gi, className: "" }
    resources:
      requests: { cpu: 100m, memory: 384Mi }
      limits: { memory: 2Gi }
  clickhouse:
    bundled: true
    external: { existingSecret: "", urlKey: clickhouse-url, to: [], ports: [8123, 8443] }
    image: clickhouse/clickhouse-server:26.7
    storage: { size: 20Gi, className: "" }
    resources:
      requests: { cpu: 200m, memory: 768Mi }
      limits: { memory: 3Gi }

migration:
  enabled: true
  # In `helm upgrade` the Job is a hook, so a migration that fails leaves the running pods alone.
  beforeUpgrade: true
  activeDeadlineSeconds: 1800
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { memory: 512Mi }

# `rookery backup` on a schedule, onto a volume of yours. See docs/backup.md.
backup:
  enabled: false
  existingClaim: ""
  schedule: "17 2 * * *"
  timeZone: Etc/UTC
  keep: 7
  # With the encryption key inside, whoever can open a backup can read every stored credential.
  includeKey: false
  # A Secret with a `passphrase` of 12 characters or more, which encrypts each backup.
  passphraseSecret: ""
  activeDeadlineSeconds: 21600
  resources:
    requests: { cpu: 100m, memory: 192Mi }
    limits: { memory: 1Gi }

networkPolicy:
  enabled: true
  # Who may read a node's /metrics, which takes no key. Nobody if empty.
  metricsFrom:
    - namespaceSelector:
        matchLabels: { kubernetes.io/metadata.name: monitoring }
  # Where DNS is; anywhere if empty, which also covers a cache on the node.
  dnsTo: []
  # More rules for every pod of Rookery's image, such as one for a trace collector.
  extraEgress: []

# For the Prometheus operator.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 30s
  # A Secret with a viewer's key under `api-key`. With it, the API's figures for the whole cluster are scraped too.
  apiKeySecret: ""
