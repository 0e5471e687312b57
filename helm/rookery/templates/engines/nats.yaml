{{- with .Values.engines.nats }}{{ if .bundled }}
{{- if gt (int $.Values.settings.streamReplicas) 1 }}
{{- fail "the bundled NATS is one server, so settings.streamReplicas must be 1; use an external cluster for more" }}
{{- end }}
{{- /* It reserves the limit for each stream, and uses three quarters of its volume at most. */}}
{{- $needed := divf (mul (int $.Values.settings.streamLimitMb) 9) 768 | ceil }}
{{- if and (hasSuffix "Gi" .storage.size) (lt (float64 (trimSuffix "Gi" .storage.size)) $needed) }}
{{- fail (printf "settings.streamLimitMb needs an engines.nats.storage.size of %vGi or more" $needed) }}
{{- end }}
{{- end }}{{ end }}
{{- include "rookery.engine" (dict "root" . "name" "nats" "uid" 10001 "file" "nats.conf" "scratch" list) }}

{{- define "rookery.nats" -}}
command: [nats-server, --config, /etc/nats/nats.conf]
env:
  {{- include "rookery.secretEnv" (list "NATS_PASSWORD" (include "rookery.secretName" .) "nats-password") | nindent 2 }}
  {{- /* NATS parses a variable as configuration, and would take a password that starts with a digit for a number. */}}
  - name: QUOTED_PASSWORD
    value: '"$(NATS_PASSWORD)"'
readinessProbe:
  httpGet: { path: /healthz, port: 8222 }
  periodSeconds: 3
  timeoutSeconds: 3
volumeMounts:
  - { name: data, mountPath: /data }
  - { name: config, mountPath: /etc/nats, readOnly: true }
{{- end }}
