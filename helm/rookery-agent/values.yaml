image:
  # Required. No image is published: build the Dockerfile's `agent` target and push it to your registry.
  repository: ""
  # The chart's appVersion unless set. A digest (sha256:...) wins over the tag.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []
commonLabels: {}

# Each replica is an agent of its own. The pods of a release named edge are edge-0, edge-1 and so on.
replicas: 1

# The Secret that holds an edge package for each pod, as edge-0.tar.gz; RELEASE-packages unless set.
# A package is used once, and the Secret can be deleted after that.
packagesSecret: ""

# agentUrl, agentCapacity, spoolLimitMb, pluginMemoryMb, pluginKey, remoteAccess, logLevel and logFormat. See docs/settings.md.
# With svidFile, svidKeyFile and trustBundleFile on a volume of yours, an agent needs no package.
# A proxy's URL may hold a password, so give ROOKERY_AGENT_PROXY in extraEnv.
settings: {}

extraEnv: []
extraEnvFrom: []
extraVolumes: []
extraVolumeMounts: []

# What the agents listen for, behind one Service: any of flows (UDP 2055 and 6343), syslog (UDP and TCP 5514),
# traps (UDP 1162), otlp (4318) and bmp (11019). `from` is who the network policy lets send; empty is anyone.
collectors:
  enabled: []
  listenHost: 0.0.0.0
  service: { type: ClusterIP, annotations: {} }
  from: []

# For the identity and three spools, which each take up to spoolLimitMb (256 unless set).
storage: { size: 1Gi, className: "" }

# There is no CPU limit, because throttling would be measured as the targets' latency.
resources:
  requests: { cpu: 100m, memory: 128Mi }
  limits: { memory: 512Mi }

# Lets ICMP checks run with no capability, through net.ipv4.ping_group_range, which Kubernetes counts as safe.
pingSockets: true

# Probes from the node's own addresses. The restricted profile forbids it, and the node must allow ping sockets.
hostNetwork: false
dnsConfig: {}

# Set all three to null where the cluster assigns them, as OpenShift does.
podSecurityContext:
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001

# Only collectors take connections. `egress` is where it may connect: DNS, its pollers and all that it probes.
networkPolicy:
  enabled: true
  egress: [{}]

priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
podLabels: {}
podAnnotations: {}
