{{- with include "agent.collectorPorts" . | fromYamlArray }}
{{- $service := $.Values.collectors.service }}
apiVersion: v1
kind: Service
metadata:
  {{- include "agent.metadata" $ | nindent 2 }}
  {{- with $service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $service.type }}
  {{- if ne $service.type "ClusterIP" }}
  {{- /* A sender is known by its address, which a hop between nodes would replace. */}}
  externalTrafficPolicy: Local
  {{- end }}
  {{- /* An exporter's flows must reach the agent that has its templates. */}}
  sessionAffinity: ClientIP
  selector:
    {{- include "agent.selector" $ | nindent 4 }}
  ports:
    {{- range . }}
    - { name: {{ .name }}, protocol: {{ .protocol }}, port: {{ .port }}, targetPort: {{ .name }} }
    {{- end }}
{{- end }}
