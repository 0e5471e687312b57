apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "agent.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  serviceName: {{ include "agent.name" . | quote }}
  {{- /* Packages expire, so no agent waits for another. */}}
  podManagementPolicy: Parallel
  {{- /* Time for one agent to link up before an update stops the next. */}}
  minReadySeconds: 10
  selector:
    matchLabels:
      {{- include "agent.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "agent.podLabels" . | nindent 8 }}
        {{- with .Values.podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      {{- if .Values.hostNetwork }}
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      {{- end }}
      {{- range $key, $value := pick .Values "imagePullSecrets" "dnsConfig" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
      {{- if $value }}
      {{- toYaml (dict $key $value) | nindent 6 }}
      {{- end }}
      {{- end }}
      securityContext:
        {{- $fixed := dict "runAsNonRoot" true "fsGroupChangePolicy" "OnRootMismatch" "seccompProfile" (dict "type" "RuntimeDefault") }}
        {{- if and .Values.pingSockets (not .Values.hostNetwork) }}
        {{- /* Only the agent's own group where it is known: in a user namespace, a wider range is refused. */}}
        {{- $group := (.Values.podSecurityContext | default dict).runAsGroup }}
        {{- $range := empty $group | ternary "0 2147483647" (printf "%d %d" (int $group) (int $group)) }}
        {{- $_ := set $fixed "sysctls" (list (dict "name" "net.ipv4.ping_group_range" "value" $range)) }}
        {{- end }}
        {{- toYaml (merge (dict) (.Values.podSecurityContext | default dict) $fixed) | nindent 8 }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "agent.selector" . | nindent 14 }}
      {{- /* An outside issuer's agent does not enrol. */}}
      {{- if not .Values.settings.svidFile }}
      initContainers:
        - name: enroll
          command:
            - sh
            - -c
            - |
              {{- .Files.Get "files/enroll.sh" | trim | nindent 14 }}
          {{- include "agent.container" . | nindent 10 }}
            - { name: packages, mountPath: /etc/rookery/packages, readOnly: true }
      {{- else if not .Values.settings.agentUrl }}
      {{- fail "with settings.svidFile there is no edge package, so settings.agentUrl must name the pollers" }}
      {{- end }}
      containers:
        {{- /* No probes: a restart while it is cut off would end its standby checks. */}}
        - name: agent
          args: [agent, run]
          {{- with include "agent.collectorPorts" . | fromYamlArray }}
          ports:
            {{- range . }}
            - { name: {{ .name }}, protocol: {{ .protocol }}, containerPort: {{ .port }} }
            {{- end }}
          {{- end }}
          {{- include "agent.container" . | nindent 10 }}
      volumes:
        - name: packages
          secret:
            secretName: {{ include "agent.packagesSecret" . | quote }}
            optional: true
            defaultMode: 288 {{- /* 0440 */}}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.storage.className }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests:
            storage: {{ quote .Values.storage.size }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "agent.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "agent.selector" . | nindent 6 }}
{{- if .Values.networkPolicy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "agent.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "agent.selector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- with include "agent.collectorPorts" . | fromYamlArray }}
  ingress:
    - from: {{ toJson $.Values.collectors.from }}
      ports:
        {{- range . }}
        - { protocol: {{ .protocol }}, port: {{ .port }} }
        {{- end }}
  {{- end }}
  egress:
    {{- toYaml .Values.networkPolicy.egress | nindent 4 }}
{{- end }}
