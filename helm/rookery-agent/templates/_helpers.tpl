{{- define "agent.name" -}}
{{- if not (regexMatch "^[a-z][-a-z0-9]{0,51}$" .Release.Name) -}}
{{- fail "the release names its pods, so it must start with a letter, have no dot, and be at most 52 characters" -}}
{{- end -}}
{{ .Release.Name }}
{{- end }}

{{- define "agent.packagesSecret" -}}
{{ .Values.packagesSecret | default (printf "%s-packages" .Release.Name) }}
{{- end }}

{{- define "agent.selector" -}}
app.kubernetes.io/name: rookery-agent
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "agent.podLabels" -}}
{{ include "agent.selector" . }}
app.kubernetes.io/component: agent
{{- with .Values.commonLabels }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{- define "agent.metadata" -}}
name: {{ include "agent.name" . | quote }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "agent.podLabels" . | nindent 2 }}
  app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "agent.collectors" -}}
flows: { setting: FLOW, ports: [{ name: netflow, protocol: UDP, port: 2055 }, { name: sflow, protocol: UDP, port: 6343 }] }
syslog: { setting: SYSLOG, ports: [{ name: syslog, protocol: UDP, port: 5514 }, { name: syslog-tcp, protocol: TCP, port: 5514 }] }
traps: { setting: TRAP, ports: [{ name: traps, protocol: UDP, port: 1162 }] }
otlp: { setting: OTLP, ports: [{ name: otlp-http, protocol: TCP, port: 4318 }] }
bmp: { setting: BMP, ports: [{ name: bmp, protocol: TCP, port: 11019 }] }
{{- end }}

{{- define "agent.collectorPorts" -}}
{{- $ports := list }}
{{- range $name, $collector := include "agent.collectors" . | fromYaml }}
{{- if has $name $.Values.collectors.enabled }}{{ $ports = concat $ports $collector.ports }}{{ end }}
{{- end }}
{{- toYaml $ports }}
{{- end }}

{{/* What enrolling and running have in common. It ends inside volumeMounts. */}}
{{- define "agent.container" -}}
{{- $image := .Values.image }}
{{- $repository := required "image.repository must be set. No image is published: build the Dockerfile's agent target and push it to your registry" $image.repository -}}
image: "{{ $repository }}{{ with $image.digest }}@{{ . }}{{ else }}:{{ $image.tag | default .Chart.AppVersion }}{{ end }}"
imagePullPolicy: {{ $image.pullPolicy }}
env:
  - name: POD_NAME
    valueFrom:
      fieldRef: { fieldPath: metadata.name }
  - name: PACKAGES_SECRET
    value: {{ include "agent.packagesSecret" . | quote }}
  {{- /* Below the volume's root, which the agent does not own and so cannot make private. */}}
  - name: ROOKERY_DATA_DIR
    value: /var/lib/rookery/agent
  {{- range $name, $collector := include "agent.collectors" . | fromYaml }}
  {{- $addresses := list }}
  {{- range has $name $.Values.collectors.enabled | ternary $collector.ports list }}
  {{- $addresses = append $addresses (printf "%s:%v" $.Values.collectors.listenHost .port) }}
  {{- end }}
  - name: ROOKERY_{{ $collector.setting }}_LISTEN
    value: {{ uniq $addresses | join "," | default "off" | quote }}
  {{- end }}
  {{- range $name, $value := .Values.settings }}
  - name: ROOKERY_{{ snakecase $name | upper }}
    value: {{ kindIs "float64" $value | ternary (toJson $value) $value | quote }}
  {{- end }}
  {{- with .Values.extraEnv }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- with .Values.extraEnvFrom }}
envFrom:
  {{- toYaml . | nindent 2 }}
{{- end }}
resources:
  {{- toYaml .Values.resources | nindent 2 }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
terminationMessagePolicy: FallbackToLogsOnError
volumeMounts:
  - { name: data, mountPath: /var/lib/rookery }
  {{- with .Values.extraVolumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
