{{- if .Values.serviceMonitor.enabled }}
{{- $metadata := merge (include "ketogate.metadata" . | fromYaml) (pick .Values.serviceMonitor "labels") }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- toYaml $metadata | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "ketogate.selector" . | nindent 6 }}
  endpoints:
    - port: http-ops
      interval: {{ .Values.serviceMonitor.interval }}
      relabelings:
        - { action: replace, targetLabel: job, replacement: {{ include "ketogate.job" . }} }
{{- with .Values.sidecar.namespaces }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- toYaml $metadata | nindent 2 }}
spec:
  namespaceSelector:
    matchNames: {{ toJson . }}
  selector:
    matchLabels:
      ketogate.dev/inject: "true"
  podMetricsEndpoints:
    - port: http-ketogate
      interval: {{ $.Values.serviceMonitor.interval }}
      relabelings:
        - { action: replace, targetLabel: job, replacement: {{ include "ketogate.job" $ }}/sidecar }
{{- end }}
{{- end }}
